find_package(GTest REQUIRED)
include(GoogleTest)

add_subdirectory(unit)
add_subdirectory(support)
add_subdirectory(api)
add_subdirectory(process)
add_subdirectory(fuzz)
# These use the driver as it is released.
if(NOT CMAKE_CXX_FLAGS MATCHES -fsanitize)
  add_subdirectory(bench)
  add_subdirectory(clients)
  add_subdirectory(package)
endif()
