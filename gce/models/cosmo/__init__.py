"""`cosmo` and `galaxies`: from settings and files to the cosmological code, and back."""
