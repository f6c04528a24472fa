"""A file for each command: from its settings, through a solver, to a Result."""
