add_library(vulkan_pumice SHARED dispatch.cpp exports.cpp)
file(GLOB_RECURSE implementations CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/api/*.cpp ${PROJECT_SOURCE_DIR}/src/wsi/*.cpp)
pumice_generate(vulkan_pumice dispatch OUTPUTS wrappers.gen.inc commands.gen.inc addresses.gen.inc
                DEPENDS ${PROJECT_SOURCE_DIR}/src/api/extensions.txt ${implementations})
target_include_directories(vulkan_pumice PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(vulkan_pumice PRIVATE pumice_wsi)
target_compile_options(vulkan_pumice PRIVATE $<$<CONFIG:Release>:-O2>)
set_target_properties(vulkan_pumice PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
pumice_self_contained(vulkan_pumice ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)

# The loader takes a relative path from the manifest's own folder.
set(library_path ./libvulkan_pumice.so)
configure_file(pumice_icd.json.in ${PROJECT_BINARY_DIR}/pumice_icd.json @ONLY)
