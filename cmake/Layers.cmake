# Each folder of src/ is one static library that sees its own headers and those of the layers it names.

add_library(pumice_options INTERFACE)
target_compile_features(pumice_options INTERFACE cxx_std_20)
# Contraction would make results depend on the CPU. Vulkan structs are routinely initialised in part.
target_compile_options(pumice_options INTERFACE
  -ffp-contract=off -fno-math-errno -Wall -Wextra -Wno-missing-field-initializers $<$<BOOL:${PUMICE_WERROR}>:-Werror>)
target_link_libraries(pumice_options INTERFACE pumice_khronos_headers)

# Every generated header is a dependency of this target, which lets a linter run without a full build.
add_custom_target(pumice_generated)

# pumice_layer(<name> [USES <layer or target>...]) builds every .cpp file under the current folder as pumice_<name>.
function(pumice_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" USES)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  add_library(pumice_${name} STATIC ${sources})
  set_target_properties(pumice_${name} PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON CXX_EXTENSIONS OFF)
  target_compile_options(pumice_${name} PRIVATE -ffunction-sections -fdata-sections $<$<CONFIG:Release>:-O2>)
  # A directory that holds only a link to this folder: "name/file.hpp" resolves for this layer's users alone.
  set(view ${PROJECT_BINARY_DIR}/layers/${name})
  file(MAKE_DIRECTORY ${view})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR} ${view}/${name} SYMBOLIC)
  target_include_directories(pumice_${name} PUBLIC ${view})
  target_link_libraries(pumice_${name} PUBLIC pumice_options ${arg_USES})
endfunction()

# pumice_generate(<target> <script> <output>...) runs `script vk.xml FOLDER` at build time, where FOLDER is private to the
# target and on its include path. The script may import the modules beside it.
function(pumice_generate target script)
  set(folder ${CMAKE_CURRENT_BINARY_DIR}/generated)
  list(TRANSFORM ARGN PREPEND ${folder}/ OUTPUT_VARIABLE outputs)
  cmake_path(ABSOLUTE_PATH script)
  cmake_path(GET script PARENT_PATH script_folder)
  file(GLOB modules ${script_folder}/*.py)
  file(MAKE_DIRECTORY ${folder})
  add_custom_command(OUTPUT ${outputs} DEPENDS ${modules} ${PUMICE_VULKAN_REGISTRY}
                     COMMAND Python3::Interpreter -B ${script} ${PUMICE_VULKAN_REGISTRY} ${folder})
  target_sources(${target} PRIVATE ${outputs})
  target_include_directories(${target} PUBLIC ${folder})
endfunction()
