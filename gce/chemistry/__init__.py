"""The particle engine's Numba kernels: draws, star formation, restitution, ejection and delivery."""
