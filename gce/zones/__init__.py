"""The well-mixed solvers: zones and rings, by particles and in the continuum."""
