find_package(PNG REQUIRED)
find_program(PUMICE_GLSLANG glslangValidator REQUIRED)

# Each shader becomes a header that defines its SPIR-V as an array.
set(shader_headers)
foreach(stage vert frag)
  add_custom_command(OUTPUT scene.${stage}.inc DEPENDS scene.${stage} scene.glsl
    COMMAND ${PUMICE_GLSLANG} --quiet -V --vn scene_${stage} -o scene.${stage}.inc ${CMAKE_CURRENT_SOURCE_DIR}/scene.${stage})
  list(APPEND shader_headers scene.${stage}.inc)
endforeach()
add_custom_target(pumice_example_shaders DEPENDS ${shader_headers})
add_dependencies(pumice_generated pumice_example_shaders)

add_executable(pumice-example clears.cpp gpu.cpp main.cpp scene.cpp stone.cpp)
add_dependencies(pumice-example pumice_example_shaders)
target_include_directories(pumice-example PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(pumice-example PRIVATE pumice_options PNG::PNG ${PUMICE_VULKAN_LOADER})
