"""`one-zone`, a galaxy with inflow and outflow, and `closed-box`, its special case without either."""

from collections.abc import Callable
from functools import cache

import numpy as np
from astropy.table import Table

from gce.analysis import mdf, zones
from gce.analysis.origins import origins
from gce.arrays import Floats, Ints
from gce.errors import InputError
from gce.inputs.histories import exponential_steps
from gce.inputs.population import Stars, stars_for
from gce.inputs.zones import open_zone, scheme_of
from gce.progress import Progress, part_of
from gce.result import Result
from gce.settings.zones import ClosedBoxSettings, OneZoneSettings, ZoneSettings
from gce.stars.response import Response
from gce.zones.draining import refined_grid
from gce.zones.stripping import stripped
from gce.zones.zone import INFLOW, Track, Zone, closed_zone
from gce.zones.zone_continuum import solve_continuum
from gce.zones.zone_particles import for_particles, solve_particles


def run_closed_box(settings: ClosedBoxSettings, progress: Progress | None = None) -> Result:
    """The paper's section 4.1.2: Ψ ∝ exp(-tau t), of a size that would leave g1 of the gas if none returned."""
    stars = stars_for(settings)
    time, edges = refined_grid(settings.time, settings.steps)
    formed = exponential_steps(time, settings.tau)
    formed *= (1.0 - settings.g1) * settings.mass / formed.sum()
    zone = closed_zone(time, settings.mass, stars.solar.mixture(settings.z, settings.o_fe), formed)
    return _solve("closed-box", settings, stars, zone, edges, {}, progress)


def run_one_zone(settings: OneZoneSettings, progress: Progress | None = None) -> Result:
    stars = stars_for(settings)
    time, edges = refined_grid((settings.stripping_time or settings.time) - settings.start, settings.steps)
    zone, sampled = open_zone(settings, stars, settings.start + time)
    if not zone.initial_mass + zone.inflow.sum() + zone.gas_mass.sum() > 0:
        raise InputError("there is never any gas; give it an amplitude, or set initial_gas.mass", settings.drive)
    try:
        return _solve("one-zone", settings, stars, zone, edges, sampled, progress)
    except InputError as impossible:
        raise InputError(impossible.problem, settings.drive) from None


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
        coarse = for_particles(zone, reference.flows[:, INFLOW].copy(), edges)
        stage = part_of(progress, 0.5, 1.0, "particles")
        track = solve_particles(coarse, stars.response, settings.n, scheme_of(settings), stage)

    initial, unstripped = zone.first_composition, reference
    if zone.time[-1] < settings.time * (1 - 1e-12):
        track, reference = (stripped(one, stars.response, settings.time, settings.seed) for one in (track, reference))
        track_edges, edges = (np.append(rows, rows[-1] + 1) for rows in (track_edges, edges))

    def tagged(response: Response, tag: Callable[[Floats], Floats]) -> Track:
        first, inflowing = tag(zone.initial_composition), tag(zone.inflow_composition)
        return solve_continuum(zone._replace(initial_composition=first, inflow_composition=inflowing), response)

    reference_history = cache(lambda: zones.history(reference, edges, initial, solar))
    makers: dict[str, Callable[[], Table]] = {
        "history": (lambda: zones.history(track, track_edges, initial, solar)) if by_particles else reference_history,
        "reference": reference_history,
        "stars": lambda: zones.stars(track, solar),
        "mdf": lambda: mdf.table(track, reference, solar),
    }
    if solar.elements:
        makers["origins"] = lambda: origins(stars, unstripped, settings.time, tagged)
    results = zones.final_state(track, initial, solar)
    results["mdf_distance"] = mdf.distance(track, reference, solar) if by_particles else 0.0
    results["mass_error"] = max(track.mass_error, reference.mass_error)
    return Result(command, settings, results, makers, sampled)
