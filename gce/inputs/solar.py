"""Solar scales, bundled or a user's."""

import warnings
from functools import cache
from pathlib import Path

import numpy as np

from gce.arrays import Floats
from gce.errors import GceWarning
from gce.inputs.nuclides import nuclide
from gce.io.ecsv import bundled_path
from gce.io.reader import read_sheet
from gce.io.sheet import Sheet, by_aliases
from gce.nuclides import IN_SPECIES, STABLE, mass_number, minor_isotopes, symbol_of
from gce.settings.bundled import SOLAR_SCALES
from gce.species import HE, ISOTOPES, N_SPECIES, OTHER, SPECIES, H
from gce.stars.solar import SolarScale

_COLUMNS = by_aliases(species="element isotope", mass_fraction="x fraction", log_epsilon="logeps")
_PLACEHOLDER = -5.0  # tables write -8, -9.99, -30 or -99 for no value; the rarest isotope has log ε = -4
_MAIN = [f"{symbol}{number}" for symbol, number in ISOTOPES]
_MINOR = [isotope for symbol in STABLE for isotope in minor_isotopes(symbol)]
# The order of a scale's isotopes, as one vector. H and He are whole.
_ISOTOPES = [*_MAIN, *_MINOR]
_SYMBOLS = np.array([symbol_of(name) for name in _ISOTOPES])
# D and 3He are inside the species H and He, and are the last rows of a bundled file.
_LIGHT = {"H2": H, "He3": HE}
_MASSES = np.array([1.008, *map(mass_number, _ISOTOPES[1:])])


def load_solar(name: str) -> SolarScale:
    return _bundled_solar(name) if name in SOLAR_SCALES else _read_solar(Path(name))


@cache
def _bundled_solar(name: str) -> SolarScale:
    values = read_sheet(bundled_path(f"solar/{name}"), _COLUMNS).numbers("mass_fraction")
    return _scale(values[:N_SPECIES], values[N_SPECIES:])


def _scale(species: Floats, minor: Floats) -> SolarScale:
    total = species.sum()
    isotopes = dict(zip([*_MINOR, *_LIGHT], (minor / total).tolist(), strict=True))
    elements = {symbol: sum(isotopes[name] for name in names) for symbol in STABLE if (names := minor_isotopes(symbol))}
    return SolarScale(species / total, elements | isotopes)


def _read_solar(path: Path) -> SolarScale:
    """Rows of elements or isotopes with their mass fractions or log ε. The rest follows the nearest bundled scale."""
    sheet = read_sheet(path, _COLUMNS)
    amounts = _listed(sheet)
    by_mass, other = "mass_fraction" in sheet, amounts.pop("other", None)
    if not by_mass and not {"H", "H1"} & amounts.keys():
        amounts["H1"] = 1.0
    light = _light_shares(amounts, sheet, own_species=other is not None)
    members = {name: _members(name, own_species=other is not None) for name in amounts}
    for name, held in members.items():
        if (symbol := symbol_of(name)) != name and symbol in members and (members[symbol] & held).any():
            raise sheet.error(f"has both {symbol} and its isotope {name}, which would count twice")
    listed = np.any([np.zeros(len(_ISOTOPES), dtype=bool), *members.values()], axis=0)
    for symbol in ("H", "He", "O", "Fe"):
        if not listed[SPECIES.index(symbol)]:
            raise sheet.error(f"has no value for {symbol}")

    candidates = {name: _completed(amounts, members, _bundled_solar(name), by_mass) for name in SOLAR_SCALES}
    nearest = min(candidates, key=lambda name: candidates[name][2])
    isotopes, rest, _ = candidates[nearest]
    minor = isotopes[OTHER:]
    species = np.append(isotopes[:OTHER], minor.sum() if {"Al", "Ar", "Ni"} <= set(_SYMBOLS[listed]) else rest)
    if other is not None:
        # As in the bundled files, further rows are inside an `other` that closes the sum without them.
        closed = abs(species[:OTHER].sum() + other - 1.0) < 1e-9
        species[OTHER] = other + (0.0 if closed else minor[listed[OTHER:]].sum())
    if by_mass and abs(species.sum() - 1.0) > 0.01:
        raise sheet.error(f"the mass fractions sum to {species.sum():.4g}, not 1")
    model = _bundled_solar(nearest)
    traces = [species[one] * light.get(name, model.minor[name] / model.fractions[one]) for name, one in _LIGHT.items()]
    sun = _scale(species, np.append(minor, traces))
    if not 0.005 < sun.z < 0.05 or not 0.2 < sun.fractions[HE] < 0.3:
        raise sheet.error("is not a solar mixture: Z must be 0.005 to 0.05, and He 0.2 to 0.3")
    if absent := [symbol for symbol in STABLE if symbol not in _SYMBOLS[listed]]:
        absent.sort(key=lambda symbol: symbol not in IN_SPECIES)
        names = ", ".join(absent[:10]) + (f" and {len(absent) - 10} more elements" if len(absent) > 10 else "")
        message = f"{path}: no value for {names}; what is not listed follows {nearest}, scaled to the file's metals"
        warnings.warn(message, GceWarning, stacklevel=2)
    return sun


def _listed(sheet: Sheet) -> dict[str, float]:
    """Mass fractions, or atoms per H atom, of the rows that have a value."""
    if ("mass_fraction" in sheet) == ("log_epsilon" in sheet):
        raise sheet.error("needs either a column mass_fraction or a column log_epsilon")
    by_mass = "mass_fraction" in sheet
    values = sheet.numbers("mass_fraction" if by_mass else "log_epsilon", gaps=True)
    missing = np.isnan(values) | (values <= _PLACEHOLDER) | (by_mass & (values == 0))
    sheet.require(missing | ((values > 0) & (values < 1) if by_mass else values <= 12), "is not a possible abundance")
    amounts: dict[str, float] = {}
    for row in map(int, np.flatnonzero(~missing)):
        label = sheet.column("species").cells[row]
        name = nuclide(label)
        if name is None or name in amounts:
            raise sheet.error(f"{label!r} is {'listed twice' if name else 'not an element or isotope'}", row)
        if name == "other" and not by_mass:
            raise sheet.error("`other` has no atomic mass, so it needs the column mass_fraction", row)
        amounts[name] = float(values[row] if by_mass else 10.0 ** (values[row] - 12.0))
    return amounts


def _light_shares(amounts: dict[str, float], sheet: Sheet, *, own_species: bool) -> dict[str, float]:
    """Move D and 3He into their species, and return their shares of its mass."""
    shares = {}
    for name, species in _LIGHT.items():
        whole, main = SPECIES[species], _MAIN[species]
        if name not in amounts:
            continue
        amount = amounts.pop(name) * (1.0 if "mass_fraction" in sheet else mass_number(name) / _MASSES[species])
        if main in amounts:
            amounts[main] += amount
        elif whole in amounts and not own_species:
            raise sheet.error(f"has both {whole} and its isotope {name}, which would count twice")
        if total := amounts.get(main, amounts.get(whole)):
            shares[name] = amount / total
    return shares


def _members(name: str, *, own_species: bool) -> np.ndarray:
    """Which isotopes a row stands for. Among gce's own species, N to Fe are the main isotopes."""
    held: np.ndarray = np.equal(_SYMBOLS if name in STABLE else _ISOTOPES, name)
    if own_species and name in IN_SPECIES:
        held[OTHER:] = False
    return held


def _completed(
    amounts: dict[str, float], members: dict[str, np.ndarray], model: SolarScale, by_mass: bool
) -> tuple[Floats, float, float]:
    """Every isotope's mass with the gaps filled from `model`, its `other` on that scale, and the misfit to it."""
    pattern = np.array([*model.fractions[:OTHER], *(model.minor[name] for name in _MINOR)])
    counted = pattern if by_mass else pattern / _MASSES
    ratios = np.full(len(pattern), np.nan)
    for name, held in members.items():
        if held.any():  # radioactive traces, such as 234U, have no place
            ratios[held] = amounts[name] / counted[held].sum()
    metals = ~np.isnan(ratios) & (np.arange(len(ratios)) > HE)
    misfit = np.mean(np.log(ratios[metals] / ratios[0]) ** 2)
    overall = float(np.average(ratios[metals], weights=pattern[metals]))
    for symbol in set(_SYMBOLS[metals]):
        element = symbol == _SYMBOLS
        ratios[element & ~metals] = np.average(ratios[element & metals], weights=pattern[element & metals])
    return pattern * np.where(np.isnan(ratios), overall, ratios), overall * model.fractions[OTHER], float(misfit)
