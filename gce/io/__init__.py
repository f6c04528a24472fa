"""Files: configs, users' tables, bundled tables and run folders."""
