"""The `gce` command: each file parses one command, calls the library and reports."""
