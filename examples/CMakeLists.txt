find_package(PNG REQUIRED)

add_executable(pumice-example clears.cpp gpu.cpp main.cpp)
target_link_libraries(pumice-example PRIVATE pumice_options PNG::PNG ${PUMICE_VULKAN_LOADER})
