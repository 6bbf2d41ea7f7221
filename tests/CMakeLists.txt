find_package(GTest REQUIRED)
include(GoogleTest)
find_library(PUMICE_VULKAN_LOADER NAMES vulkan libvulkan.so.1 REQUIRED)

add_subdirectory(unit)
add_subdirectory(support)
add_subdirectory(api)
