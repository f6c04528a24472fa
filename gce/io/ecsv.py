"""gce's own tables: ECSV with units and a format version."""

import io
from functools import cache
from pathlib import Path

import numpy as np
from astropy.table import Table
from pydantic_core import to_json

from gce.arrays import Array
from gce.io.atomic import replacing, write_text
from gce.version import FORMAT_VERSION

_ROWS_PER_WRITE = 20_000
_PACKAGE = Path(__file__).parents[1]
# tables/ is installed inside the package, and lies beside it in a checkout.
BUNDLED = _PACKAGE / "tables" if (_PACKAGE / "tables").is_dir() else _PACKAGE.parent / "tables"


def write_ecsv(table: Table, path: Path) -> None:
    """Write atomically. Floats read back exactly."""
    table = table.copy(copy_data=False)
    table.meta = {"format_version": FORMAT_VERSION, **table.meta}
    # astropy writes only the header: it formats cell by cell, which takes longer than most models, and it
    # leaves a name that starts with "#" unquoted, to be read back as a comment.
    header = io.StringIO()
    table[:0].write(header, format="ascii.ecsv")
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as stream:
        stream.write(header.getvalue().replace("\r\n", "\n"))
        for start in range(0, len(table), _ROWS_PER_WRITE):
            stream.write(_lines([column.data[start : start + _ROWS_PER_WRITE] for column in table.itercols()]) + "\n")


def _lines(columns: list[Array]) -> str:
    if all(values.dtype.kind == "f" and values.ndim == 1 and not np.ma.is_masked(values) for values in columns):
        # The same shortest digits as `repr`, several times as fast.
        text = to_json(np.column_stack(columns).tolist(), inf_nan_mode="constants")[2:-2]
        for old, new in ((b"],[", b"\n"), (b",", b" "), (b"Infinity", b"inf"), (b"NaN", b"nan")):
            text = text.replace(old, new)
        return text.decode()
    cells = (map(_quoted if values.dtype.kind == "U" else repr, values.tolist()) for values in columns)
    return "\n".join(map(" ".join, zip(*cells, strict=True)))


def write_csv(table: Table, path: Path) -> None:
    """For spreadsheets: the notes as comments, then plain columns without units."""
    notes = [f"# {key}: {value}" for key, value in {"format_version": FORMAT_VERSION, **table.meta}.items()]
    rows = zip(*(column.tolist() for column in table.itercols()), strict=True)
    write_text(path, "\n".join([*notes, *(",".join(map(str, row)) for row in [table.colnames, *rows])]) + "\n")


def _quoted(text: str) -> str:
    return '"' + " ".join(text.splitlines()).replace('"', '""') + '"'


def read_ecsv(path: Path) -> Table:
    return Table.read(path, format="ascii.ecsv", encoding="utf-8")


def bundled_path(name: str) -> Path:
    """The file of a bundled table, such as "yields/ww95"."""
    return BUNDLED / f"{name}.ecsv"


@cache
def bundled(name: str) -> Table:
    return read_ecsv(bundled_path(name))
