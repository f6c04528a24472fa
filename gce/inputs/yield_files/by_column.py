"""gce's own layout: a row a model, and a column a nuclide."""

import re
from pathlib import Path

import numpy as np

from gce.decay import NEUTRON
from gce.inputs.nuclides import nuclide
from gce.inputs.stellar import MASS_ALIASES, Z_ALIASES
from gce.inputs.yield_files.listing import Listing
from gce.io.sheet import Sheet, by_aliases, plain
from gce.nuclides import STABLE, symbol_of
from gce.stars.response import CHANNELS

channel_name = by_aliases(agb="lim lims", snii="ccsn ccsne sn2 massive", snia="ia sn1a")
parameter_name = by_aliases(
    mass=f"{MASS_ALIASES} mmsun mzams",
    Z=Z_ALIASES,
    remnant="mrem mremnant remnantmass mfin mfinal finalmass massfin m1 remn massinremnants",
    ejected="mej mejected ejec ejectedmass massexpelled",
    explodes="",
    channel="",
    model="",
)
_BOOLEANS = {"true": "1", "yes": "1", "false": "0", "no": "0"}


def column_name(heading: str) -> str | None:
    """`n` and `p` stay as they are, since only the other columns can tell what they mean."""
    heading = heading.strip()
    if parts := re.fullmatch(r"(birth|primary)[\s_-]*(.+)", heading, re.I):
        name = nuclide_name(parts[2])
        return name and f"{parts[1].lower()}_{name}"
    return heading if heading in (NEUTRON, "p") else parameter_name(heading) or nuclide_name(heading)


def nuclide_name(label: str) -> str | None:
    if label.startswith("minor_"):
        return label if label.removeprefix("minor_") in STABLE else None
    if isomer := re.fullmatch(r"([A-Za-z]{1,2}-?\d{2,3})([mg*])", label):
        return (name := nuclide(isomer[1])) and name + isomer[2]
    return nuclide(label)


def meaning_of_letters(names: list[str]) -> dict[str, str]:
    """`n` is the neutron beside other nitrogen, and `p` phosphorus beside other hydrogen."""
    return {
        NEUTRON: NEUTRON if any(symbol_of(name) == "N" for name in names) else "N",
        "p": "P" if "H" in names and not any(symbol_of(name) == "P" for name in names) else "H1",
    }


def from_sheet(sheet: Sheet) -> Listing:
    for name in {"explodes"} & sheet.columns.keys():
        sheet.columns[name].cells = [_BOOLEANS.get(cell.lower(), cell) for cell in sheet.columns[name].cells]
    letters, values = meaning_of_letters(list(sheet.columns)), {}
    for name in (name for name in sheet.columns if name not in ("channel", "model")):
        if letters.get(name, name) in values:
            raise sheet.error(f"has two columns for {letters.get(name, name)}")
        unit = None if name in ("Z", "explodes") or name.startswith("birth_") else "Msun"
        values[letters.get(name, name)] = sheet.numbers(name, unit, gaps=True)
    blank = [""] * len(sheet)
    labels = sheet.column("model").cells if "model" in sheet else blank
    stated = sheet.column("channel").cells if "channel" in sheet else [sheet.notes.get("channel", "")] * len(sheet)
    channels = np.array([channel_name(cell) or "" for cell in stated], dtype=object)
    if "channel" in sheet or "channel" in sheet.notes:
        sheet.require(channels != "", f"the channel must be one of {', '.join(CHANNELS)}")
    kind = plain(sheet.notes.get("kind", ""))
    if kind not in ("", "gross", "net"):
        raise sheet.error(f"its kind must be gross or net, not {kind!r}")
    places = np.array([f"{sheet.path}, {place}" for place in sheet.places])
    listing = Listing(str(sheet.path), places, values, channels, np.full(len(sheet), kind, object), np.array(labels))
    # No star makes this much yttrium or vanadium.
    for name, least, meaning in (("Y", 0.1, "the helium fraction"), ("V", 1.0, "a speed")):
        if (listing[name] >= least).any():
            column = values.pop(name)
            listing.assume(f"column {name} is {meaning}, not an element")
            if "model" not in sheet and len(np.unique(column)) > 1:
                listing.labels = np.array([f"{name}={value:g}" for value in column])
    return listing


def read_bundled(path: Path) -> Listing:
    """The importer's files need no checks, and are far too wide for the reader of users' tables to be quick."""
    header, _, body = path.read_text(encoding="utf-8").partition("\n# schema: ")
    _, names, *lines = body.splitlines()
    values = dict(zip(names.split(), np.loadtxt(lines, ndmin=2).T.copy(), strict=True))
    notes = dict(re.findall(r"^# - \{(channel|kind): (\w+)\}$", header, re.M))
    channels, kinds, labels = (
        np.full(len(lines), notes.get(name, ""), object) for name in ("channel", "kind", "model")
    )
    places = np.array([f"{path}, row {row + 1}" for row in range(len(lines))])
    return Listing(str(path), places, values, channels, kinds, labels)
