"""One simulation on 1, 2, 3 and 8 MPI ranks: against exact solutions, and against the scatter of runs on one."""

import tempfile
import warnings
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

import gce
from gce.analysis.groups import haloes
from gce.analysis.periodic import offsets
from gce.arrays import Floats
from gce.cosmo.snapshot import Snapshot
from gce.cosmo.units import GRAVITY, TIME_GYR
from gce.io.checkpoints import load_checkpoint
from gce.io.gadget.writing import write_snapshot
from gce.settings.cosmo import Gravity
from validation import experiments
from validation.ewald import ewald_acceleration
from validation.exact import sedov_blast
from validation.launching import simulate_on
from validation.measures import group_masses, power_spectrum
from validation.report import Report

COUNTS = (1, 2, 3, 8)
_BOX, _SOFTENING, _SEDOV_TIME = 7000.0, 3.0, 0.06
_DARK = {"initial_conditions": {"n": 32, "gas": False}, "output": {"redshifts": [20, 0]}}
_WINDS = {
    "preset": "galaxies",
    "initial_conditions": {"box_size": 1.75, "n": 16},
    "cosmology": {"sigma8": 1.2},
    "output": {"redshifts": [49, 2]},
}
# The paper's physics forms many more stars, and so has far less scatter.
_STARS = {"initial_conditions": {"box_size": 1.75, "n": 16}, "cosmology": {"sigma8": 1.2}, "output": {"redshifts": [2]}}
_TOLERANCES = (1.0, 0.98, 0.99, 1.01, 1.02)  # factors on gravity's, which chaos turns into other runs of one box
_EDGES = np.array([0.5, 1.5, 2.5, 4.5, 8.5, 16.5, 32.5, 63.5])


def sedov_run(n: int, folder: Path) -> dict[str, Any]:
    """The blast starts where the curve's eight octants meet, so it crosses every border."""
    write_snapshot(replace(experiments.sedov_start(n), expanding=False), folder / "sedov.hdf5")
    start = {"initial_conditions": {"file": folder / "sedov.hdf5"}, "output": {"times": [_SEDOV_TIME * TIME_GYR]}}
    return experiments.STATIC | start


def sedov_errors(run: Path) -> tuple[float, float]:
    """The mean error of the density, and the radius of the densest 1% over the shock's."""
    final = experiments.opened(run / "snapshot_000.hdf5")
    radius, density = np.linalg.norm(final.position - 0.5, axis=1), final.gas_extras["Density"]
    exact, _, shock = sedov_blast(radius, _SEDOV_TIME)
    densest = radius[np.argsort(density)[-len(radius) // 100 :]].mean()
    return float(np.average(np.abs(density - exact), weights=1 / density)), float(densest / shock)


def first_forces(run: Path) -> Floats:
    """In the order of the ids."""
    loaded = load_checkpoint(run)
    assert loaded is not None
    bodies, field = loaded[0].bodies, loaded[0].field
    return np.asarray((field.acceleration + bodies.long_range)[np.argsort(bodies.ids)])


def check(report: Report) -> None:
    if not find_spec("mpi4py"):
        report.skip("Runs on several ranks", "pip install mpi4py mpich")
        return
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore", category=gce.GceWarning):
        folder = Path(scratch)
        for factor in _TOLERANCES:
            simulate_on(1, *_boxes(folder / f"{factor}", factor))
        sedov, first = sedov_run(32, folder), folder / "1.0"
        for count in COUNTS:
            place, starts = folder / f"{count}", [first / "dark" / f"snapshot_00{k}.hdf5" for k in (0, 1)]
            forces = [
                {
                    "initial_conditions": {"file": path},
                    "gravity": {"softening": _SOFTENING},
                    "out": place / f"forces_{z}",
                }
                | {"output": {"redshifts": [z]}}
                for path, z in zip(starts, (20, 0), strict=True)
            ]
            boxes = _boxes(place, 1.0) if count > 1 else []
            simulate_on(count, *forces, sedov | {"out": place / "sedov"}, *boxes)
        for z, path in zip((20, 0), starts, strict=True):
            _forces(report, folder, z, experiments.opened(path))
        _blasts(report, folder)
        _scatter(report, [folder / f"{factor}" for factor in _TOLERANCES], [folder / f"{n}" for n in COUNTS[1:]])


def _boxes(place: Path, factor: float) -> list[dict[str, Any]]:
    gravity = {"tolerance": factor * Gravity().tolerance}
    boxes: dict[str, dict[str, Any]] = {"dark": _DARK, "winds": _WINDS, "stars": _STARS}
    return [box | {"gravity": gravity, "out": place / name} for name, box in boxes.items()]


def _by_count(values: Any, form: str, counts: tuple[int, ...] = COUNTS) -> str:
    return ", ".join(f"{value:{form}} on {count}" for count, value in zip(counts, values, strict=True))


def _forces(report: Report, folder: Path, z: int, snapshot: Snapshot) -> None:
    chosen, positions = np.random.default_rng(1).permutation(len(snapshot.mass))[:1000], snapshot.position
    exact = GRAVITY * ewald_acceleration(positions[chosen], positions, snapshot.mass, _BOX, _SOFTENING)
    found = np.array([first_forces(folder / f"{count}" / f"forces_{z}")[chosen] for count in COUNTS])
    errors = np.linalg.norm(found - exact, axis=2) / np.linalg.norm(exact, axis=1)
    rms = np.sqrt(np.mean(errors**2, axis=1))
    report.at_most(f"Forces against Ewald summation at z = {z}, rms: {_by_count(rms, '.2%')}", rms.max(), 0.005, "%")
    report.at_most("The largest 99th percentile", np.percentile(errors, 99, axis=1).max(), 0.02, "%")


def _blasts(report: Report, folder: Path) -> None:
    runs = [folder / f"{count}" / "sedov" for count in COUNTS]
    errors, radii = np.transpose([sedov_errors(run) for run in runs])
    report.note("Sedov, 32³: mean error of the density", _by_count(errors, ".4f"))
    report.near(
        "Sedov: the worst radius of the densest 1% over the shock's", max(radii, key=lambda r: abs(r - 1)), 1, 0.05
    )
    report.at_most("Sedov: largest energy error", max(gce.load(run).results["energy_error"] for run in runs), 0.02, "%")


def _scatter(report: Report, alone: list[Path], shared: list[Path]) -> None:
    start, *starts = (experiments.opened(place / "winds" / "snapshot_000.hdf5") for place in (alone[0], *shared))
    for name in ("position", "velocity"):
        own = getattr(start, name)
        worst = max(np.abs(getattr(other, name) - own).max() for other in starts) / np.abs(own).max()
        report.at_most(f"Initial conditions from one seed: largest difference of a {name}", worst, 1e-12)
    winds, stars = ([gce.load(place / name).results for place in (*alone, *shared)] for name in ("winds", "stars"))
    report.at_most(
        "Largest budget error, with and without winds", max(one["mass_error"] for one in winds + stars), 1e-9
    )
    finals = [experiments.opened(place / "dark" / "snapshot_001.hdf5") for place in (*alone, *shared)]
    centres = _largest_groups(finals[0], 5)
    measures = {
        "Dark matter at z = 0: P(k)": [power_spectrum(final, _EDGES, 128) for final in finals],
        "The five largest groups' masses": [group_masses(final, centres)[0] for final in finals],
    }
    for physics, results in (("The paper's physics", stars), ("With winds", winds)):
        what = f"{physics}, z = 2: the stellar mass, of {results[0]['star_particles']} particles"
        measures[what] = [np.array([one["stellar_mass"]]) for one in results]
    for what, values in measures.items():
        ones, others = np.split(np.log(np.array(values)), [len(alone)])
        scatter = float(np.sqrt(ones.var(axis=0, ddof=1).mean()))
        apart = np.sqrt(((others - ones.mean(axis=0)) ** 2).mean(axis=1))
        what += f", from the mean on one rank: {_by_count(apart, '.2%', COUNTS[1:])}; over the scatter of {scatter:.2%}"
        report.at_most(what, apart.max() / scatter, 3, "×")
    found = gce.galaxies(shared[-1] / "winds" / "snapshot_001.hdf5", min_stars=10, detailed=0)
    report.at_least(f"Galaxies that `gce galaxies` finds in a snapshot of {COUNTS[-1]} ranks", len(found.galaxies), 1)


def _largest_groups(snapshot: Snapshot, count: int) -> Floats:
    positions, box = snapshot.wrapped(), np.full(3, _BOX)
    labels = haloes(positions, positions[:0], box, 0.2 * _BOX / len(positions) ** (1 / 3))[0]
    members = [positions[labels == label] for label in range(count)]
    return np.array([points[0] + offsets(points, points[0], box).mean(axis=0) for points in members])
