"""Solar scales, bundled or a user's."""

from functools import cache
from pathlib import Path

import numpy as np

from gce.arrays import Floats
from gce.inputs.nuclides import nuclide, to_species
from gce.io.ecsv import bundled_path
from gce.io.reader import read_sheet
from gce.io.sheet import by_aliases
from gce.settings.bundled import SOLAR_SCALES
from gce.species import HE, ISOTOPES, N_SPECIES, OTHER, SPECIES, H
from gce.stars.solar import SolarScale


def load_solar(name: str) -> SolarScale:
    return _bundled_solar(name) if name in SOLAR_SCALES else _read_solar(Path(name))


@cache
def _bundled_solar(name: str) -> SolarScale:
    return _read_solar(bundled_path(f"solar/{name}"))


def _read_solar(path: Path) -> SolarScale:
    """Rows of species with their mass fractions or log ε. What is not listed follows Anders & Grevesse."""
    namer = by_aliases(species="element isotope", mass_fraction="x fraction", log_epsilon="logeps")
    sheet = read_sheet(path, namer)
    if ("mass_fraction" in sheet) == ("log_epsilon" in sheet):
        raise sheet.error("needs either a column mass_fraction or a column log_epsilon")
    by_mass = "mass_fraction" in sheet
    values = sheet.numbers("mass_fraction" if by_mass else "log_epsilon")
    sheet.require((values > 0) & (values < 1) if by_mass else np.abs(values) <= 12, "is not a possible abundance")
    amounts: dict[str, Floats] = {}
    for row, label in enumerate(sheet.column("species").cells):
        name = nuclide(label)
        if name is None or name in amounts:
            raise sheet.error(f"{label!r} is {'listed twice' if name else 'not an element or isotope'}", row)
        amounts[name] = values[row : row + 1] if by_mass else 10.0 ** (values[row : row + 1] - 12.0)
    (fractions,) = to_species(amounts if by_mass else {"H": np.ones(1)} | amounts, sheet.error)
    if not by_mass:
        fractions *= [1.008, *(mass_number for _, mass_number in ISOTOPES[1:]), np.nan]
    for species in (H, HE, *map(SPECIES.index, ("O", "Fe"))):
        if np.isnan(fractions[species]):
            raise sheet.error(f"has no row for {SPECIES[species]}")
    if (missing := np.isnan(fractions)).any():
        default = _bundled_solar("ag89").fractions
        listed_metals = ~missing & (np.arange(N_SPECIES) > HE)
        fractions[missing] = default[missing] * fractions[listed_metals].sum() / default[listed_metals].sum()
    if by_mass and abs(fractions.sum() - 1.0) > 0.01:
        raise sheet.error(f"the mass fractions sum to {fractions.sum():.4g}, not 1")
    fractions /= fractions.sum()
    if not 0.005 < fractions[HE + 1 : OTHER + 1].sum() < 0.05 or not 0.2 < fractions[HE] < 0.3:
        raise sheet.error("is not a solar mixture: Z must be 0.005 to 0.05, and He 0.2 to 0.3")
    return SolarScale(fractions)
