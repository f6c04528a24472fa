"""Every setting, declared once. Checks, flags, `gce init` and the reference page all follow from it."""
