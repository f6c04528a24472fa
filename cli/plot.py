"""`gce plot`."""

from pathlib import Path

import click

from gce import commands
from gce.errors import InputError
from gce.io import runs


@click.command(help="Draw the figures of a saved run again. Given several runs, overlay them.")
@click.argument("folders", metavar="RUN...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--figure", "names", metavar="NAME", multiple=True, help="Only this figure. Repeatable.")
@click.option(
    "--label", "labels", metavar="TEXT", multiple=True, help="One for each run, in order.  [default: how they differ]"
)
@click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="[default: a new folder under runs/]")
@click.option("--force", is_flag=True, help="Replace figures of the same names in --out. Its other files stay.")
@click.option("--pdf", is_flag=True, help="Save the figures as PDF too.")
@click.option("--quiet", "-q", is_flag=True, help="Print only warnings and errors.")
def plot(
    folders: tuple[Path, ...], names: tuple[str, ...], labels: tuple[str, ...], out: Path | None, force: bool,
    pdf: bool, quiet: bool,
) -> None:  # fmt: skip
    for folder in folders:
        if not (folder / runs.SUMMARY).is_file():
            raise InputError(f"is not the folder of a finished run: it has no {runs.SUMMARY}", where=str(folder))
    from gce.result import load

    results = [load(folder) for folder in folders]
    with runs.claimed(out, "plot", force) as target:
        try:
            written = commands.plotter().save(
                results, target, ("png", "pdf") if pdf else ("png",), names, labels or None
            )
        except InputError:
            raise
        except (AttributeError, LookupError, ValueError) as error:
            problem = f"cannot be drawn; has a table been changed? ({type(error).__name__}: {error})"
            raise InputError(problem, where=", ".join(map(str, folders))) from None
    if not written:
        raise InputError("there is nothing to draw", where=", ".join(map(str, folders)))
    if not quiet:
        click.echo(f"Saved {', '.join(path.name for path in written)} in {target}")
