"""Finished simulations with feedback, beside observed galaxies."""
