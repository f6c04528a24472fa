"""The cosmological code: initial conditions, time stepping and galaxies. It knows nothing of files."""
