"""`disk`: rings that exchange gas and stars."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from astropy.table import Table

from gce.analysis import disk as tables
from gce.analysis.disk_survey import Survey, distributions, mock_catalogue, usual_regions
from gce.arrays import Ints
from gce.inputs.disk import disk_of, ring_edges
from gce.inputs.population import Stars, stars_for
from gce.progress import Progress
from gce.result import Result
from gce.settings.disk import DiskSettings
from gce.zones.disk_continuum import solve_disk
from gce.zones.disk_stars import Heights
from gce.zones.draining import refined_grid
from gce.zones.migration import Spread


class Solved(NamedTuple):
    stars: Stars
    survey: Survey
    edges: Ints  # which of the solver's steps are the run's
    sampled: dict[str, Table]


def solved(settings: DiskSettings, progress: Progress | None = None) -> Solved:
    stars = stars_for(settings)
    time, edges = refined_grid(settings.time, settings.steps)
    disk, sampled = disk_of(settings, stars, time)
    track = solve_disk(disk, stars.response, Spread(**dict(settings.migration)), ring_edges(settings), progress)
    weights = np.ascontiguousarray(track.surviving.T)
    return Solved(stars, Survey(track, stars.solar, Heights(**dict(settings.heights)), weights), edges, sampled)


def run_disk(settings: DiskSettings, progress: Progress | None = None) -> Result:
    stars, survey, edges, sampled = solved(settings, progress)
    track, solar, sun = survey.track, stars.solar, settings.rings.solar_radius
    today = tables.today(track, solar, edges)
    profiles = cache(lambda: tables.through_time(track, stars.response, solar, edges))
    makers: dict[str, Callable[[], Table]] = {
        "rings": lambda: tables.as_table(today),
        "evolution": lambda: tables.evolution(profiles()),
        "history": lambda: tables.history(track, edges, profiles(), solar, sun),
        "stars": lambda: mock_catalogue(survey, settings.n, settings.seed),
        "distributions": lambda: distributions(survey, usual_regions(sun)),
    }
    results = tables.summary(track, today, solar, sun)
    results["mass_error"] = track.mass_error
    return Result("disk", settings, results, makers, sampled)
