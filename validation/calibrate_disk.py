"""Fit `gce disk` to the Milky Way; its defaults are the medians. REFERENCE is the folder of outside data."""

import shutil
from pathlib import Path

import click

import gce
from validation import milky_way
from validation.report import SCRATCH


@click.command(help=__doc__)
@click.argument("reference", type=click.Path(exists=True, path_type=Path))
@click.option("--workers", type=int)
def calibrate(reference: Path, workers: int | None) -> None:
    folder = SCRATCH / "calibrate-disk"
    folder.mkdir(parents=True, exist_ok=True)
    milky_way.fitted_distributions(reference / "stars").write(folder / "distributions.csv", overwrite=True)
    milky_way.fitted_profile(reference / "stars").write(folder / "profile.csv", overwrite=True)
    config = shutil.copy(Path(__file__).with_name("milky_way.toml"), folder)
    result = gce.fit(config, workers=workers, out=folder / "fit", force=True)
    result.parameters["name", "best", "low", "median", "high", "at_edge"].pprint_all()
    click.echo(result.results)


if __name__ == "__main__":
    calibrate()
