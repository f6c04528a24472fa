"""`python -m gce` is the `gce` command."""

from importlib import import_module

raise SystemExit(import_module("gce.cli.main").run())
