"""Rebuilds the bundled tables: `python -m gce.tables.importer ARCHIVES`. See docs/data.md."""
