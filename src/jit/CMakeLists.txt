pumice_layer(jit USES pumice_base pumice_xbyak)
