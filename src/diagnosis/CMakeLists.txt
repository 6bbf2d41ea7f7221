add_library(pumice_diagnosis MODULE module.cpp)
target_link_libraries(pumice_diagnosis PRIVATE pumice_options pumice_spirv_tools)
pumice_self_contained(pumice_diagnosis ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_link_options(pumice_diagnosis PRIVATE LINKER:--strip-all)
set_target_properties(pumice_diagnosis PROPERTIES LIBRARY_OUTPUT_DIRECTORY $<1:${CMAKE_CURRENT_BINARY_DIR}>)

# Lets one source file of the calling folder's target include the module's header and, with .incbin, its bytes.
function(pumice_embed_diagnosis target source)
  get_target_property(folder pumice_diagnosis BINARY_DIR)
  set(module ${folder}/${CMAKE_SHARED_MODULE_PREFIX}pumice_diagnosis${CMAKE_SHARED_MODULE_SUFFIX})
  add_dependencies(${target} pumice_diagnosis)
  set_source_files_properties(${source} PROPERTIES
    COMPILE_DEFINITIONS PUMICE_DIAGNOSIS_MODULE="${module}" INCLUDE_DIRECTORIES ${PROJECT_SOURCE_DIR}/src
    OBJECT_DEPENDS ${module} SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()
