"""Many runs of a model, on shared workers and one journal."""
