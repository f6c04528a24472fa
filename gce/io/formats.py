"""The formats that describe their own columns: FITS, VOTable, CDS and ECSV."""

import fnmatch
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gce.arrays import Array
from gce.errors import InputError
from gce.io import delimited
from gce.io.request import Parsed, Request
from gce.io.sheet import Column, Places
from gce.io.text import decode, read_bytes

_DESCRIPTION = re.compile(
    r"^Byte-by-byte Description of file:(.*)\n[-=]{20,} *\n.*\n[-=]{20,} *\n(?s:.*?)^[-=]{20,} *$", re.I | re.M
)
_README_NAMES = ("ReadMe", "ReadMe.txt", "README", "readme")


def fits(request: Request) -> Parsed:
    """The table with the most known columns, of which only those needed are taken from the disk."""
    from astropy.io import fits

    with _reading("FITS", request), fits.open(request.path, memmap=True, character_as_bytes=True) as file:
        tables = [unit for unit in file if isinstance(unit, fits.BinTableHDU | fits.TableHDU)]
        if not tables:
            raise request.error("is a FITS file without a table")
        table = max(tables, key=lambda table: (sum(map(request.knows, table.columns.names)), table.header["NAXIS2"]))
        declared = list(table.columns)
        columns = request.columns([one.name for one in declared], [one.unit for one in declared])
        for index in request.needed(columns):
            values, blank = table.data.field(index), declared[index].null
            missing = values == blank if isinstance(blank, int) and values.dtype.kind in "iu" else False
            columns[index].data = _scalars(np.ma.array(values, mask=missing), columns[index], request)
        notes = {key.lower(): str(value) for key, value in table.header.items()}
        return columns, _rows(table.header["NAXIS2"]), notes


def votable(data: bytes, request: Request) -> Parsed:
    from astropy.io import votable

    # astropy would fetch the rows from wherever the file points.
    if re.search(rb"<!ENTITY|<(\w+:)?(STREAM|PARQUET)\b[^>]*\bhref", data.replace(b"\0", b"")):
        raise request.error("is a VOTable that refers to other files; save it with its rows inside")
    with _reading("VOTable", request):
        tables = [
            table.to_table(use_names_over_ids=True)
            for table in votable.parse(io.BytesIO(data), verify="ignore").iter_tables()
        ]
        if not tables:
            raise request.error("is a VOTable without a table")
        return _from_astropy(max(tables, key=lambda table: sum(map(request.knows, table.colnames))), request)


def cds(text: str, request: Request) -> Parsed:
    """A table below its byte-by-byte description."""
    from astropy.table import Table

    lines = [line for line in text.split("\n") if line.strip()]
    if len(_DESCRIPTION.findall(text)) > 1 or lines[-1].startswith("(End)"):
        raise request.error("is a ReadMe; give the table that it describes, and keep the two in one folder")
    with _reading("CDS", request):
        return _from_astropy(Table.read(lines, format="ascii.cds"), request)


def description_beside(path: Path) -> str:
    """What a CDS ReadMe in the same folder says of this file's columns, or nothing."""
    for readme in (readme for name in _README_NAMES if (readme := path.with_name(name)) != path and readme.is_file()):
        with readme.open("rb") as stream:
            if b"byte-by-byte" not in stream.read(2**20).lower():
                continue
        for found in _DESCRIPTION.finditer(decode(read_bytes(readme, 10), readme)):
            if any(fnmatch.fnmatchcase(path.name, pattern) for pattern in re.split(r"[,\s]+", found[1])):
                return found[0] + "\n"
    return ""


def ecsv(text: str, request: Request) -> Parsed:
    """astropy reads the units and notes; the rows are read as text, so that errors can name their line."""
    from astropy.table import meta

    lines = text.split("\n")
    first = next((index for index, line in enumerate(lines) if line.strip()[:1] not in ("", "#")), len(lines))
    with _reading("ECSV", request):
        header = meta.get_header_from_yaml([line.strip()[1:] for line in lines[:first] if line.strip()[1:].strip()][1:])
        names = [str(column["name"]) for column in header["datatype"]]
        units = [str(column["unit"]) if "unit" in column else None for column in header["datatype"]]
        notes = {str(key).lower(): str(value) for key, value in header.get("meta", {}).items()}
    columns = request.columns(names, units)
    return columns, delimited.fill_from_ecsv(columns, lines, first, names, request), notes


@contextmanager
def _reading(label: str, request: Request) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # astropy raises many kinds for a damaged file
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise request.error(f"is not a readable {label} table: {reason}") from None


def _from_astropy(table: Any, request: Request) -> Parsed:
    units = [None if column.unit is None else str(column.unit) for column in table.itercols()]
    columns = request.columns(table.colnames, units)
    for index in request.needed(columns):
        columns[index].data = _scalars(np.ma.asarray(table.columns[index]), columns[index], request)
    return columns, _rows(len(table)), {str(key).lower(): str(value) for key, value in table.meta.items()}


def _scalars(values: Any, column: Column, request: Request) -> Array | list[str]:
    """A copy of a masked array in this machine's byte order, with NaN or a blank for what is missing."""
    if values.size != len(values):
        raise request.error(f"column {column.in_file!r} holds an array in each row, not one number")
    missing, values = np.ma.getmaskarray(values).ravel(), np.asarray(values.data).ravel()
    if values.dtype.kind == "S":
        values = np.char.decode(values, "latin-1")
    if values.dtype.kind not in "biuf":
        return [
            "" if blank else str(cell).strip() for cell, blank in zip(values.tolist(), missing.tolist(), strict=True)
        ]
    values = values.astype(values.dtype.newbyteorder("="))
    return np.asarray(np.where(missing, np.nan, values) if missing.any() else values)


def _rows(count: int) -> Places:
    return Places("row", np.arange(1, count + 1))
