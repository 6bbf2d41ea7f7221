pumice_layer(raster USES pumice_shader)
# The loops over indices are written for the vectoriser, which -O2 hardly uses.
set_source_files_properties(assembly.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
