import errno
import signal
import subprocess
import sys
import threading
import time
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import h5py
import numba.extending
import numpy as np
import pytest

import gce
from gce.constants import GYR, NEWTON
from gce.cosmo import kicks
from gce.cosmo.background import Background
from gce.cosmo.integrator import Integrator
from gce.cosmo.snapshot import DARK, GAS, STAR
from gce.cosmo.units import DENSITY_CGS, ENERGY_CGS
from gce.io import checkpoints, shared_files
from gce.io.gadget.writing import write_snapshot
from gce.machine import openmp, teamwork
from gce.species import FE, OXYGEN, H
from validation import experiments

CONFIG = """
[initial_conditions]
box_size = "1.5 Mpc/h"
n = 12
[star_formation]
threshold = "1e-26 g/cm3"
[output]
redshifts = [4, 2.5]
checkpoint_interval = 0
"""
STATIC = {"expansion": False, "cosmology": {"h": 1.0}, "gravity": {"enabled": False}}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cosmo")
    (folder / "small.toml").write_text(CONFIG)
    return gce.simulate(folder / "small.toml", out=folder / "run")


def assert_same_run(folder, finished):
    for name in ("snapshot_000.hdf5", "snapshot_001.hdf5", "history.ecsv"):
        assert (Path(folder) / name).read_bytes() == (finished.folder / name).read_bytes()


def test_all_physics_closes_its_budgets(finished):
    final = experiments.opened(finished.folder / "snapshot_001.hdf5")
    assert finished.results["star_particles"] == np.sum(final.kind == STAR) > 20
    assert finished.results["mass_error"] < 1e-9
    assert finished.results["energy_error"] < 0.05
    assert final.composition.min() >= 0 and final.composition[:, OXYGEN].max() > 1e-3
    assert final.composition.sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert sorted(final.ids) == list(range(1, 2 * 12**3 + 1)) and len(set(final.mass)) == 2
    assert {"projections.png", "phases.png", "star_formation.png", "timings.ecsv"} <= {
        path.name for path in finished.folder.iterdir()
    }


def test_snapshots_carry_what_other_readers_need(finished):
    with h5py.File(finished.folder / "snapshot_001.hdf5") as file:
        assert file["Header"].attrs["Redshift"] == pytest.approx(2.5) and "Config" in file
        assert file["PartType0/Fe_fraction"] == file["PartType0/ElementAbundance/Iron"]
        assert file["PartType0/Velocities"].attrs["aexp-scale-exponent"] == 0.5
        assert (
            1 / 21
            < file["PartType4/StellarFormationTime"][:].min()
            < file["PartType4/StellarFormationTime"][:].max()
            <= 1 / 3.49
        )


def test_stopping_and_resuming_on_other_threads_changes_nothing(finished, command, write):
    write("small.toml", CONFIG)
    assert "--resume" in command("cosmo", "small.toml", "--stop-after", "0.3s", "--threads", 1, "--no-plot")[2]
    assert not gce.load("runs/cosmo-001").results["finished"]
    status, _, error = command("cosmo", "small.toml", "--resume", "--seed", 2)
    assert status == 2 and "seed" in error
    assert command("cosmo", "runs/cosmo-001/config.toml", "--resume", "--no-plot")[0] == 0
    assert_same_run("runs/cosmo-001", finished)


def test_five_threads_change_nothing_and_end_with_the_run(finished, write, monkeypatch):
    monkeypatch.setattr(teamwork, "thread_count", lambda: 5)
    monkeypatch.setattr(teamwork, "chosen_threading", lambda: "pool")
    before = set(threading.enumerate())
    run = gce.simulate(write("small.toml", CONFIG), out="run", plot=False)
    assert_same_run(run.folder, finished)
    assert set(threading.enumerate()) <= before and run.results["threading"] == "pool"


@pytest.mark.skipif(not openmp.entry_point(), reason="no OpenMP runtime")
def test_openmp_is_the_default_and_gives_the_same_run(finished, write, monkeypatch):
    monkeypatch.setattr(teamwork, "thread_count", lambda: 2)
    run = gce.simulate(write("small.toml", CONFIG), out="run", plot=False)
    assert run.results["threading"] in ("openmp", "openmp, then pool")  # the second on a busy machine
    assert_same_run("run", finished)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_killed_run_resumes_bit_for_bit(finished, write, stop):
    config = write("small.toml", CONFIG)
    process = subprocess.Popen(
        [sys.executable, "-m", "gce", "cosmo", config, "--out", "run", "--no-plot"], stderr=subprocess.PIPE, text=True
    )
    while not Path("run/snapshot_000.hdf5").exists() and process.poll() is None:
        time.sleep(0.01)
    process.send_signal(stop)
    error = process.communicate()[1]
    assert process.returncode == -stop if stop == signal.SIGKILL else (process.returncode == 1 and "--resume" in error)
    gce.simulate(config, out="run", resume=True, plot=False)
    assert_same_run("run", finished)


def test_a_large_run_finishes_its_step_on_a_signal_and_keeps_no_copy(finished, write, monkeypatch):
    config, advance, steps = write("small.toml", CONFIG), Integrator.advance, []

    def interrupted(integrator, previous, *rest, **options):
        steps.append(previous.step)
        if previous.step == 20:
            signal.raise_signal(signal.SIGTERM)
        state = advance(integrator, previous, *rest, **options)
        assert not len(previous.bodies.mass)
        return state

    monkeypatch.setattr("gce.models.cosmo_run.LARGE_RUN", 0)
    monkeypatch.setattr("gce.models.cosmo_run.keep_no_freed_arrays", lambda: None)  # it would outlast the test
    monkeypatch.setattr(Integrator, "advance", interrupted)
    with pytest.raises(gce.RunError, match=r"stopped by SIGTERM; the state at .* --resume"):
        gce.simulate(config, out="run", plot=False)
    gce.simulate(config, out="run", resume=True, plot=False)
    assert steps.count(20) == 1
    assert_same_run("run", finished)


def test_a_damaged_checkpoint_and_a_full_disk_leave_the_previous_one(finished, write, monkeypatch):
    config = write("small.toml", CONFIG)
    gce.simulate(config, out="run", stop_after=0, plot=False)
    with h5py.File("run/checkpoint.hdf5", "r+") as file:
        file["bodies/position"][5, 0] += 1e-9

    def full_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with (
        monkeypatch.context() as patch,
        pytest.warns(gce.GceWarning, match="checksum"),
        pytest.raises(OSError, match="No space"),
    ):
        patch.setattr(
            shared_files,
            "replacing",
            lambda *arguments, **options: failing_sync(patch, full_disk, *arguments, **options),
        )
        gce.simulate(config, out="run", resume=True, plot=False)
    gce.simulate(config, out="run", resume=True, plot=False)
    assert_same_run("run", finished)


def failing_sync(patch, failure, *arguments, **options):
    from gce.io import atomic

    patch.setattr(atomic.os, "fsync", failure)
    return atomic.replacing(*arguments, **options)


def test_a_collapsing_step_names_the_particle_and_keeps_the_state(write):
    with pytest.raises(gce.RunError, match=r"particle \d+ at .* below time_step.min; the state at z"):
        gce.simulate(
            write("small.toml", CONFIG), out="run", time_step={"min": 0.1}, output={"checkpoint_interval": 1e6}
        )
    assert checkpoints.load_checkpoint(Path("run"))[0].step > 0


def test_a_nan_names_the_particle(write, monkeypatch):
    close_steps = kicks.close_steps

    def corrupting(team, count, bodies, field, *rest):
        field.acceleration[bodies.ids == 2000] = np.nan if rest[3] else 0.0
        close_steps(team, count, bodies, field, *rest)

    monkeypatch.setattr(kicks, "close_steps", corrupting)
    with pytest.raises(gce.RunError, match=r"dark-matter particle 2000 .* NaN"):
        gce.simulate(write("small.toml", CONFIG), out="run")
    assert np.isfinite(checkpoints.load_checkpoint(Path("run"))[0].bodies.velocity).all()


def uniform_gas(density, energy):
    """2048 particles in a box of 800 kpc, at a density in g/cm³."""
    return experiments.gas_at(
        experiments.close_packed(8, 8, 8) * 100, density / DENSITY_CGS * 100**3 / 4, energy, np.full(3, 800.0)
    )


def test_uniform_gas_cools_as_the_kernel_says():
    cooling = gce.Cooling()
    duration = 0.5 * cooling.cooling_time(1e6, 1e-27, "primordial")
    _, (final,) = experiments.evolve(
        uniform_gas(1e-27, cooling.energy(1e6, "primordial") / ENERGY_CGS), **STATIC, output={"times": [duration]}
    )
    expected = cooling.cool(1e6, final.gas_extras["Density"].mean() * DENSITY_CGS, duration, "primordial")
    assert cooling.temperature(final.energy * ENERGY_CGS, "primordial") == pytest.approx(expected, rel=0.002)


def test_converging_gas_forms_stars_at_the_schmidt_rate():
    initial = uniform_gas(1e-22, 1e-6)
    initial.velocity[:, 0] = np.sin(2 * np.pi * initial.position[:, 0] / 800)
    duration = 1 / np.sqrt(4 * np.pi * NEWTON * 1e-22) / GYR
    _, (final,) = experiments.evolve(initial, **STATIC, cooling={"model": "none"}, output={"times": [duration]})
    converging, is_star = np.abs(final.position[:, 0] - 400) < 200, final.kind == STAR
    assert not is_star[~converging].any()
    assert is_star[converging].mean() == pytest.approx(1 - np.exp(-0.3), abs=3 * np.sqrt(0.2 / 1024))


def test_stars_return_the_gas_and_yields_of_their_population():
    initial = uniform_gas(1e-28, 1e-6)
    initial.kind[::2] = STAR
    result, (final,) = experiments.evolve(
        initial, **STATIC, **experiments.ADIABATIC, output={"times": [1.0]}, time_step={"max": 0.01}
    )
    (expected,) = gce.Population().evolve([1.0], z=0)
    assert 1 - result.results["star_particles"] / 1024 == pytest.approx(expected["E"], abs=3 * np.sqrt(0.23 / 1024))
    assert final.composition[:, OXYGEN].sum() / 1024 == pytest.approx(expected["P_O"], rel=0.02)
    assert not final.composition[final.kind == STAR, OXYGEN].any()


@pytest.mark.parametrize("interval", [0, 50])
def test_a_wave_of_iron_decays_at_the_diffusion_rate(interval):
    initial = uniform_gas(1e-28, 1e-6)
    wave = np.sin(2 * np.pi * initial.position[:, 0] / 800)
    initial.composition[:, [FE, H]] += 1e-3 * np.outer(1 + wave, [1, -1])
    diffusion = {"coefficient": "100 kpc2/Gyr", "interval": interval}
    _, (final,) = experiments.evolve(
        initial, **STATIC, **experiments.ADIABATIC, diffusion=diffusion, output={"times": [2.0]}
    )
    assert -np.log(2e3 * np.mean(final.composition[:, FE] * wave)) == pytest.approx(
        100 * 2 * (2 * np.pi / 800) ** 2, rel=0.05
    )


def test_ctrl_c_stops_a_compilation(write, monkeypatch):
    @numba.njit
    def new_kernel():
        return press_ctrl_c()

    monkeypatch.setattr(Integrator, "start", lambda *_, **__: new_kernel())
    with pytest.raises(gce.RunError, match=r"^stopped by Ctrl-C$"):
        gce.simulate(write("small.toml", CONFIG), out="run")
    assert not new_kernel.signatures


def press_ctrl_c():
    """Stands for the user while the compiler is finding its type."""


@numba.extending.overload(press_ctrl_c)
def _while_compiling():
    signal.raise_signal(signal.SIGINT)
    return lambda: 0


@pytest.mark.parametrize("shift", [0.0, 0.5])
def test_a_large_energy_error_is_reported(shift):
    dark = experiments.lattice(8, 8, 8) + np.random.default_rng(1).normal(0, 0.05, (512, 3))
    total = 0.3 * Background(0.7, 1.0).mean_density * 187.5**3
    initial = experiments.gas_at(187.5 * (dark + shift), total * 0.04 / 0.3, 1.0, np.full(3, 1500.0), time=0.02)
    initial = replace(
        initial, kind=np.repeat([GAS, DARK], 512), ids=np.arange(1024), velocity=np.zeros((1024, 3)),
        position=np.vstack([initial.position, 187.5 * dark]), mass=np.append(initial.mass, total - initial.mass),
    )  # fmt: skip
    with nullcontext() if shift else pytest.warns(gce.GceWarning, match="energy error has grown to"):
        result, _ = experiments.evolve(initial, output={"redshifts": [10]})
    assert result.results["energy_error"] < 1e-3 if shift else result.results["energy_error"] > 0.1


def test_a_static_snapshot_is_free_of_h_and_dates_its_stars():
    initial = uniform_gas(1e-28, 1e-6)
    initial.kind[::2], initial.time = STAR, 0.01
    write_snapshot(replace(initial, expanding=False), Path("initial.hdf5"))
    settings = STATIC | experiments.ADIABATIC | {"cosmology": {"h": 0.5}, "output": {"times": [0.03]}}
    with pytest.warns(gce.GceWarning, match="no HubbleParam"):
        gce.simulate(out="run", plot=False, initial_conditions={"file": "initial.hdf5"}, **settings)
    with h5py.File("run/snapshot_000.hdf5") as file:
        assert (file["Header"].attrs["HubbleParam"], file["Header"].attrs["BoxSize"]) == (1, 1600)
        assert file["PartType0/Masses"][0] == pytest.approx(2 * initial.mass[0])
        assert np.median(file["PartType0/Density"]) * DENSITY_CGS == pytest.approx(1e-28 / 4 / 2, rel=0.2)
        assert file["Parameters"].attrs["Time_GYR"] == pytest.approx(0.03)
        assert not file["PartType4/tform"][:].any() and file["PartType4/FormationTime"] == file["PartType4/tform"]
