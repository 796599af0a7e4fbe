# Offers C functions only; see _cluster_baseline.pxd.
