find_package(GTest REQUIRED)
include(GoogleTest)

add_subdirectory(unit)
add_subdirectory(support)
add_subdirectory(api)
add_subdirectory(bench)
add_subdirectory(clients)
add_subdirectory(package)
