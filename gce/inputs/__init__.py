"""From settings and users' tables to the objects that the solvers need."""
