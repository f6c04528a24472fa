"""Well-mixed zones: the single burst, the closed box and the open galaxy."""
