"""Trees, neighbours, SPH and gravity, as threaded Numba kernels."""
