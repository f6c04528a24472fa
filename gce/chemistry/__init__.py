"""Kernels that any solver may call: draws, ejecta, delivery and diffusion."""
