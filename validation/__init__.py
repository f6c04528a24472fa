"""Checks against exact solutions, the paper and other codes: `python -m validation`."""
