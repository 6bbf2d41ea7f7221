pumice_layer(wsi USES pumice_api pumice_window_headers ${CMAKE_DL_LIBS})
target_compile_options(pumice_wsi PRIVATE -Wmissing-declarations)
