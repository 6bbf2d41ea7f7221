# A program that links the driver, with no loader: from an installed package, or from the git URL in PUMICE_URL.
cmake_minimum_required(VERSION 3.25)
project(Consumer LANGUAGES CXX)

if(PUMICE_URL)
  include(FetchContent)
  FetchContent_Declare(Pumice GIT_REPOSITORY ${PUMICE_URL} GIT_TAG main)
  FetchContent_MakeAvailable(Pumice)
else()
  find_package(Pumice 0.1 REQUIRED)
endif()

add_executable(consumer consumer.cpp)
target_link_libraries(consumer PRIVATE Pumice::Pumice)
