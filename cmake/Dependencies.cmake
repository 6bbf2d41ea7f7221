# Finds what the driver is built from. Defines the targets pumice_khronos_headers, pumice_highway and pumice_xbyak, and
# the variables PUMICE_VULKAN_REGISTRY (vk.xml) and PUMICE_SPIRV_INCLUDE_DIR.

find_package(Python3 3.9 REQUIRED COMPONENTS Interpreter)
include(KhronosHeaders)

foreach(package IN ITEMS "highway;hwy/highway.h;libhwy-dev" "xbyak;xbyak/xbyak.h;libxbyak-dev")
  list(GET package 0 name)
  list(GET package 1 header)
  list(GET package 2 debian_name)
  find_path(PUMICE_${name}_INCLUDE_DIR ${header})
  if(NOT PUMICE_${name}_INCLUDE_DIR)
    message(FATAL_ERROR "Pumice needs the header ${header} (Debian package ${debian_name}).")
  endif()
  add_library(pumice_${name} INTERFACE)
  target_include_directories(pumice_${name} SYSTEM INTERFACE ${PUMICE_${name}_INCLUDE_DIR})
endforeach()
