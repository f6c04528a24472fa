"""From a solved run to its tables and measures."""
