"""Numba kernels: arrays in, arrays out, no pandas and no I/O."""
