"""`one-zone`, a galaxy with inflow and outflow, and `closed-box`, its special case without either."""

from collections.abc import Callable
from functools import cache

import numpy as np
from astropy.table import Table

from gce.arrays import Floats, Ints
from gce.errors import InputError
from gce.inputs.histories import exponential_steps, gauss_points, load_history
from gce.models.continuum import refined_grid
from gce.models.progress import Progress, part_of
from gce.models.zones import mdf, tables
from gce.models.zones.continuous import solve_continuum
from gce.models.zones.particles import scheme_of, solve_particles
from gce.models.zones.zone import INFLOW, Zone
from gce.population import Stars, stars_for
from gce.result import Result
from gce.settings.zones import Burst, ClosedBoxSettings, OneZoneSettings, ZoneSettings

_YEARS = 1e9  # per Gyr
_PC2 = 1e6  # per kpc²
_NOT_GIVEN: Floats = np.empty(0)


def run_closed_box(settings: ClosedBoxSettings, progress: Progress | None = None) -> Result:
    """The paper's section 4.1.2: Ψ ∝ exp(-tau t), of a size that would leave g1 of the gas if none returned."""
    stars = stars_for(settings)
    time, edges = refined_grid(settings.time, settings.steps)
    formed = exponential_steps(time, settings.tau)
    formed *= (1.0 - settings.g1) * settings.mass / formed.sum()
    zone = closed_zone(time, settings.mass, stars.solar.mixture(settings.z, settings.o_fe), formed)
    return _solve("closed-box", settings, stars, zone, edges, {}, progress)


def closed_zone(time: Floats, mass: float, composition: Floats, formed: Floats) -> Zone:
    return Zone(
        time=time, initial_mass=mass, initial_composition=composition, inflow=np.zeros(len(formed)),
        inflow_composition=composition, formed=formed, gas_mass=_NOT_GIVEN, efficiency=np.zeros(len(formed)),
        pivot=1.0, law_index=1.0, threshold=0.0, mass_loading=0.0, enhancement=1.0,
    )  # fmt: skip


def run_one_zone(settings: OneZoneSettings, progress: Progress | None = None) -> Result:
    stars = stars_for(settings)
    time, edges = refined_grid(settings.time, settings.steps)
    zone, sampled = _open_zone(settings, stars, time)
    if not zone.initial_mass + zone.inflow.sum() + zone.gas_mass.sum() > 0:
        raise InputError("there is never any gas; give it an amplitude, or set initial_gas.mass", settings.drive)
    try:
        return _solve("one-zone", settings, stars, zone, edges, sampled, progress)
    except InputError as impossible:
        raise InputError(impossible.problem, settings.drive) from None


def _open_zone(settings: OneZoneSettings, stars: Stars, time: Floats) -> tuple[Zone, dict[str, Table]]:
    law, area = settings.star_formation, settings.area * _PC2
    index, pivot = law.index if law.law == "schmidt" else 1.0, law.pivot * area
    sections = {settings.drive} if settings.inflow_is_derived else {settings.drive, "inflow"}
    curves = {section: load_history(getattr(settings, section), section, time) for section in sorted(sections)}
    boost = _burst_factors(law.bursts, time)

    formed = gas_mass = inflow = _NOT_GIVEN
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


def _solve(
    command: str, settings: ZoneSettings, stars: Stars, zone: Zone, edges: Ints, sampled: dict[str, Table],
    progress: Progress | None,
) -> Result:  # fmt: skip
    """Solve the continuum, whose steps `edges` are the run's, and then the particles if they are wanted."""
    solar, by_particles = stars.solar, settings.method != "continuous"
    reference = solve_continuum(zone, stars.response, part_of(progress, 0.0, 0.5 if by_particles else 1.0, "continuum"))
    track, track_edges = reference, edges
    if by_particles:
        track_edges = np.arange(settings.steps + 1)
        coarse = _for_particles(zone, reference.flows[:, INFLOW].copy(), edges)
        stage = part_of(progress, 0.5, 1.0, "particles")
        track = solve_particles(coarse, stars.response, settings.n, scheme_of(settings), stage)

    initial = zone.initial_composition if zone.initial_mass > 0 else zone.inflow_composition
    reference_history = cache(lambda: tables.history(reference, edges, initial, solar))
    makers: dict[str, Callable[[], Table]] = {
        "history": (lambda: tables.history(track, track_edges, initial, solar)) if by_particles else reference_history,
        "reference": reference_history,
        "stars": lambda: tables.stars(track, solar),
        "mdf": lambda: mdf.table(track, reference, solar),
    }
    results = tables.final_state(track, initial, solar)
    results["mdf_distance"] = mdf.distance(track, reference, solar) if by_particles else 0.0
    results["mass_error"] = max(track.mass_error, reference.mass_error)
    return Result(command, settings, results, makers, sampled)


def _for_particles(zone: Zone, inflow: Floats, edges: Ints) -> Zone:
    """The zone on the run's own steps.

    Where a gas mass is prescribed, particles get the inflow that it needs in the continuum and follow the law,
    so that their noise corrects itself.
    """

    def summed(per_step: Floats) -> Floats:
        return np.add.reduceat(per_step, edges[:-1])

    time = zone.time[edges]
    return zone._replace(
        time=time,
        inflow=summed(inflow),
        formed=summed(zone.formed) if len(zone.formed) and not len(zone.gas_mass) else _NOT_GIVEN,
        gas_mass=_NOT_GIVEN,
        efficiency=summed(zone.efficiency * np.diff(zone.time)) / np.diff(time),
    )
