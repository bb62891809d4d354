"""The intervals between block trains on corridors, under risk, after Butko et al. (2019)."""
