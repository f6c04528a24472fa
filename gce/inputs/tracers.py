"""Which of a population's stars a survey counts: its tracer, and its selection function."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.errors import InputError
from gce.inputs.catalogue_names import meaning
from gce.inputs.functions import sample
from gce.inputs.stellar import load_imf, load_lifetimes
from gce.io.reader import read_sheet
from gce.io.sheet import plain
from gce.settings.population import PopulationSettings
from gce.settings.survey import quantity_name
from gce.stars.response import AGES

G_DWARF_MASSES = (0.8, 1.05)  # Msun
GIANT_SHARE = 0.1  # the last part of every star's life
_DECIDING = ("imf", "imf_slopes", "imf_breaks", "m_min", "m_max", "lifetimes")
_WANTED = "The columns wanted are selection, and one of age, log_age or a ratio such as Fe_H"


class Tracers:
    """Counts the stars of one kind, and keeps its table while the IMF and the lifetimes stay the same."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._key: list[Any] = []

    def per_msun(self, settings: PopulationSettings, age: Floats, z: Floats) -> Floats:
        """Their number today, per Msun that formed `age` Gyr ago at metallicity `z`."""
        if self._kind == "formed":
            return np.ones(len(age))
        if (key := [getattr(settings, name) for name in _DECIDING]) != self._key:
            (self._log_z, self._counts), self._key = self._tabulated(settings), key
        rows = [np.interp(age, AGES[1:], counts) for counts in self._counts]
        if len(rows) == 1:
            return rows[0]
        log_z = np.log(np.maximum(z, 1e-10))
        return np.asarray(
            np.sum(np.array([np.interp(log_z, self._log_z, unit) for unit in np.eye(len(rows))]) * rows, 0)
        )

    def _tabulated(self, settings: PopulationSettings) -> tuple[Floats, list[Floats]]:
        imf, lifetimes, counts = load_imf(settings), load_lifetimes(settings.lifetimes), []
        # The quadrature has two points in each cell, symmetric about its middle.
        points, stars = (part.reshape(-1, 2) for part in imf.quadrature(np.empty(0)))
        masses = np.append(imf.m_min, points.mean(axis=1) + np.ptp(points, axis=1) * np.sqrt(3) / 2)
        lighter = np.append(0.0, np.cumsum(stars.sum(axis=1)))
        for z in lifetimes.metallicities:
            heaviest, lightest = lifetimes.turnoff(AGES[1:], z), 0.0 * AGES[1:]
            if self._kind != "survivors":
                leaving = lifetimes.turnoff(AGES[1:] / (1.0 - GIANT_SHARE), z)
                is_giant = self._kind == "giants"
                lightest = leaving if is_giant else lightest + G_DWARF_MASSES[0]
                heaviest = heaviest if is_giant else np.minimum(leaving, G_DWARF_MASSES[1])
            counts.append(np.maximum(np.interp(heaviest, masses, lighter) - np.interp(lightest, masses, lighter), 0.0))
        return np.log(np.maximum(lifetimes.metallicities, 1e-10)), counts


@dataclass(frozen=True)
class Selection:
    """The chance to be seen: linear between the `values` of a `quantity`, and as at the ends beyond them."""

    quantity: str
    values: Floats
    chances: Floats

    def at(self, values: Floats) -> Floats:
        return np.interp(values, self.values, self.chances)

    def table(self) -> Table:
        return Table({self.quantity: self.values, "selection": self.chances})


def load_selection(source: str | Callable[[float], float], now: float) -> Selection:
    if callable(source):
        ages = np.linspace(0.0, now, 2001)
        return Selection("age", ages, sample(source, ages, "an age of {:.4g} Gyr", "survey.selection"))
    sheet = read_sheet(Path(source), _name, wanted=_WANTED)
    chances, others = sheet.numbers("selection"), [name for name in sheet.columns if name != "selection"]
    if len(others) != 1:
        raise sheet.error(f"has {len(others)} quantities to select by. {_WANTED}")
    values = sheet.numbers(others[0], "Gyr" if others[0] == "age" else None)
    sheet.require(chances >= 0, "a selection cannot be negative")
    if others[0] == "age":
        sheet.require((values >= 0) & (values <= 100), "cannot be an age in Gyr; give the unit, as in 'age [Myr]'")
    else:
        sheet.require(np.abs(values) <= (4 if others[0] == "log_age" else 20), f"cannot be {others[0]}")
    if not chances.any():
        raise sheet.error("selects no star")
    order = sheet.increasing(values, others[0])
    return Selection(others[0], values[order], chances[order])


def _name(heading: str) -> str | None:
    if plain(heading) in ("selection", "weight", "probability", "completeness", "value"):
        return "selection"
    try:
        return quantity_name(found.quantity) if (found := meaning(heading)) and found.role == "value" else None
    except InputError:
        return None
