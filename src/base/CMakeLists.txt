pumice_layer(base)
