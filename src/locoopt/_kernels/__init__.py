"""The compiled kernels, built from ext/."""
