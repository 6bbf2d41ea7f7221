pumice_layer(kernels USES pumice_base pumice_highway)
