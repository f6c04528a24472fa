"""The public functions and classes: thin fronts that check their arguments."""
