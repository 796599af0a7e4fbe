# Offers C functions only; see _peak_measurement.pxd.
