"""Print each measured value beside its tolerance, draw the figures, and exit with 1 on a miss."""

from importlib import import_module
from pathlib import Path

import click

from validation.report import DOCS, SCRATCH, run_topics

_TOPICS = (
    "stars",
    "starmatrix",
    "closed_box",
    "one_zone",
    "vice",
    "elements",
    "vice_elements",
    "fitting",
    "multizone",
    "disk",
    "cooling",
    "ultraviolet",
    "diffusion",
    "gravity",
    "zoom",
    "hydrodynamics",
    "modern_sph",
    "snapshots",
    "simulations",
    "ranks",
    "galaxies",
    "isolated_disk",
    "published_tables",
    "published_yields",
)


@click.command(help=__doc__)
@click.argument("topics", nargs=-1, type=click.Choice(_TOPICS))
@click.option("--reference", type=click.Path(exists=True, path_type=Path), help="The folder of outside data.")
@click.option("--update-docs", is_flag=True, help="Write the tables and figures into docs/, not runs/validation/.")
def validate(topics: tuple[str, ...], reference: Path | None, update_docs: bool) -> None:
    checks = {name: import_module(f"validation.checks.{name}").check for name in topics or _TOPICS}
    figures, page = (DOCS / "figures", DOCS / "validation.md") if update_docs else (SCRATCH, None)
    raise SystemExit(run_topics(checks, {"reference": reference} if reference else {}, figures, page))


validate()
