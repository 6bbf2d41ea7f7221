cmake_minimum_required(VERSION 3.25)
project(Pumice VERSION 0.1.0 DESCRIPTION "A Vulkan driver that runs on the CPU" LANGUAGES CXX)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_EXPORT_COMPILE_COMMANDS ${PROJECT_IS_TOP_LEVEL})

option(PUMICE_BUILD_TESTS "Build the tests and benchmarks" OFF)
option(PUMICE_BUILD_EXAMPLES "Build the example" OFF)
option(PUMICE_WERROR "Treat compiler warnings as errors" OFF)

list(APPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/cmake)
include(Dependencies)
include(Layers)

# From the bottom up: a layer includes only from those before it.
foreach(layer diagnosis base kernels image jit shader raster record exec api wsi)
  add_subdirectory(src/${layer})
endforeach()
add_subdirectory(icd)
add_library(Pumice::Pumice ALIAS vulkan_pumice)
target_link_libraries(vulkan_pumice INTERFACE $<BUILD_INTERFACE:pumice_khronos_headers>)
include(Install)

if(PUMICE_BUILD_EXAMPLES OR PUMICE_BUILD_TESTS)
  find_library(PUMICE_VULKAN_LOADER NAMES vulkan libvulkan.so.1 REQUIRED)
  add_subdirectory(examples)
endif()
if(PUMICE_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
