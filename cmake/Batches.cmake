# With PUMICE_BATCH_SOURCES, several source files are compiled as one: a whole build is quicker, and a rebuild slower.

# pumice_batch_sources(<folder>) sets this up for every target of the folder and of those below it.
function(pumice_batch_sources folder)
  set(scripts ${PROJECT_SOURCE_DIR}/tools/batches)
  get_directory_property(targets DIRECTORY ${folder} BUILDSYSTEM_TARGETS)
  # Highway includes each kernel's file once more for each instruction set.
  list(REMOVE_ITEM targets pumice_kernels)
  foreach(target IN LISTS targets)
    get_target_property(sources ${target} SOURCES)
    list(FILTER sources INCLUDE REGEX "\\.cpp$")
    list(LENGTH sources count)
    if(count LESS 2)
      continue()
    endif()
    list(TRANSFORM sources PREPEND ${folder}/ REGEX "^[^/]")
    execute_process(COMMAND ${Python3_EXECUTABLE} -B ${scripts}/assign.py ${sources}
                    OUTPUT_VARIABLE numbers COMMAND_ERROR_IS_FATAL ANY)
    foreach(source number IN ZIP_LISTS sources numbers)
      set_source_files_properties(${source} TARGET_DIRECTORY ${target} PROPERTIES UNITY_GROUP ${number})
    endforeach()
    set(launcher ${Python3_EXECUTABLE} -B ${scripts}/launch.py ${CMAKE_LINKER} ${CMAKE_CXX_COMPILER_LAUNCHER})
    set_target_properties(${target} PROPERTIES
      UNITY_BUILD ON UNITY_BUILD_MODE GROUP CXX_COMPILER_LAUNCHER "${launcher}")
    # GCC takes each file of a batch for a header, in which private types would be a mistake.
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  endforeach()
  get_directory_property(children DIRECTORY ${folder} SUBDIRECTORIES)
  foreach(child IN LISTS children)
    pumice_batch_sources(${child})
  endforeach()
endfunction()
