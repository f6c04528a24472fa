"""The IMF, lifetimes and delay times that the settings name."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.errors import InputError
from gce.inputs.functions import sample
from gce.io.ecsv import bundled_path
from gce.io.reader import read_sheet
from gce.io.sheet import Sheet, by_aliases
from gce.settings.bundled import ENGINES
from gce.settings.population import PopulationSettings
from gce.stars import delay_times, imf
from gce.stars.lifetimes import Lifetimes
from gce.stars.response import AGES
from gce.stars.tabulation import Landscape

MASS_ALIASES = "m mini m0 minit minitial initialmass massini"
Z_ALIASES = "metallicity zini z0 zinit"
_FUNCTION_POINTS = 2000


def load_imf(settings: PopulationSettings) -> imf.IMF:
    limits = settings.m_min, settings.m_max
    if callable(settings.imf):
        return imf.tabulated(*sampled_imf(settings.imf, *limits), *limits)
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


def sampled_imf(function: Callable[[float], float], m_min: float, m_max: float) -> tuple[Floats, Floats]:
    masses = np.geomspace(m_min, m_max, _FUNCTION_POINTS)
    return masses, sample(function, masses, "M = {:.4g} Msun", "imf", low=1e-300)


def sampled_delay_times(function: Callable[[float], float]) -> tuple[Floats, Floats]:
    ages = np.geomspace(AGES[1], AGES[-1], _FUNCTION_POINTS)
    return ages, sample(function, ages, "an age of {:.4g} Gyr", "dtd")


def sampled_tables(settings: PopulationSettings) -> dict[str, Table]:
    """By setting, the tables that stand in for its functions in a saved run."""
    tables = {}
    if callable(settings.imf):
        tables["imf"] = Table(sampled_imf(settings.imf, settings.m_min, settings.m_max), names=("mass", "dN_dM"))
    if callable(settings.dtd):
        tables["dtd"] = Table(sampled_delay_times(settings.dtd), names=("time", "rate"))
    return tables


def load_landscape(settings: PopulationSettings) -> Landscape:
    """Each star does as the nearest one in the table of explodability."""
    edges: Floats = np.empty(0)
    exploding: Floats = np.ones(1)
    if name := settings.explodability:
        path = bundled_path(f"explodability/{name}") if name in ENGINES else Path(name)
        sheet = read_sheet(path, by_aliases(mass=MASS_ALIASES, explodes="explodability"))
        mass, exploding = sheet.numbers("mass", "Msun"), sheet.numbers("explodes")
        sheet.require(
            (mass > 0) & (exploding >= 0) & (exploding <= 1), "needs a positive mass, and explodes from 0 to 1"
        )
        rows = sheet.increasing(mass, "mass")
        edges, exploding = (mass[rows[1:]] + mass[rows[:-1]]) / 2, exploding[rows]
    if (heaviest := settings.snii_max_mass) is not None:
        below = int(np.searchsorted(edges, heaviest))
        edges, exploding = np.append(edges[:below], heaviest), np.append(exploding[: below + 1], 0.0)
    return Landscape(settings.snii_min_mass, edges, exploding)


def load_lifetimes(name: str) -> Lifetimes:
    return _read_lifetimes(name) if Path(name).is_absolute() else _bundled_lifetimes(name)


@cache
def _bundled_lifetimes(name: str) -> Lifetimes:
    return _read_lifetimes(name)


def _read_lifetimes(name: str) -> Lifetimes:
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
    if callable(settings.dtd):
        exploded = delay_times.tabulated(*sampled_delay_times(settings.dtd))
        if not exploded(np.array([delay_times.HUBBLE_TIME]))[0] > 0:
            raise InputError(f"has no supernovae before {delay_times.HUBBLE_TIME} Gyr", "dtd")
        return exploded
    if settings.dtd in ("ruiz-lapuente", "greggio"):
        return delay_times.greggio() if settings.dtd == "greggio" else delay_times.ruiz_lapuente()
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


def metallicity_column(sheet: Sheet) -> Floats:
    z = sheet.numbers("Z")
    sheet.require((z >= 0) & (z <= 0.2), "Z is the mass fraction of metals, and must be between 0 and 0.2")
    return z


def _unnormalised(sheet: Sheet, name: str) -> Floats:
    """A column whose scale, and so whose unit, does not matter."""
    sheet.column(name).unit = None
    return sheet.numbers(name)
