"""Tables that are given from Python where a setting takes a file."""

import atexit
import shutil
import tempfile
from pathlib import Path

from astropy.table import Table


def as_file(table: Table, setting: str) -> Path:
    """It is then read, copied into run folders and sent to workers as any file is. It lasts as long as Python runs."""
    folder = Path(tempfile.mkdtemp(prefix="gce-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    table.write(path := folder / f"{setting}.ecsv", format="ascii.ecsv")
    return path
