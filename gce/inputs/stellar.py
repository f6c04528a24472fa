"""The IMF, lifetimes and delay times that the settings name."""

from pathlib import Path

import numpy as np

from gce.arrays import Floats
from gce.io.ecsv import bundled_path
from gce.io.reader import read_sheet
from gce.io.sheet import Sheet, by_aliases
from gce.settings.population import PopulationSettings
from gce.stars import delay_times, imf
from gce.stars.lifetimes import Lifetimes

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


def metallicity_column(sheet: Sheet) -> Floats:
    z = sheet.numbers("Z")
    sheet.require((z >= 0) & (z <= 0.2), "Z is the mass fraction of metals, and must be between 0 and 0.2")
    return z


def _unnormalised(sheet: Sheet, name: str) -> Floats:
    """A column whose scale, and so whose unit, does not matter."""
    sheet.column(name).unit = None
    return sheet.numbers(name)
