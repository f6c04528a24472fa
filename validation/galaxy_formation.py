"""Score finished runs of the `galaxies` preset, each a folder or a snapshot, against observed galaxies."""

import warnings
from pathlib import Path

import click
from astropy.table import vstack

import gce
from validation.formation import efficiency


@click.command(help=__doc__)
@click.argument("runs", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--reference", required=True, type=click.Path(exists=True, path_type=Path), help="The outside data.")
@click.option("--calibration", is_flag=True, help="Print the stellar-to-halo mass offsets and nothing else.")
def score(runs: tuple[Path, ...], reference: Path, calibration: bool) -> None:
    warnings.simplefilter("ignore", gce.GceWarning)
    last = {str(run): max(run.glob("snapshot_*.hdf5")) if run.is_dir() else run for run in runs}
    samples = {str(path): gce.galaxies(path, detailed=0).haloes for path in last.values()}
    if len(samples) > 1:
        samples["Pooled"] = vstack(list(samples.values()))
    efficiency.print_offsets(samples, reference / efficiency.BEHROOZI)


score()
