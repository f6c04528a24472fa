"""An isolated galaxy in equilibrium. Lengths are in kpc, masses in 1e10 Msun and velocities in km/s."""
