"""Rebuild the bundled tables from the source archives in a folder."""

from pathlib import Path

import click

from gce.errors import InputError
from gce.io.ecsv import write_ecsv

from . import agb, cooling, lifetimes, massive, observations, r_process, snia, solar, ultraviolet
from .archives import SHA256, Archive


@click.command(help=__doc__)
@click.argument("archives", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--out", type=click.Path(path_type=Path), default=Path(__file__).parents[1], help="Where to write.")
@click.option("--only", multiple=True, help="A module of the importer, such as solar; all by default.")
def rebuild(archives: Path, out: Path, only: tuple[str, ...]) -> None:
    try:
        starmatrix, vice, galcem, pydl, starfit, alexandria, spectra = (Archive(archives, name) for name in SHA256)
        # Cooling comes last, since its refit runs models on the other tables.
        groups = {
            "solar": solar.tables(galcem, starfit),
            "lifetimes": lifetimes.tables(galcem),
            "agb": agb.tables(starmatrix, vice, galcem, starfit),
            "massive": massive.tables(vice, galcem, starfit),
            "snia": snia.tables(vice),
            "r_process": r_process.tables(starfit),
            "observations": observations.tables(galcem, alexandria),
            "ultraviolet": ultraviolet.tables(spectra),
            "cooling": cooling.tables(archives, pydl),
        }
        if unknown := set(only) - groups.keys():
            raise InputError(f"{min(unknown)!r} is none of {', '.join(groups)}", where="--only")
        for name, table in (item for group in only or groups for item in groups[group]):
            path = out / f"{name}.ecsv"
            path.parent.mkdir(parents=True, exist_ok=True)
            write_ecsv(table, path)
            click.echo(f"{name}: {len(table)} rows")
    except InputError as error:
        raise click.UsageError(str(error)) from None


if __name__ == "__main__":
    rebuild()
