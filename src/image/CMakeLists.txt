pumice_layer(image USES pumice_base pumice_kernels)
pumice_generate(pumice_image formats OUTPUTS format_table.inc)
