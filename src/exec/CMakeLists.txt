pumice_layer(exec USES pumice_record)
