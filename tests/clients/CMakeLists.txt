foreach(name vkcube_on_x11 vkcube_on_wayland glmark2_on_zink)
  add_test(NAME clients.${name}
           COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/clients.py ${name} ${PROJECT_BINARY_DIR}/pumice_icd.json)
  set_tests_properties(clients.${name} PROPERTIES LABELS clients TIMEOUT 600)
endforeach()
