# Defines Pumice::Pumice, the driver as a library to link. Its header needs Vulkan's, but not the loader.

find_path(PUMICE_VULKAN_INCLUDE_DIR vulkan/vulkan_core.h HINTS $ENV{VULKAN_SDK}/include)
if(NOT PUMICE_VULKAN_INCLUDE_DIR)
  set(Pumice_FOUND FALSE)
  set(Pumice_NOT_FOUND_MESSAGE "pumice/pumice.h needs vulkan/vulkan_core.h (Debian package libvulkan-dev).")
  return()
endif()

include(${CMAKE_CURRENT_LIST_DIR}/PumiceTargets.cmake)
target_include_directories(Pumice::Pumice INTERFACE ${PUMICE_VULKAN_INCLUDE_DIR})
