"""The one reader behind every table that users bring: ECSV, CSV, TSV, aligned text, CDS/MRT, VOTable and FITS."""

import re
import shutil
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gce.errors import GceWarning
from gce.io import delimited, formats
from gce.io.config import check_format_version
from gce.io.request import Parsed, Request
from gce.io.selection import conditions_of
from gce.io.sheet import Aliases, Namer, Sheet, listed
from gce.io.text import decode, read_bytes, read_start

MAX_TABLE_MEGABYTES = 50
_DESCRIBES_ITSELF = re.compile(r"^\s*byte-by-byte description", re.I | re.M)


def read_sheet(
    path: Path,
    namer: Namer,
    headings: Sequence[str] = (),
    *,
    report_unused: bool = True,
    wanted: str = "",
    where: Sequence[str] = (),
    bare: Sequence[str] = (),
    megabytes: int = MAX_TABLE_MEGABYTES,
) -> Sheet:
    """Read the columns that `namer` knows, in the rows that meet every comparison of `where`.

    `headings` renames the columns: all in order, or some as NAME=COLUMN. `bare` names those of a file that turns
    out to have no header. `wanted` tells a user whose file is refused what it needs. FITS has no limit of size.
    """
    if not wanted and isinstance(namer, Aliases):
        wanted = (
            f"Name them in a header line; the names known here are {', '.join(dict.fromkeys(namer.known.values()))}"
        )
    conditions = [condition for text in where for condition in conditions_of(text)]
    request = Request(path, namer, headings, conditions, bare, wanted)
    columns, places, notes = _parse(request, megabytes)
    if "format_version" in notes:
        version = notes["format_version"]
        check_format_version(int(version) if version.isdecimal() else version, str(path))

    sheet = Sheet(path, places, {}, notes, wanted=wanted)
    compared = request.compared(columns)
    for column in columns:
        if name := request.name_of(column.heading):
            if name in sheet:
                raise sheet.error(f"columns {sheet.columns[name].heading!r} and {column.heading!r} are the same")
            sheet.columns[name] = column
        elif column.heading not in ("-", "") and column not in compared:
            sheet.unused.append(column.heading)
    if not places:
        raise sheet.error("has no rows")
    if conditions:
        chosen = Sheet(path, places, {str(index): column for index, column in enumerate(compared)})
        kept = np.ones(len(sheet), dtype=bool)
        for name, condition in zip(chosen.columns, conditions, strict=True):
            if not (kept := kept & condition.holds(chosen, name)).any():
                raise condition.unmet(chosen, name)
        sheet.keep(np.flatnonzero(kept))
    if sheet.unused and report_unused:
        warnings.warn(f"{path}: ignored the columns {listed(sheet.unused)}", GceWarning, stacklevel=2)
    return sheet


def copy_table(source: Path, target: Path) -> None:
    """Copy a table so that it reads alone: one that a CDS ReadMe describes gets that description on top."""
    if (description := formats.description_beside(source)) and not _DESCRIBES_ITSELF.search(
        read_start(source, 100_000).decode("latin-1")
    ):
        target.write_bytes(description.encode() + source.read_bytes())
    else:
        shutil.copyfile(source, target)


def _parse(request: Request, megabytes: int) -> Parsed:
    path = request.path
    if path.is_file() and read_start(path, 9) == b"SIMPLE  =":
        return formats.fits(request)
    data = read_bytes(path, megabytes)
    if re.match(rb"\W*<(?s:.*)<(\w+:)?VOTABLE|\W*<VOTABLE", data[:20_000]):
        return formats.votable(data, request)
    text = decode(data, path)
    del data
    if text[:1000].lstrip().startswith("# %ECSV"):
        return formats.ecsv(text, request)
    if _DESCRIBES_ITSELF.search(text[:100_000]):
        return formats.cds(text, request)
    if description := formats.description_beside(path):
        return formats.cds(description + text, request)
    return delimited.parse(text, request)
