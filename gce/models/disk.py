"""`disk`: rings that exchange gas and stars."""

from collections.abc import Callable
from functools import cache, partial

from astropy.table import Table

from gce.analysis import disk as tables
from gce.analysis.disk_census import distributions, usual_regions
from gce.analysis.disk_mock import mock_catalogue
from gce.analysis.disk_observer import DiskObserver
from gce.inputs.disk import disk_of, ring_edges
from gce.inputs.population import Stars, stars_for
from gce.progress import Progress
from gce.result import Result
from gce.settings.disk import DiskSettings
from gce.zones.disk import DiskTrack
from gce.zones.disk_continuum import solve_disk
from gce.zones.draining import refined_grid
from gce.zones.migration import Spread


def solved(settings: DiskSettings, progress: Progress | None = None) -> tuple[DiskTrack, Stars, dict[str, Table]]:
    """With the tables that stand in for functions in a saved run."""
    stars, (time, run_steps) = stars_for(settings), refined_grid(settings.time, settings.steps)
    disk, sampled = disk_of(settings, stars, time)
    spread = Spread(**dict(settings.migration))
    return solve_disk(disk, stars.response, spread, ring_edges(settings), run_steps, progress), stars, sampled


def run_disk(settings: DiskSettings, progress: Progress | None = None) -> Result:
    observer = DiskObserver(settings)
    settings = observer.settings
    track, stars, sampled = solved(settings, progress)
    census, solar, sun = observer.census(settings, track), stars.solar, settings.rings.solar_radius
    today, profiles = tables.today(track, solar), cache(lambda: tables.through_time(track, stars.response, solar))
    makers: dict[str, Callable[[], Table]] = {
        "rings": lambda: tables.as_table(today),
        "evolution": lambda: tables.evolution(profiles()),
        "history": lambda: tables.history(track, profiles(), solar, sun),
        "stars": lambda: mock_catalogue(census, settings.seed),
        "distributions": lambda: distributions(census, usual_regions(sun)),
    }
    results = tables.summary(track, today, solar, sun) | {"mass_error": track.mass_error}
    for data in observer.data:
        results |= data.scores(census)
        makers |= {name: partial(make, census) for name, make in data.tables().items()}
    if observer.data:
        results["log_likelihood"] = observer.log_likelihood(census)
    if observer.selection and callable(settings.survey.selection):
        sampled["survey.selection"] = observer.selection.table()
    return Result("disk", settings, results, makers, sampled)
