pumice_layer(image USES pumice_base pumice_kernels)
pumice_generate(pumice_image generate_formats.py format_table.inc)
