pumice_layer(raster USES pumice_shader)
