find_package(benchmark REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(pumice-bench ${sources})
target_compile_definitions(pumice-bench PRIVATE PUMICE_MANIFEST="${PROJECT_BINARY_DIR}/pumice_icd.json")
target_compile_options(pumice-bench PRIVATE $<$<CONFIG:Release>:-O1>)
target_link_libraries(pumice-bench PRIVATE test_support benchmark::benchmark)
add_dependencies(pumice-bench vulkan_pumice)
