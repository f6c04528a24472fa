"""Finding the layout of each file of a source, and joining them."""

import re
from pathlib import Path

import numpy as np

from gce.errors import InputError
from gce.inputs.yield_choices import channels_by_mass, spans_channels
from gce.inputs.yield_files.blocks import Block, blocks_of, cells_of, has_species_in_rows, names_species, number
from gce.inputs.yield_files.by_column import channel_name, column_name, from_sheet
from gce.inputs.yield_files.by_row import from_blocks
from gce.inputs.yield_files.listing import Listing
from gce.inputs.yield_files.names import complete_from_name
from gce.io.formats import description_beside
from gce.io.reader import MAX_TABLE_MEGABYTES, read_sheet
from gce.io.sheet import Sheet, listed, looks_numeric, plain
from gce.io.text import decode, read_bytes, read_start
from gce.nuclides import symbol_of
from gce.settings.yield_files import files_of

MAX_FILES = 5000
_WANTED = "A yield table has a column for each element or isotope, or else a row for each"
_NOTE = re.compile(r"^\W*(channel|kind)\s*[:=]\s*(\w+)", re.I | re.M)
_Z_LINE = re.compile(r"\W*Z *[=:] *([-+.\deEdD]+)\W*")


def read_source(source: str, kind: str | None, z: float | None) -> Listing:
    """A file, or the files of a folder or pattern. For a single file, `z` overrules what its name suggests."""
    paths = files_of(source)
    if not 0 < len(paths) <= MAX_FILES:
        problem = f"names {len(paths):,} files; the limit is {MAX_FILES:,}" if paths else "names no files"
        raise InputError(problem, where=source)
    empty = [path for path in paths if _has_no_numbers(path)] if len(paths) > 1 else []
    listings = []
    for path in [path for path in paths if path not in empty] or paths:
        try:
            listing = _read_file(path, kind)
        except InputError as error:
            if Path(source).is_dir():
                error.problem += (
                    f". If it is no yield table, name the others by a pattern, as in '{Path(source, '*.dat')}'"
                )
            raise
        _derive(listing)
        complete_from_name(listing, path, with_z=z is None or len(paths) > 1)
        listings.append(listing)
    if empty:
        listings[0].assume(f"skipped, since they hold no numbers: {listed([path.name for path in empty])}")
    return _told_apart(listings[0] if len(paths) == 1 else _joined(listings, source))


def _has_no_numbers(path: Path) -> bool:
    start = read_start(path, 1000)
    return len(start) < 1000 and not re.search(rb"^[^#\n]*\d", start, re.M)


def _read_file(path: Path, kind: str | None) -> Listing:
    data = read_bytes(path, MAX_TABLE_MEGABYTES)
    if data.startswith(b"\x89HDF"):
        raise InputError("is an HDF5 file; yield tables are read from text, FITS or VOTable", where=str(path))
    text = "" if data.startswith(b"SIMPLE  =") or b"<VOTABLE" in data[:20_000] else decode(data, path)
    in_rows = has_species_in_rows(cells_of(line[:300]) for line in text.split("\n") if not line.startswith("# - "))
    is_cds = "byte-by-byte description" in text[:100_000].lower() or bool(description_beside(path))
    # Columns of text, such as remarks, hide the rows from a reader that goes by cells, but not the header.
    first = cells_of(text.lstrip("# \n")[:1000].partition("\n")[0])
    has_text = not in_rows and not is_cds and any(map(names_species, first))
    if not text or is_cds or has_text or (in_rows and text.lstrip().startswith("# %ECSV")):
        sheet = read_sheet(path, {name: name for name in first}.get if has_text else str, report_unused=False)
        if block := _as_block(sheet):
            return _with_notes(from_blocks([block], path, kind), sheet.notes, kind)
    elif in_rows and (blocks := blocks_of(text)):
        listing = from_blocks(blocks, path, kind)
        _refuse_fractions(listing, text)
        return _with_notes(listing, {name.lower(): value for name, value in _NOTE.findall(text[:100_000])}, kind)
    sheet = read_sheet(path, column_name, wanted=_WANTED)
    listing = from_sheet(sheet)
    if "Z" not in sheet:
        _metallicity_above(listing, sheet, text)
    _check_kind(listing, listing.kinds[0], kind)
    return listing


def _as_block(sheet: Sheet) -> Block | None:
    """A table that describes its own columns, if one of them names the species."""
    columns = {
        name: list(map(repr, sheet.numbers(name, "Msun", gaps=True).tolist())) if _is_mass(one.unit) else one.cells
        for name, one in sheet.columns.items()
    }
    label = next((name for name, cells in columns.items() if has_species_in_rows([cell, "0"] for cell in cells)), None)
    if label is None:
        return None
    kept = [name for name, cells in columns.items() if name == label or any(map(looks_numeric, cells))]
    rows = map(list, zip(*map(columns.__getitem__, kept), strict=True))
    return Block(list(zip(sheet.places, rows, strict=True)), kept.index(label), kept)


def _is_mass(unit: str | None) -> bool:
    return plain(unit or "").lstrip("0123456789e") in ("solmass", "msun", "g", "kg")


def _with_notes(listing: Listing, notes: dict[str, str], declared: str | None) -> Listing:
    if channel := channel_name(notes.get("channel", "")):
        listing.channels[:] = channel
    elif (listing.channels == "").all() and spans_channels(listing):
        listing.channels[:] = channels_by_mass(listing)
    if (kind := plain(notes.get("kind", ""))) in ("gross", "net"):
        _check_kind(listing, kind, declared)
        listing.kinds[listing.kinds == ""] = kind
    return listing


def _check_kind(listing: Listing, stated: str, declared: str | None) -> None:
    if declared and stated not in ("", declared) and (listing.channels != "snia").any():
        raise listing.error(f"says that it is {stated}, but yields_kind is {declared}")


def _refuse_fractions(listing: Listing, text: str) -> None:
    total = np.nansum(list(listing.nuclides().values()), axis=0)
    if re.search(r"mass.fraction", text[:2000], re.I) and (np.abs(total - 1.0) < 0.01).all():
        raise listing.error("holds mass fractions, not the masses ejected")


def _metallicity_above(listing: Listing, sheet: Sheet, text: str) -> None:
    """Lines such as "# Z = 0.02", each for the rows below it."""
    found = ((index, _Z_LINE.fullmatch(line[:100])) for index, line in enumerate(text.split("\n"), 1))
    if stated := {index: value for index, parts in found if parts and (value := number(parts[1])) is not None}:
        lines = [int(place.split()[-1]) for place in sheet.places]
        listing.values["Z"] = np.array([np.nan, *stated.values()])[np.searchsorted(list(stated), lines)]


def _derive(listing: Listing) -> None:
    """The remnant from the ejected mass, and Z from a whole birth composition."""
    ejected = listing.values.pop("ejected", None)
    if ejected is not None and "remnant" not in listing.values:
        listing.values["remnant"] = listing["mass"] - ejected
    births = listing.nuclides("birth_")
    if "Z" not in listing.values and births and (np.nansum(list(births.values()), axis=0) > 0.99).all():
        metals = [column for name, column in births.items() if symbol_of(name) not in ("H", "He", "n")]
        listing.values["Z"] = np.array([float(f"{z:.4g}") for z in np.nansum([np.zeros(len(listing)), *metals], 0)])


def _joined(listings: list[Listing], source: str) -> Listing:
    """Files give either more models, or more species of the same models."""
    rows: list[dict[str, float]] = []
    words: list[tuple[str, ...]] = []
    latest: dict[str, int] = {}
    for listing in listings:
        for row, described in enumerate(
            zip(listing.places, listing.channels, listing.kinds, listing.labels, strict=True)
        ):
            values = {name: column[row] for name, column in listing.values.items()}
            key = str([values.get("mass"), values.get("Z"), *described[1:]])
            if key in latest and not rows[latest[key]].keys() & listing.nuclides().keys():
                rows[latest[key]] |= values
            else:
                latest[key] = len(rows)
                rows.append(values)
                words.append(described)
    names = dict.fromkeys(name for values in rows for name in values)
    columns = {name: np.array([values.get(name, np.nan) for values in rows]) for name in names}
    assumptions = list(dict.fromkeys(assumption for listing in listings for assumption in listing.assumptions))
    places, channels, kinds, labels = np.array(words, object).T
    joined = Listing(source, places, columns, channels, kinds, labels, assumptions)
    return _with_notes(joined, {}, None)


def _told_apart(listing: Listing) -> Listing:
    """Name models by their remnants, where nothing else differs."""
    stars = list(zip(listing["mass"].tolist(), listing["Z"].tolist(), listing.channels, listing.labels, strict=True))
    remnants: dict[object, set[float]] = {}
    for star, remnant in zip(stars, listing["remnant"].tolist(), strict=True):
        remnants.setdefault(star, set()).update([remnant] if remnant >= 0 else [])
    labels = [
        f"{label} remnant={remnant:g}".strip() if len(remnants[star]) > 1 else label
        for star, label, remnant in zip(stars, listing.labels, listing["remnant"], strict=True)
    ]
    listing.labels = np.array(labels, object)
    return listing
