"""The IMF, lifetimes, delay times and solar scale that the settings name."""

from functools import cache
from pathlib import Path

import numpy as np

from gce.arrays import Floats
from gce.inputs.nuclides import nuclide, to_species
from gce.io.ecsv import bundled_path
from gce.io.reader import read_sheet
from gce.io.sheet import Sheet, by_aliases
from gce.settings.population import SOLAR_SCALES, PopulationSettings
from gce.species import HE, ISOTOPES, N_SPECIES, OTHER, SPECIES, H
from gce.stars import delay_times, imf
from gce.stars.lifetimes import Lifetimes
from gce.stars.solar import SolarScale

MASS_ALIASES = "m mini m0 minit minitial initialmass massini"
Z_ALIASES = "metallicity zini z0 zinit"


def load_imf(settings: PopulationSettings) -> imf.IMF:
    limits = settings.m_min, settings.m_max
    if settings.imf in imf.NAMED:
        return imf.NAMED[settings.imf](*limits)
    if settings.imf == "broken-power-law":
        return imf.broken_power_law(settings.imf_slopes, settings.imf_breaks, *limits)
    sheet = read_sheet(Path(settings.imf), by_aliases(mass=MASS_ALIASES, dN_dM="", dN_dlogM="dndlnm dndlog10m"))
    if ("dN_dM" in sheet) == ("dN_dlogM" in sheet):
        raise sheet.error("needs either a column dN_dM or a column dN_dlogM")
    mass = sheet.numbers("mass", "Msun")
    number = _unnormalised(sheet, "dN_dM" if "dN_dM" in sheet else "dN_dlogM")
    sheet.require((mass > 0) & (number > 0), "the mass and the number of stars must be positive")
    order = sheet.increasing(mass, "mass")
    if mass.min() > settings.m_min * 1.000001 or mass.max() < settings.m_max / 1.000001:
        raise sheet.error(f"covers only {mass.min():g} to {mass.max():g} Msun; set m_min and m_max within that")
    return imf.tabulated(mass[order], (number if "dN_dM" in sheet else number / mass)[order], *limits)


def load_lifetimes(name: str) -> Lifetimes:
    if name == "schaller":
        both = load_lifetimes("schaller-z")
        return Lifetimes(both.metallicities[-1:], both.curves[-1:])
    bundled = name in ("schaller-z", "portinari")
    path = bundled_path(f"lifetimes/{name.removesuffix('-z')}") if bundled else Path(name)
    sheet = read_sheet(path, by_aliases(mass=MASS_ALIASES, lifetime="tau age", Z=Z_ALIASES))
    mass, lifetime = sheet.numbers("mass", "Msun"), sheet.numbers("lifetime", "Gyr")
    z = metallicity_column(sheet) if "Z" in sheet else np.zeros(len(sheet))
    sheet.require((mass > 0) & (lifetime > 0), "the mass and the lifetime must be positive")
    sheet.require((mass < 2) | (lifetime < 5), "too long for this mass in Gyr; give the unit, as in 'lifetime [Myr]'")
    curves = []
    for value in np.unique(z):
        rows = sheet.increasing(mass, "mass", np.flatnonzero(z == value))
        if len(rows) < 2:
            raise sheet.error("each metallicity needs at least two masses", rows[0])
        for row in rows[1:][np.diff(lifetime[rows]) >= 0][:1]:
            raise sheet.error("lifetimes must fall as mass rises", row)
        curves.append((mass[rows], lifetime[rows]))
    return Lifetimes(np.unique(z), tuple(curves))


def load_delay_times(settings: PopulationSettings) -> delay_times.DelayTimes:
    if settings.dtd == "ruiz-lapuente":
        return delay_times.ruiz_lapuente
    if settings.dtd == "power-law":
        return delay_times.power_law(settings.dtd_slope, settings.dtd_delay)
    if settings.dtd == "exponential":
        return delay_times.exponential(settings.dtd_timescale, settings.dtd_delay)
    sheet = read_sheet(Path(settings.dtd), by_aliases(time="t age delay delaytime", rate="dtd"))
    time, rate = sheet.numbers("time", "Gyr"), _unnormalised(sheet, "rate")
    sheet.require((time >= 0) & (rate >= 0), "the time and the rate cannot be negative")
    sheet.require(time <= 100, "too late to be in Gyr; give the unit, as in 'time [Myr]'")
    order = sheet.increasing(time, "time")
    exploded = delay_times.tabulated(time[order], rate[order])
    if not exploded(np.array([delay_times.HUBBLE_TIME]))[0] > 0:
        raise sheet.error(f"has no supernovae before {delay_times.HUBBLE_TIME} Gyr")
    return exploded


def load_solar(name: str) -> SolarScale:
    return _bundled_solar(name) if name in SOLAR_SCALES else _read_solar(Path(name))


def metallicity_column(sheet: Sheet) -> Floats:
    z = sheet.numbers("Z")
    sheet.require((z >= 0) & (z <= 0.2), "Z is the mass fraction of metals, and must be between 0 and 0.2")
    return z


def _unnormalised(sheet: Sheet, name: str) -> Floats:
    """A column whose scale, and so whose unit, does not matter."""
    sheet.column(name).unit = None
    return sheet.numbers(name)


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
