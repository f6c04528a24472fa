"""The models: each turns its settings into a Result, by particles and in the continuum."""
