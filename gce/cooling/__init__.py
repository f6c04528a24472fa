"""Radiative cooling that follows the gas's mixture, and the regression that finds ζ."""
