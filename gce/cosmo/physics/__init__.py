"""A file for each piece of physics, behind the calls of `step.Piece`."""
