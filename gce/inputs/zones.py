"""Zones and particle schemes, from their settings."""

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.inputs.histories import gauss_points, load_history
from gce.inputs.population import Stars
from gce.settings.zones import Burst, OneZoneSettings, ZoneSettings
from gce.zones.reservoir import Scheme
from gce.zones.zone import NOT_GIVEN, Zone

_AGE_STEP = 0.08


def scheme_of(settings: ZoneSettings) -> Scheme:
    return Scheme(settings.seed, settings.sampling == "stratified", settings.method == "spread", _AGE_STEP)


_YEARS = 1e9  # per Gyr
_PC2 = 1e6  # per kpc²


def open_zone(settings: OneZoneSettings, stars: Stars, time: Floats) -> tuple[Zone, dict[str, Table]]:
    law, area = settings.star_formation, settings.area * _PC2
    index, pivot = law.index if law.law == "schmidt" else 1.0, law.pivot * area
    sections = {settings.drive} if settings.inflow_is_derived else {settings.drive, "inflow"}
    curves = {section: load_history(getattr(settings, section), section, time) for section in sorted(sections)}
    boost = _burst_factors(law.bursts, time)

    formed = gas_mass = inflow = NOT_GIVEN
    if settings.drive == "sfr":
        formed = curves["sfr"].over_steps(time) * boost * _YEARS
        if settings.inflow_is_derived:
            gas_mass = pivot * (curves["sfr"].at(time) * _YEARS * law.depletion_time / pivot) ** (1.0 / index)
    elif settings.drive == "gas":
        gas_mass = curves["gas"].at(time)
        points, weights = gauss_points(time)
        during = curves["gas"].at(points)
        rates = (during >= law.threshold * area) * pivot * (during / pivot) ** index / law.depletion_time
        formed = (rates * weights).sum(axis=1) * boost
    if not settings.inflow_is_derived:
        inflow = curves["inflow"].over_steps(time) * _YEARS

    zone = Zone(
        time=time,
        initial_mass=float(gas_mass[0]) if len(gas_mass) else settings.initial_gas.mass,
        initial_composition=stars.composition(settings.initial_gas),
        inflow=inflow,
        inflow_composition=stars.composition(settings.inflow),
        formed=formed,
        gas_mass=gas_mass,
        efficiency=boost / law.depletion_time,
        pivot=pivot,
        law_index=index,
        threshold=law.threshold * area,
        mass_loading=settings.outflow.mass_loading,
        enhancement=settings.outflow.enhancement,
    )
    return zone, {f"{section}.shape": curve.sampled for section, curve in curves.items() if curve.sampled is not None}


def _burst_factors(bursts: tuple[Burst, ...], time: Floats) -> Floats:
    """The mean factor on star formation in each step."""
    factors = np.ones(len(time) - 1)
    for burst in bursts:
        covered = np.diff(np.clip(time, burst.start, burst.start + burst.duration)) / np.diff(time)
        factors *= 1.0 + (burst.factor - 1.0) * covered
    return factors
