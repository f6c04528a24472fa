"""One simulation on real MPI ranks. validation/checks/ranks.py has the full-size versions."""

import math
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest

import gce
from gce.cosmo.snapshot import DARK, GAS, STAR
from gce.cosmo.state import WIND
from gce.cosmo.units import GRAVITY, TIME_GYR
from gce.io.checkpoints import load_checkpoint
from gce.io.gadget.writing import write_snapshot
from gce.species import C12, FE, H
from validation import experiments
from validation.checks.ranks import first_forces, sedov_errors, sedov_run
from validation.ewald import direct_acceleration, ewald_acceleration
from validation.launching import mpiexec, simulate_on

pytest.importorskip("mpi4py")

COUNTS = (1, 3, 8)
# Fewer planes than the most ranks, so some start with nothing.
SEEDED = {"initial_conditions": {"n": 6}, "output": {"redshifts": [20]}}
WINDS = {
    "preset": "galaxies",
    "initial_conditions": {"box_size": 1.5, "n": 12, "redshift": 20},
    "cosmology": {"sigma8": 1.2},
    "star_formation": {"threshold": 1e-26},
    "output": {"redshifts": [4, 3.99, 3.7]},
}
ZOOM = {
    "initial_conditions": {"box_size": 2.0, "n": 16},
    "zoom": {"refinement": 4, "mass": 4e10, "mass_tolerance": 0.9},
    "output": {"redshifts": [20]},
}
DISK = {
    "preset": "isolated-disk",
    "isolated_disk": {name: {"particles": 400} for name in ("halo", "bulge", "stars", "gas")},
    "output": {"times": [0]},
}
CONFIG = "[initial_conditions]\nbox_size = 1.5\nn = 8\n[output]\nredshifts = [15, 4]\ncheckpoint_interval = 0\n"


def clumps():
    """1500 dark particles in a unit box, most in two clumps, one of them across its corner."""
    random = np.random.default_rng(1)
    position = np.vstack(
        [random.random((500, 3)), random.normal(0, 0.03, (500, 3)), random.normal(0.5, 0.05, (500, 3))]
    )
    empty = experiments.gas_at(position % 1, 1.0, 0.0, np.ones(3))
    return replace(
        empty, kind=np.full(1500, DARK), energy=np.zeros(0), composition=np.zeros((0, 13)), birth=np.zeros(0)
    )


def stars_beside_gas():
    """Gas with a wave of iron in one eighth of a box, and stars of 1 Gyr in the rest, on ranks with no gas."""
    position = 100 * experiments.close_packed(6, 6, 6) + np.random.default_rng(1).normal(0, 3, (864, 3))
    initial = experiments.gas_at(position, 1e-3, 100.0, np.full(3, 600.0), time=1 / TIME_GYR)
    initial.kind[(initial.position > 300).any(axis=1)] = STAR
    initial.composition[:, [FE, H]] += 1e-3 * np.outer(1 + np.sin(initial.position[:, 0] / 50), [1, -1])
    return initial


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The folder of a run, by its number of ranks and its name."""
    folder = tmp_path_factory.mktemp("ranks")
    for name, initial in (("clumps", clumps()), ("stars", stars_beside_gas())):
        write_snapshot(replace(initial, expanding=False), folder / f"{name}.hdf5")
    at_rest = experiments.STATIC | {"initial_conditions": {"file": folder / "clumps.hdf5"}, "output": {"times": [0]}}
    dark = {"initial_conditions": ZOOM["initial_conditions"] | {"gas": False}, "output": {"redshifts": [3]}}
    simulate_on(1, dark | {"out": folder / "parent"})
    settings = {
        "seeded": SEEDED,
        "periodic": at_rest | {"gravity": {"softening": 0.002}},
        "open": at_rest | {"gravity": {"softening": 0.002}, "boundaries": "open"},
        "sedov": sedov_run(12, folder),
        "stars": experiments.STATIC
        | {"initial_conditions": {"file": folder / "stars.hdf5"}, "output": {"times": [1.06]}}
        | {
            "diffusion": {"coefficient": "2e3 kpc2/Gyr", "interval": 0, "shared_ejecta": True},
            "time_step": {"max": 0.25},
        },
        "disk": DISK,
        "zoom": ZOOM | {"zoom": ZOOM["zoom"] | {"parent": folder / "parent"}},
    }
    # One rank runs as far as the first snapshot, at z = 4.
    begun = {"out": folder / "begun", "stop_after": 0, **WINDS}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gce.models.cosmo_run.output_moments", lambda *_: [-math.log1p(4)])
        simulate_on(1, begun | {"stop_after": None})
    for count in COUNTS:
        jobs = [one | {"out": folder / f"{count}-{name}"} for name, one in settings.items()]
        jobs = jobs[:-2] if count == 8 else jobs  # the disk and the zoom
        for name, stops in (("step", [0]), ("winds", [None]), ("stopped", [0, 0, 0, None]))[: 3 if count == 3 else 1]:
            shutil.copytree(folder / "begun", out := folder / f"{count}-{name}")
            jobs += [begun | {"out": out, "resume": True, "stop_after": stop} for stop in stops]
        simulate_on(count, *jobs)
    return lambda count, name: folder / f"{count}-{name}"


def last_snapshot(run):
    return experiments.opened(sorted(run.glob("snapshot_*.hdf5"))[-1])


@pytest.mark.parametrize("count", COUNTS[1:])
def test_a_seed_gives_the_same_initial_conditions_and_tables(runs, count):
    alone, shared = last_snapshot(runs(1, "seeded")), last_snapshot(runs(count, "seeded"))
    assert np.array_equal(shared.ids, np.arange(1, 2 * 6**3 + 1))
    assert shared.position == pytest.approx(alone.position, abs=1e-9)
    assert shared.velocity == pytest.approx(alone.velocity, abs=1e-12)
    assert shared.gas_extras["Density"] == pytest.approx(alone.gas_extras["Density"], rel=2e-3)
    one, many = gce.load(runs(1, "seeded")), gce.load(runs(count, "seeded"))
    assert (one.results["ranks"], many.results["ranks"]) == (1, count)
    assert many.maps["gas"].value == pytest.approx(one.maps["gas"].value, abs=0.002)
    assert many.phases["share"].sum() == pytest.approx(1)


@pytest.mark.parametrize("name", ["disk", "zoom"])
def test_a_disk_and_a_zoom_start_as_on_one_rank(runs, name):
    alone, shared = last_snapshot(runs(1, name)), last_snapshot(runs(3, name))
    assert np.array_equal(shared.ids, alone.ids) and np.array_equal(shared.mass, alone.mass)
    # A zoom's patch is in single precision.
    assert np.abs(shared.position - alone.position).max() <= 1e-4 * (name == "zoom")
    assert np.abs(shared.velocity - alone.velocity).max() <= 1e-5 * np.abs(alone.velocity).max() * (name == "zoom")
    one, many = first_forces(runs(1, name)), first_forces(runs(3, name))
    assert np.median(np.linalg.norm(many - one, axis=1) / np.linalg.norm(one, axis=1)) < 0.005
    assert gce.load(runs(3, name)).tables.keys() == gce.load(runs(1, name)).tables.keys()


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize("boundaries", ["periodic", "open"])
def test_forces_agree_with_exact_sums(runs, count, boundaries):
    initial = clumps()
    sources = initial.position[::10], initial.position, GRAVITY * initial.mass
    exact = (
        ewald_acceleration(*sources, 1.0, 0.002) if boundaries == "periodic" else direct_acceleration(*sources, 0.002)
    )
    errors = np.linalg.norm(first_forces(runs(count, boundaries))[::10] - exact, axis=1) / np.linalg.norm(exact, axis=1)
    assert np.sqrt(np.mean(errors**2)) < 0.005 and errors.max() < 0.02
    energies = [gce.load(runs(ranks, boundaries)).history["potential_energy"][0] for ranks in (1, count)]
    assert energies[1] == pytest.approx(energies[0], rel=2e-3)


@pytest.mark.parametrize("count", COUNTS[1:])
def test_a_blast_crosses_the_borders(runs, count):
    alone, shared = last_snapshot(runs(1, "sedov")), last_snapshot(runs(count, "sedov"))
    assert sedov_errors(runs(count, "sedov"))[1] == pytest.approx(1, abs=0.15)
    assert gce.load(runs(count, "sedov")).results["energy_error"] < 0.02
    assert shared.gas_extras["Density"] == pytest.approx(alone.gas_extras["Density"], rel=0.02)


@pytest.mark.parametrize("count", COUNTS[1:])
def test_ejecta_and_diffusion_cross_the_borders(runs, count):
    alone, shared = last_snapshot(runs(1, "stars")), last_snapshot(runs(count, "stars"))
    assert gce.load(runs(count, "stars")).results["mass_error"] < 1e-12
    assert np.array_equal(shared.ids, alone.ids) and alone.composition[alone.kind == GAS, C12].min() > 0
    assert shared.composition[:, [FE, C12]] == pytest.approx(alone.composition[:, [FE, C12]], rel=0.01)


@pytest.mark.parametrize("count", COUNTS[1:])
def test_a_checkpoint_with_winds_goes_on_with_other_ranks(runs, count):
    alone, shared = (load_checkpoint(runs(ranks, "step"))[0] for ranks in (1, count))
    assert np.sum(alone.bodies.kind == WIND) and gce.load(runs(count, "step")).results["mass_error"] < 1e-12
    rows = [np.argsort(state.bodies.ids)[: alone.baryon_count] for state in (alone, shared)]
    assert np.array_equal(alone.bodies.kind[rows[0]], shared.bodies.kind[rows[1]])
    assert shared.gas.density[rows[1]] == pytest.approx(alone.gas.density[rows[0]], rel=0.02)
    assert shared.bodies.velocity[rows[1]] == pytest.approx(alone.bodies.velocity[rows[0]], abs=0.5)


def test_resuming_on_the_same_ranks_is_bit_exact(runs):
    for name in ("snapshot_002.hdf5", "history.ecsv"):
        assert (runs(3, "stopped") / name).read_bytes() == (runs(3, "winds") / name).read_bytes()
    assert gce.load(runs(3, "winds")).results["mass_error"] < 1e-12
    assert len(gce.galaxies(runs(3, "winds") / "snapshot_002.hdf5", min_stars=4, detailed=0).haloes)


def test_one_rank_resumes_a_checkpoint_of_eight_and_finds_damage_in_any_piece(runs):
    shutil.copytree(runs(8, "step"), "run")
    with h5py.File("run/checkpoint.hdf5", "r+") as file:
        file["bodies/velocity"][-1, 0] += 1e-9
    with pytest.warns(gce.GceWarning, match="checksum"):
        assert load_checkpoint(Path("run"))[0].step < load_checkpoint(runs(8, "step"))[0].step
    shutil.copytree(runs(8, "step"), "whole")
    result = gce.simulate(out="whole", resume=True, plot=False, **WINDS)
    assert result.results["finished"] and result.results["mass_error"] < 1e-12


def started(ranks, *arguments):
    command = [*mpiexec(ranks), sys.executable, "-m", "gce", "cosmo", *arguments, "--out", "run", "--no-plot"]
    return subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def test_bad_input_on_one_rank_ends_all_with_one_message(runs, write):
    shutil.copy(runs(1, "open").parent / "clumps.hdf5", "ics.hdf5")
    with h5py.File("ics.hdf5", "r+") as file:
        file["PartType1/Coordinates"][1400, 1] = np.nan
    config = 'expansion = false\ninitial_conditions.file = "ics.hdf5"\noutput.times = [0]\n'
    output, error = (process := started(2, write("bad.toml", config))).communicate(timeout=120)
    assert process.returncode == 2 and not output and not Path("run").exists()
    assert error.count("\n") == 1 and "ics.hdf5: PartType1/Coordinates" in error and "row 1400" in error


def test_a_rank_that_dies_or_is_stopped_ends_all_and_the_run_resumes(runs, write):
    config = write("small.toml", CONFIG)
    for stop, options in ((signal.SIGKILL, ()), (signal.SIGTERM, ("--resume",))):
        process, checkpoint = started(2, config, *options), Path("run/checkpoint.hdf5")
        before = checkpoint.exists() and checkpoint.stat().st_mtime_ns
        while process.poll() is None and not (list(Path("run").glob("history.ecsv")) and newer(checkpoint, before)):
            time.sleep(0.01)
        ranks = [child for child in psutil.Process(process.pid).children(recursive=True) if "cosmo" in child.cmdline()]
        ranks[-1].send_signal(stop)
        error = process.communicate(timeout=60)[1]
        assert process.returncode and not psutil.wait_procs(ranks, timeout=10)[1]
        assert load_checkpoint(Path("run"))[0].history
    assert error.count("gce: error") == 1 and "stopped by SIGTERM" in error and "--resume" in error
    assert gce.simulate(config, out="run", resume=True, plot=False).results["finished"]


def newer(path, before):
    try:
        return path.stat().st_mtime_ns != before
    except FileNotFoundError:
        return False


def test_mpiexec_without_the_extra_is_refused_unless_the_runs_are_independent(command, write, monkeypatch):
    for name, value in {"PMI_RANK": "0", "PMI_SIZE": "4", "MPI_LOCALNRANKS": "4"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("gce.machine.launchers.find_spec", lambda _: None)
    arguments = "cosmo", write("small.toml", CONFIG), "--stop-after", "0s", "--no-plot"
    status, _, error = command(*arguments)
    assert status == 2 and "mpi4py is not installed" in error and not Path("runs").exists()
    assert command(*arguments, "--no-mpi")[0] == 0
