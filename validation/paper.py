"""Run the paper's simulations in FOLDER, or go on with them, and set its claims beside what they give."""

from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
from astropy.table import Table

import gce
from gce import commands
from gce.io.ecsv import write_ecsv
from gce.presets import PRESETS
from validation.report import DOCS, SCRATCH, Report, run_topics

_VARIANTS: dict[str, dict[str, Any]] = {
    "zeta": {},
    "ztot": {"cooling": {"model": "ztot"}},
    "no-qij": {"ejecta": "solar-scaled"},
}
_NO_HEAVY_STARS: dict[str, Any] = {"snii_max_mass": 40, "collapse_ejecta": "nothing"}
_READINGS_SIZE = 36
_PAPER_SIZE, _FEWEST_STARS, _SIGNIFICANT = 64, 64, 3.0


def _finished(folder: Path, **settings: Any) -> gce.Result:
    if (folder / "summary.json").exists() and (run := gce.load(folder)).results["finished"]:
        return run
    return gce.simulate(out=folder, resume=(folder / "config.toml").exists(), **settings)


def _variant(folder: Path, name: str, n: int) -> gce.Result:
    gravity = {"softening": PRESETS["cosmo-paper"][1]["gravity"]["softening"] * _PAPER_SIZE / n}
    physics = _VARIANTS.get(name, _NO_HEAVY_STARS)
    return _finished(folder / f"{name}-{n}", gravity=gravity, initial_conditions={"n": n}, **physics)


def _last_snapshot(run: gce.Result) -> Path:
    assert run.folder is not None
    return max(run.folder.glob("snapshot_*.hdf5"))


def _keep(report: Report, result: gce.Result, prefix: str, *figures: str) -> None:
    for name in figures:
        with report.figure(f"{prefix}_{name}") as figure:
            commands.figures(result.command)[name](figure, result)
    if result.command == "galaxies":
        catalogues = report.figures.parent / "catalogues"
        catalogues.mkdir(exist_ok=True)
        write_ecsv(result.galaxies, catalogues / f"{prefix}.ecsv")


def full_size(folder: Path, report: Report) -> None:
    run = _variant(folder, "zeta", _PAPER_SIZE)
    found = gce.galaxies(_last_snapshot(run), labels=["zeta"])
    _keep(report, run, "paper", "projections", "phases", "star_formation")
    _keep(report, found, "paper", "sample", "galaxy_1")
    fewest = found.settings["min_elliptical"]
    large = found.galaxies[found.galaxies["star_particles"] + found.galaxies["gas_particles"] >= fewest]
    chosen = large[large["elliptical"]]

    def span(column: str, style: str) -> str:
        return f"{chosen[column].min():{style}} to {chosen[column].max():{style}}"

    report.note(f"Galaxies of at least {fewest:,} baryon particles", len(large))
    report.note("The elliptical-like ones among them", len(chosen), beside="8")
    report.note("Their stellar masses", span("stellar_mass", ".2g") + " Msun", beside="3e10 to 1.5e11")
    report.note("The heaviest: stars born in the first 3 Gyr", chosen["early_share"][0], "%", "most")
    report.note("The same for all of them", span("early_share", ".0%"))
    report.note("The heaviest: central [O/H]", f"{chosen['O_H_central'][0]:+.2f}", beside="about +0.2")
    report.note("The same for all of them", span("O_H_central", "+.2f"))
    report.note("Baryons in stars, in the whole box", 1 - run.history["gas_fraction"][-1], "%")
    report.at_most("Largest budget error", run.results["mass_error"], 1e-9)
    phases = np.isin(run.timings["phase"], ("chemistry", "diffusion", "cooling"))
    report.at_most("Time in chemistry, diffusion and cooling", run.timings["share"][phases].sum(), 0.15, "%")


def variants(folder: Path, n: int, report: Report) -> None:
    runs = [_variant(folder, name, n) for name in _VARIANTS]
    found = gce.galaxies(*map(_last_snapshot, runs), labels=list(_VARIANTS))
    _keep(report, found, "variants", "sample", "galaxy_1")
    zeta = found.galaxies[(found.galaxies["run"] == "zeta") & (found.galaxies["star_particles"] >= _FEWEST_STARS)]
    small = zeta[len(zeta) // 2 :]
    for what, run, sample, column, claim in (
        ("Stellar mass of the lighter half", "ztot", small, "stellar_mass", "higher"),
        ("Stellar mass of all", "ztot", zeta, "stellar_mass", "higher"),
        ("r50/r90 of the lighter half", "ztot", small, "r50_r90", "lower"),
        ("[O/Fe] of all", "no-qij", zeta, "O_Fe", "lower"),
    ):
        difference = _difference(found.galaxies[found.galaxies["run"] == run], sample, column)
        report.note(f"{what}: {run} less zeta", difference, beside=claim)


def readings(folder: Path, report: Report) -> None:
    """With ejecta up to 100 Msun, as the paper's text has it, and with none above 40."""
    for label, name, stars in (("Ejecta to 100 Msun", "zeta", {}), ("None above 40 Msun", "no-heavy", _NO_HEAVY_STARS)):
        box = partial(gce.closed_box, None, method="continuous", steps=1000, **stars)
        report.note(
            f"{label}. Closed box with g1 = 0.4: final [O/H]", f"{box().results['O_H']:+.2f}", beside="about +0.23"
        )
        report.note("The same, ending at 40% gas", f"{_ending_at(0.4, stars):+.2f}", beside="about +0.23")
        run = _variant(folder, name, _READINGS_SIZE)
        found = gce.galaxies(_last_snapshot(run), detailed=0).galaxies[:5]
        for what, column in (("central", "O_H_central"), ("mean stellar", "O_H")):
            span = f"{found[column][0]:+.2f}; {found[column].min():+.2f} to {found[column].max():+.2f}"
            beside = "about +0.2" * (what == "central")
            report.note(
                f"2 × {_READINGS_SIZE}³: {what} [O/H] of the heaviest galaxy; of the top five", span, beside=beside
            )


def _ending_at(gas_fraction: float, stars: dict[str, Any]) -> float:
    """[O/H] of a closed box that has this much gas left, returned gas included."""
    history = gce.one_zone(
        None, method="continuous", drive="sfr", sf_law="none", sfr={"timescale": 5.0, "amplitude": 1.0}, eta=0,
        inflow_amplitude=0, initial_gas={"mass": _box_mass(gas_fraction, stars)}, **stars,
    ).history  # fmt: skip
    return float(history["O_H"][-1])


def _box_mass(gas_fraction: float, stars: dict[str, Any]) -> float:
    """The mass that leaves this gas fraction after Ψ = exp(-t/5 Gyr) Msun/yr."""
    locked = 1 - gce.closed_box(None, method="continuous", steps=1000, g1=0.0, **stars).results["gas_fraction"]
    return float(5e9 * -np.expm1(-13.8 / 5) * locked / (1 - gas_fraction))


def _difference(run: Table, zeta: Table, column: str) -> str:
    """A run less zeta, over their matched galaxies."""
    _, own, theirs = np.intersect1d(run["match"], zeta["galaxy"], return_indices=True)
    values = np.array([run[column][own], zeta[column][theirs]])
    values = values if column == "O_Fe" else np.log10(values)
    changes = (values[0] - values[1])[np.isfinite(values).all(axis=0)]
    error = changes.std(ddof=1) / np.sqrt(len(changes))
    verdict = "significant" if abs(changes.mean()) > _SIGNIFICANT * error else "not significant"
    return f"{changes.mean():+.3f} ± {error:.3f} dex in {len(changes)} galaxies: {verdict}"


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.argument("topics", nargs=-1, type=click.Choice(("full_size", "variants", "readings")))
@click.option("--n", default=_PAPER_SIZE, show_default=True, help="Particles a side in the variants.")
@click.option("--update-docs", is_flag=True, help="Write the tables, figures and catalogues into docs/.")
def experiment(folder: Path, topics: tuple[str, ...], n: int, update_docs: bool) -> None:
    every = {
        "full_size": partial(full_size, folder),
        "variants": partial(variants, folder, n),
        "readings": partial(readings, folder),
    }
    figures, page = (DOCS / "figures", DOCS / "paper.md") if update_docs else (SCRATCH / "figures", None)
    raise SystemExit(run_topics({name: every[name] for name in topics or every}, {}, figures, page))


experiment()
