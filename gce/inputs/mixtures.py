"""Gas mixtures: named ones, and users' by element."""

import re
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from gce.arrays import Floats
from gce.errors import GceWarning, InputError
from gce.inputs.nuclides import nuclide, species_columns, to_species
from gce.inputs.yields import load_table
from gce.io.reader import read_sheet
from gce.io.sheet import by_aliases
from gce.species import C12, C13, CA, HE, METALS, OTHER, PRIMORDIAL, SI, SPECIES, SULFUR, H, metallicity
from gce.stars.solar import SolarScale

_NAME = by_aliases(name="label id mixture")


def named_mixture(name: str, solar: SolarScale) -> Floats:
    """The -rich mixtures have solar Z; `snia` is the undiluted ejecta of the W7 model."""
    if name == "snia":
        ejecta = load_table("w7").channels["snia"].ejecta[-1]
        return np.asarray(ejecta / ejecta.sum())
    if name == "carbon-rich":
        mixture = solar.fractions.copy()
        mixture[[C12, C13]] *= 10.0
        mixture[METALS] *= solar.z / metallicity(mixture)
        return mixture
    z, o_fe = {
        "primordial": (0, 0),
        "metal-poor": (0.1, 0.4),
        "solar": (1, 0),
        "alpha-rich": (1, 0.5),
        "iron-rich": (1, -0.5),
    }[name]
    return solar.mixture(z * solar.z, o_fe)


def mixture_of(amounts: Mapping[str, float], solar: SolarScale, setting: str) -> Floats:
    """From mass fractions by element, isotope or species."""
    known: dict[str, Floats] = {}
    for label, amount in amounts.items():
        name = nuclide(str(label))
        if name is None or name in known:
            raise InputError(f"{label!r} is {'given twice' if name else 'not an element or isotope'}", setting)
        known[name] = np.array([amount], dtype=float)

    def fail(problem: str, _row: int | None = None) -> InputError:
        return InputError(problem, setting)

    return _completed(to_species(known or {"other": np.zeros(1)}, fail), solar, fail)[0]


def read_mixtures(path: Path, solar: SolarScale) -> tuple[list[str], Floats]:
    """Names and compositions. Columns may be called O or X_O, so a run's history.ecsv will do."""
    wanted = "The columns wanted are name, and mass fractions under names such as O, X_O or 'Fe [ppm]'"
    sheet = read_sheet(path, _column_name, report_unused=path.suffix != ".ecsv", wanted=wanted)
    given = species_columns(sheet, gaps=True)
    sheet.require(~np.isnan(given).all(axis=1), "has no mass fraction of any element")
    absent = [SPECIES[i] for i in range(C12, OTHER) if i not in (C13, SULFUR, CA) and np.isnan(given[:, i]).any()]
    if absent and not np.isnan(given[:, METALS]).all():
        warnings.warn(
            f"{path}: {', '.join(absent)} not given for every mixture, and taken as 0", GceWarning, stacklevel=2
        )
    names = sheet.column("name").cells if "name" in sheet else [""] * len(sheet)
    return [name or place for name, place in zip(names, sheet.places, strict=True)], _completed(
        given, solar, sheet.error
    )


def _column_name(heading: str) -> str | None:
    return _NAME(heading) or nuclide(re.sub(r"^X[_ (]", "", heading.strip(), flags=re.I))


def _completed(given: Floats, solar: SolarScale, fail: Callable[[str, int], Exception]) -> Floats:
    """Fill the NaNs of [mixture, species] so that each row sums to 1.

    The printed ζ coefficients of S and Ca are far too large to leave those at zero, so they follow Si.
    """
    missing, mixtures = np.isnan(given), np.nan_to_num(given)
    for row in np.flatnonzero(((mixtures < 0) | (mixtures > 1)).any(axis=1))[:1]:
        raise fail("mass fractions must be between 0 and 1", row)
    listed = mixtures.sum(axis=1)
    open_ended = missing[:, H] | missing[:, HE]
    # What H, He and the listed metals leave is other metals, within reason.
    short = ~open_ended & (1.0 - listed > 0.01 + 0.5 * metallicity(mixtures))
    for row in np.flatnonzero(short | (listed > 1.01))[:1]:
        raise fail(f"the mass fractions sum to {listed[row]:.4g}, not 1", row)
    for species in (SULFUR, CA):
        from_silicon = mixtures[:, SI] * solar.fractions[species] / solar.fractions[SI]
        mixtures[:, species] = np.where(missing[:, species], from_silicon, mixtures[:, species])
    rest = np.maximum(1.0 - mixtures.sum(axis=1), 0.0)
    shares = np.zeros_like(mixtures)
    shares[:, :C12] = missing[:, :C12] * PRIMORDIAL[:C12]
    shares[:, OTHER] = ~open_ended & missing[:, OTHER] & (metallicity(mixtures) > 0)
    mixtures += rest[:, None] * shares / np.maximum(shares.sum(axis=1), 1e-300)[:, None]
    return np.asarray(mixtures / mixtures.sum(axis=1)[:, None])
