"""`one-zone`, a galaxy with inflow and outflow, and `closed-box`, its special case without either."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from astropy.table import Table

from gce.analysis import mdf, zones
from gce.analysis.observer import Observer
from gce.analysis.origins import origins
from gce.arrays import Floats, Ints
from gce.errors import InputError
from gce.inputs.population import Stars, stars_for
from gce.inputs.zones import duration_of, scheme_of, zone_for
from gce.progress import Progress, part_of
from gce.result import Result
from gce.settings.zones import ClosedBoxSettings, OneZoneSettings, SurveyedZone, ZoneSettings
from gce.stars.response import Response
from gce.zones.draining import refined_grid
from gce.zones.stripping import stripped
from gce.zones.zone import INFLOW, Track, Zone
from gce.zones.zone_continuum import solve_continuum
from gce.zones.zone_particles import for_particles, solve_particles


def run_closed_box(settings: ClosedBoxSettings, progress: Progress | None = None) -> Result:
    return _run("closed-box", settings, progress)


def run_one_zone(settings: OneZoneSettings, progress: Progress | None = None) -> Result:
    return _run("one-zone", settings, progress)


def particles_of(
    settings: ZoneSettings, stars: Stars, zone: Zone, continuum: Track, edges: Ints, progress: Progress | None = None
) -> Track:
    """On the continuum's steps `edges`, with the inflow that it found."""
    coarse = for_particles(zone, continuum.flows[:, INFLOW].copy(), edges)
    return solve_particles(coarse, stars.response, settings.n, scheme_of(settings), progress)


class _Solved(NamedTuple):
    """`edges` are the run's steps among those of the continuum, `reference`. Without particles, that is `track` too."""

    stars: Stars
    zone: Zone
    sampled: dict[str, Table]
    edges: Ints
    reference: Track
    track: Track


def _solve(settings: ZoneSettings, progress: Progress | None) -> _Solved:
    stars, (time, edges) = stars_for(settings), refined_grid(duration_of(settings), settings.steps)
    (zone, sampled), by_particles = zone_for(settings, stars, time), settings.method != "continuous"
    try:
        stage = part_of(progress, 0.0, 0.5 if by_particles else 1.0, "continuum")
        reference = track = solve_continuum(zone, stars.response, stage)
        if by_particles:
            track = particles_of(settings, stars, zone, reference, edges, part_of(progress, 0.5, 1.0, "particles"))
    except InputError as impossible:
        raise InputError(impossible.problem, getattr(settings, "drive", impossible.setting)) from None
    return _Solved(stars, zone, sampled, edges, reference, track)


def _run(command: str, settings: SurveyedZone, progress: Progress | None) -> Result:
    observer = Observer(settings) if settings.observed or not settings.is_default("survey") else None
    # A survey sees whole elements. If it needs no new columns, the run's own keep their meaning.
    if observer and (settings.elements or set(observer.settings.elements) - {"O", "Fe"}):
        settings = observer.settings
    stars, zone, sampled, edges, reference, track = _solve(settings, progress)
    solar, by_particles = stars.solar, settings.method != "continuous"
    track_edges = np.arange(settings.steps + 1) if by_particles else edges
    scores: dict[str, float] = {}
    observations: dict[str, Callable[[], Table]] = {}
    if observer:
        seen = track if settings == observer.settings else _solve(observer.settings, None).track
        scores, observations = _observed(observer, seen)
        if observer.selection and callable(settings.survey.selection):
            sampled["survey.selection"] = observer.selection.table()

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
    results |= zones.stellar_means(track, solar) | scores
    return Result(command, settings, results, makers | observations, sampled)


def _observed(observer: Observer, track: Track) -> tuple[dict[str, float], dict[str, Callable[[], Table]]]:
    locus, ages = observer.timed_locus(observer.settings, track)
    tables: dict[str, Callable[..., Table]] = {
        "track": partial(observer.track_table, ages=ages),
        "distributions": observer.distributions,
    }
    tables |= {"mock": observer.mock} if observer.settings.survey.mock else {}
    tables |= {"observed": observer.observed_table} if observer.stars else {}
    makers: dict[str, Callable[[], Table]] = {name: partial(make, locus) for name, make in tables.items()}
    return observer.scores(locus) if observer.stars else {}, makers
