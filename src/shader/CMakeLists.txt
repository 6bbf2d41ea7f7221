pumice_layer(shader USES pumice_jit pumice_image ${CMAKE_DL_LIBS})
pumice_embed_diagnosis(pumice_shader spirv/diagnosis.cpp)
