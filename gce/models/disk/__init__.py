"""The multi-zone disk of Mollá & Díaz (2005)."""
