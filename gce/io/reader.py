"""The one reader behind every table that users bring: ECSV, CSV, TSV, aligned text, CDS/MRT and FITS."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gce.errors import GceWarning, InputError
from gce.io import delimited
from gce.io.config import check_format_version
from gce.io.sheet import Column, Namer, Sheet
from gce.io.text import decode, read_bytes

MAX_TABLE_MEGABYTES = 50


def read_sheet(
    path: Path, namer: Namer, headings: Sequence[str] = (), *, report_unused: bool = True, wanted: str = ""
) -> Sheet:
    """Read the columns that `namer` knows. `headings` names the columns of a text file without a header."""
    data = read_bytes(path, MAX_TABLE_MEGABYTES)
    if data.startswith(b"SIMPLE  ="):
        columns, places, notes = _through_astropy(io.BytesIO(data), "fits", path)
    else:
        text = decode(data, path)
        lines = [line for line in text.split("\n") if line.strip()]
        if text.lstrip().startswith("# %ECSV"):
            columns, places, notes = _ecsv(text, path, namer)
        elif "byte-by-byte description" in text[:100_000].lower():
            columns, places, notes = _through_astropy(lines, "ascii.cds", path)
        else:
            columns, places, notes = delimited.parse(text, path, namer, headings, wanted)
    if "format_version" in notes:
        version = notes["format_version"]
        check_format_version(int(version) if version.isdecimal() else version, str(path))

    sheet = Sheet(path, places, {}, notes)
    for column in columns:
        if name := namer(column.heading):
            if name in sheet:
                raise sheet.error(f"columns {sheet.columns[name].heading!r} and {column.heading!r} are the same")
            sheet.columns[name] = column
    if not places:
        raise sheet.error("has no rows")
    unused = [column.heading for column in columns if not namer(column.heading) and column.heading != "-"]
    if unused and report_unused:
        warnings.warn(f"{path}: ignored the columns {', '.join(map(repr, unused[:20]))}", GceWarning, stacklevel=2)
    return sheet


def _ecsv(text: str, path: Path, namer: Namer) -> tuple[list[Column], list[str], dict[str, str]]:
    """astropy reads the units and notes; the rows are read as text, so that errors can name their line."""
    lines = text.split("\n")
    first = next((index for index, line in enumerate(lines) if line.strip()[:1] not in ("", "#")), len(lines))
    declared, _, notes = _through_astropy([line for line in lines[: first + 1] if line.strip()], "ascii.ecsv", path)
    columns, places, _ = delimited.parse("\n" * first + "\n".join(lines[first:]), path, namer, ())
    units = {column.heading: column.unit for column in declared}
    for column in columns:
        column.unit = units.get(column.heading)
    return columns, places, notes


def _through_astropy(source: Any, kind: str, path: Path) -> tuple[list[Column], list[str], dict[str, str]]:
    from astropy.table import Table

    try:
        with warnings.catch_warnings(action="ignore"):
            table = Table.read(source, format=kind, **({"character_as_bytes": False} if kind == "fits" else {}))
        columns = [
            Column(
                name,
                ["" if cell is None else str(cell).strip() for cell in table[name].tolist()],
                None if table[name].unit is None else str(table[name].unit),
            )
            for name in table.colnames
        ]
    except Exception as error:  # astropy raises many kinds for a damaged file
        label = kind.removeprefix("ascii.").upper()
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"is not a readable {label} table: {reason}", where=str(path)) from None
    notes = {str(key).lower(): str(value) for key, value in table.meta.items()}
    return columns, [f"row {row}" for row in range(1, len(table) + 1)], notes
