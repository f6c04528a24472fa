"""The gas-physics commands: cooling curves, cooling fits and the diffusion box."""
