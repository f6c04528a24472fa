"""Observed distributions of an abundance or of age, binned, in regions of radius and height."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gce.arrays import Array, Floats
from gce.inputs.catalogue_names import meaning, ratio_parts
from gce.io.reader import read_sheet
from gce.io.sheet import Sheet, by_aliases

ANY_HEIGHT, ANY_IRON = 1e6, 99.0
DISTRIBUTION_COLUMNS = by_aliases(
    quantity="", Rmin="rlo rlow", Rmax="rhi rhigh", zmin="zlo zlow", zmax="zhi zhigh", x="centre center",
    pdf="density", count="counts nstars", Fe_H_min="", Fe_H_max="", smoothing="", tolerance="",
)  # fmt: skip
_WANTED = (
    "The columns wanted are quantity (such as Fe_H), Rmin and Rmax, any zmin and zmax, x at the bins' centres, and "
    "pdf or count; name the file's with --observed-columns"
)


class Distribution(NamedTuple):
    quantity: str  # a ratio such as Mg_Fe, age or log_age
    region: tuple[float, float, float, float]  # least and most R, least and most |z|
    iron: tuple[float, float]  # only stars with [Fe/H] in this range count
    x: Floats  # the centres of equal bins
    values: Floats
    is_counted: bool
    smoothing: float  # the width of the box that they have been through
    tolerance: float  # the distance from a pdf that counts as 1σ

    @property
    def width(self) -> float:
        return float((self.x[-1] - self.x[0]) / (len(self.x) - 1))


def binned_distributions(
    path: Path, headings: Sequence[str] = (), where: Sequence[str] = (), smoothing: float = 0.0, tolerance: float = 0.05
) -> list[Distribution]:
    """A row for each bin. Rows of one quantity and region make a distribution."""
    sheet = read_sheet(path, DISTRIBUTION_COLUMNS, headings, wanted=_WANTED, where=where)
    if "pdf" in sheet and "count" in sheet:
        raise sheet.error("has both pdf and count; leave one out with --observed-columns=-=pdf")
    column = "count" if "count" in sheet else "pdf"
    x, values, names = sheet.numbers("x"), sheet.as_written(column), _quantities(sheet)
    sheet.require(values >= 0, f"{column} cannot be negative")
    sheet.require(np.abs(x) <= np.where(names == "age", 100, 7), "x cannot be a ratio to the Sun or an age in Gyr")
    groups: dict[tuple[str, tuple[float, ...]], list[int]] = {}
    for row, key in enumerate(zip(names.tolist(), _descriptions(sheet, smoothing, tolerance), strict=True)):
        groups.setdefault(key, []).append(row)
    found = []
    for (name, (inner, outer, low, high, poorest, richest, box, allowed)), rows in groups.items():
        order = sheet.increasing(x, "x", np.array(rows))
        if len(order) < 2:
            raise sheet.error("is the only bin of its quantity and region", order[0])
        usual = np.median(steps := np.diff(x[order]))
        for uneven in np.flatnonzero(np.abs(steps / usual - 1) > 0.05)[:1]:
            raise sheet.error(f"the bins must be equal, with none left out; most are {usual:g} wide", order[uneven + 1])
        if values[order].any():
            region, iron = (inner, outer, low, high), (poorest, richest)
            found.append(Distribution(name, region, iron, x[order], values[order], column == "count", box, allowed))
    if not found:
        raise sheet.error(f"has no {column} above 0")
    return found


def _descriptions(sheet: Sheet, smoothing: float, tolerance: float) -> list[tuple[float, ...]]:
    """By row, what the bins of one distribution share."""

    def optional(name: str, usual: float, unit: str | None = None) -> Floats:
        return sheet.numbers(name, unit) if name in sheet else np.full(len(sheet), usual)

    inner, outer = sheet.numbers("Rmin", "kpc"), sheet.numbers("Rmax", "kpc")
    low, high = optional("zmin", 0.0, "kpc"), optional("zmax", ANY_HEIGHT, "kpc")
    poorest, richest = optional("Fe_H_min", -ANY_IRON), optional("Fe_H_max", ANY_IRON)
    box, allowed = optional("smoothing", smoothing), optional("tolerance", tolerance)
    sheet.require((inner >= 0) & (inner < outer), "Rmin must be at least 0, and below Rmax")
    sheet.require(inner <= 1000, "too large to be in kpc; give the unit, as in 'Rmin [pc]'")
    sheet.require((low >= 0) & (low < high), "zmin must be at least 0, and below zmax: both are |z|")
    sheet.require(low <= 50, "too large to be in kpc; give the unit, as in 'zmin [pc]'")
    sheet.require(poorest < richest, "Fe_H_min must be below Fe_H_max")
    sheet.require((box >= 0) & (box <= 5) & (allowed > 0), "smoothing must be from 0 to 5, and tolerance above 0")
    return list(zip(*(one.tolist() for one in (inner, outer, low, high, poorest, richest, box, allowed)), strict=True))


def _quantities(sheet: Sheet) -> Array:
    cells, known = sheet.column("quantity").cells, {}
    for cell in dict.fromkeys(cells):
        known[cell] = heading.quantity if (heading := meaning(cell)) and heading.role == "value" else ""
        if known[cell] not in ("age", "log_age") and (not ratio_parts(known[cell]) or "M" in known[cell].split("_")):
            raise sheet.error(
                f"{cell[:40]!r} is not a ratio of elements such as Fe_H, age or log_age", cells.index(cell)
            )
    return np.array([known[cell] for cell in cells])
