"""Score finished RUNS of the `galaxies` preset, one folder for each seed, and zooms, against observed galaxies."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click
from astropy.table import vstack

import gce
from validation.formation import boxes, efficiency
from validation.formation import zoom as zooms
from validation.formation.observed import Observed
from validation.formation.sample import FINDER, sample_of, today
from validation.report import DOCS, SCRATCH, Report, run_topics

_EXISTING = click.Path(exists=True, path_type=Path)


def _calibrate(runs: tuple[Path, ...], observed: Observed) -> None:
    samples = {str(run): gce.galaxies(today(run), **FINDER).haloes for run in runs}
    if len(samples) > 1:
        samples["Pooled"] = vstack(list(samples.values()))
    efficiency.print_offsets(samples, observed.efficiency)


@click.command(help=__doc__)
@click.argument("runs", nargs=-1, type=_EXISTING)
@click.option("--reference", type=_EXISTING, help="The folder of outside data, which RUNS need.")
@click.option("--calibration", is_flag=True, help="Print only the stellar-to-halo mass offsets. RUNS may be snapshots.")
@click.option("--half", type=_EXISTING, help="A run of half the resolution.")
@click.option("--zoom", type=_EXISTING, multiple=True, help="A zoom's folder. Repeatable.")
@click.option("--update-docs", is_flag=True, help="Write the tables into docs/feedback.md, and the figures.")
def score(
    runs: tuple[Path, ...], reference: Path | None, calibration: bool, half: Path | None, zoom: tuple[Path, ...],
    update_docs: bool,
) -> None:  # fmt: skip
    warnings.simplefilter("ignore", gce.GceWarning)
    topics: dict[str, Callable[[Report], None]] = {}
    if runs or calibration or not zoom:
        if not runs or not reference:
            raise click.UsageError("give RUNS and --reference")
        if calibration:
            return _calibrate(runs, Observed(reference))
        samples = [sample_of(run) for run in runs], sample_of(half) if half else None
        topics["formation_boxes"] = partial(boxes.check, *samples, Observed(reference))
    if zoom:
        topics["formation_zoom"] = partial(zooms.check, zoom)
    figures, page = (DOCS / "figures", DOCS / "feedback.md") if update_docs else (SCRATCH, None)
    raise SystemExit(run_topics(topics, {}, figures, page))


score()
