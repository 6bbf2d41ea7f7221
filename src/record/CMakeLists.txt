pumice_layer(record USES pumice_raster pumice_shader)
