"""Zones and particle schemes, from their settings."""

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.errors import InputError
from gce.inputs.histories import exponential_steps, gauss_points, load_history, load_varying, trend_curve
from gce.inputs.population import Stars
from gce.settings.zones import Burst, ClosedBoxSettings, OneZoneSettings, ZoneSettings
from gce.zones.reservoir import Scheme
from gce.zones.zone import NOT_GIVEN, Zone, closed_zone

_AGE_STEP = 0.08
_YEARS = 1e9  # per Gyr
_PC2 = 1e6  # per kpc²
# The settings that may change with time, and their ranges.
_VARYING = {
    "outflow.mass_loading": (0.0, 1000.0),
    "star_formation.depletion_time": (1e-4, 1e6),
    "inflow.z": (0.0, 0.2),
    "inflow.o_fe": (-3.0, 3.0),
}


def scheme_of(settings: ZoneSettings) -> Scheme:
    return Scheme(settings.seed, settings.sampling == "stratified", settings.method == "spread", _AGE_STEP)


def duration_of(settings: ZoneSettings) -> float:
    """How long a zone forms stars."""
    if isinstance(settings, OneZoneSettings):
        return (settings.stripping_time or settings.time) - settings.start
    return settings.time


def zone_for(settings: ZoneSettings, stars: Stars, elapsed: Floats) -> tuple[Zone, dict[str, Table]]:
    """On steps with these edges since its start; and the tables that stand in for functions in a saved run."""
    if isinstance(settings, ClosedBoxSettings):
        return _closed_box(settings, stars, elapsed), {}
    assert isinstance(settings, OneZoneSettings)
    zone, sampled = open_zone(settings, stars, settings.start + elapsed)
    if not zone.initial_mass + zone.inflow.sum() + zone.gas_mass.sum() > 0:
        raise InputError("there is never any gas; give it an amplitude, or set initial_gas.mass", settings.drive)
    return zone, sampled


def _closed_box(settings: ClosedBoxSettings, stars: Stars, time: Floats) -> Zone:
    """The paper's section 4.1.2: Ψ ∝ exp(-tau t), of a size that would leave g1 of the gas if none returned."""
    formed = exponential_steps(time, settings.tau)
    formed *= (1.0 - settings.g1) * settings.mass / formed.sum()
    return closed_zone(time, settings.mass, stars.solar.mixture(settings.z, settings.o_fe), formed)


def open_zone(settings: OneZoneSettings, stars: Stars, time: Floats) -> tuple[Zone, dict[str, Table]]:
    law, area = settings.star_formation, settings.area * _PC2
    index, pivot = law.index if law.law == "schmidt" else 1.0, law.pivot * area
    sections = {settings.drive} if settings.inflow_is_derived else {settings.drive, "inflow"}
    curves = {f"{name}.shape": load_history(getattr(settings, name), name, time, settings.area) for name in sections}
    driver, boost = curves[f"{settings.drive}.shape"], _burst_factors(law.bursts, time)
    constants = {}
    for dotted, limits in _VARYING.items():
        section, name = getattr(settings, dotted.partition(".")[0]), dotted.partition(".")[2]
        constants[dotted] = stars.solar.z if getattr(section, name) == "solar" else getattr(section, name)
        curve = load_varying(section, name, dotted, time, limits)
        if curve := curve or (trend_curve(constants[dotted], section.trend, time, limits) if name != "o_fe" else None):
            curves[dotted] = curve

    def in_steps(dotted: str) -> Floats:
        if dotted in curves:
            return curves[dotted].over_steps(time) / np.diff(time)
        return np.full(len(time) - 1, constants[dotted])

    efficiency = boost / in_steps("star_formation.depletion_time")
    formed = gas_mass = inflow = NOT_GIVEN
    if settings.drive == "sfr":
        formed = driver.over_steps(time) * boost * _YEARS
        if settings.inflow_is_derived:
            varying = curves.get("star_formation.depletion_time")
            depletion = varying.at(time) if varying else constants["star_formation.depletion_time"]
            gas_mass = pivot * (driver.at(time) * _YEARS * depletion / pivot) ** (1.0 / index)
    elif settings.drive == "gas":
        gas_mass = driver.at(time)
        points, weights = gauss_points(time)
        during = driver.at(points)
        formed = ((during >= law.threshold * area) * pivot * (during / pivot) ** index * weights).sum(
            axis=1
        ) * efficiency
    if not settings.inflow_is_derived:
        inflow = curves["inflow.shape"].over_steps(time) * _YEARS
    is_steady = not {"inflow.z", "inflow.o_fe"} & curves.keys()
    first, names = stars.composition(settings.initial_gas), ("z", "o_fe", "composition")
    if not is_steady:
        inflowing = stars.solar.mixtures(in_steps("inflow.z"), in_steps("inflow.o_fe"))
    elif all(getattr(settings.inflow, name) == getattr(settings.initial_gas, name) for name in names):
        inflowing = first[None]
    else:
        inflowing = stars.composition(settings.inflow)[None]

    zone = Zone(
        time=time,
        initial_mass=float(gas_mass[0]) if len(gas_mass) else settings.initial_gas.mass,
        initial_composition=first,
        inflow=inflow,
        inflow_composition=inflowing,
        formed=formed,
        gas_mass=gas_mass,
        efficiency=efficiency,
        pivot=pivot,
        law_index=index,
        threshold=law.threshold * area,
        mass_loading=in_steps("outflow.mass_loading"),
        enhancement=settings.outflow.enhancement,
    )
    return zone, {name: curve.sampled for name, curve in curves.items() if curve.sampled is not None}


def _burst_factors(bursts: tuple[Burst, ...], time: Floats) -> Floats:
    """The mean factor on star formation in each step."""
    factors = np.ones(len(time) - 1)
    for burst in bursts:
        covered = np.diff(np.clip(time, burst.start, burst.start + burst.duration)) / np.diff(time)
        factors *= 1.0 + (burst.factor - 1.0) * covered
    return factors
