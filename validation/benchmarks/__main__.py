"""Time gce beside its peers, print each ratio beside its target, and exit with 1 on a miss. Keep the machine idle."""

from pathlib import Path

import click

from validation.benchmarks import cosmo, disk, elements, fit, gas, peers, ranks, scaling, startup, sweep, zones
from validation.report import DOCS, SCRATCH, run_topics

_TOPICS = {
    "zones": zones.check,
    "elements": elements.check,
    "startup": startup.check,
    "disk": disk.check,
    "gas": gas.check,
    "sweep": sweep.check,
    "fit": fit.check,
    "cosmo": cosmo.check,
    "scaling": scaling.check,
    "ranks": ranks.speed,
    "memory": ranks.memory,
    "projection": ranks.projection,
    "dark_peer": peers.dark_matter,
    "peers": peers.check,
}
_PATH = click.Path(exists=True, path_type=Path)


@click.command(help=__doc__)
@click.argument("topics", nargs=-1, type=click.Choice(tuple(_TOPICS)))
@click.option("--reference", type=_PATH, help="The folder of outside data.")
@click.option("--run", type=_PATH, help="The folder of a finished cosmological run, for threads and ranks.")
@click.option("--coarse-run", type=_PATH, help="One of the same box with fewer particles.")
@click.option("--gadget", type=_PATH, help="A GADGET-4 binary for periodic TreePM.")
@click.option("--gadget-stars", type=_PATH, help="One with cooling and star formation too.")
@click.option("--treecool", type=_PATH, help="Its TREECOOL table.")
@click.option("--swift", type=_PATH, help="A SWIFT binary with SPHENIX.")
@click.option("--first-release", type=_PATH, help="The `gce` command of release 0.1.0, for the first run.")
@click.option("--update-docs", is_flag=True, help="Write the tables into docs/performance.md.")
def benchmark(topics: tuple[str, ...], update_docs: bool, **paths: Path | None) -> None:
    if paths["gadget_stars"] and not paths["treecool"]:
        raise click.UsageError("--gadget-stars needs --treecool")
    chosen, given = (
        {name: _TOPICS[name] for name in topics or _TOPICS},
        {name: path for name, path in paths.items() if path},
    )
    raise SystemExit(run_topics(chosen, given, SCRATCH, DOCS / "performance.md" if update_docs else None))


benchmark()
