import errno
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest

import gce
from gce.studies.sweep_model import SweptModel

CONFIG = """
command = "closed-box"
seeds = 40
[base]
n = 300
steps = 400
[grid]
imf = ["kroupa", "salpeter"]
tau = { start = 0.1, stop = 1.0, num = 5, log = true }
g1 = [0.4, 1.5]
"""
GCE = [sys.executable, "-m", "gce"]


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "sweep.toml").write_text(CONFIG)
    return gce.sweep(folder / "sweep.toml", workers=1, out=folder / "run")


def assert_same_table(folder, serial):
    assert (Path(folder) / "sweep.ecsv").read_bytes() == (serial.folder / "sweep.ecsv").read_bytes()
    models = [json.loads(line)["model"] for line in (Path(folder) / "checkpoint.jsonl").read_text().splitlines()[1:]]
    assert sorted(models) == list(range(800))


def wait_for_rows(process):
    journal = Path("run/checkpoint.jsonl")
    while not (journal.exists() and journal.stat().st_size > 5000):
        assert process.poll() is None
        time.sleep(0.01)


def test_each_row_is_the_single_command_and_failures_keep_their_reason(serial):
    assert serial.results == {"done": 400, "failed": 400}
    for row in serial.sweep[::53]:
        if row["g1"] > 1:
            assert row["status"] == "failed" and "g1: must be below 1" in row["reason"]
        else:
            single = gce.closed_box(
                **{name: row[name].item() for name in ("imf", "tau", "g1", "seed", "n", "steps")}
            ).results
            assert {name: row[name] for name in single} == single


def test_losing_a_worker_loses_no_row(serial, write):
    process = subprocess.Popen(
        [*GCE, "sweep", write("sweep.toml", CONFIG), "--workers", "2", "--out", "run", "--no-plot", "-q"]
    )
    wait_for_rows(process)
    psutil.Process(process.pid).children()[0].kill()
    assert process.wait() == 0
    assert_same_table("run", serial)


def test_a_killed_sweep_resumes(serial, write, command):
    process = subprocess.Popen(
        [*GCE, "sweep", write("sweep.toml", CONFIG), "--workers", "2", "--out", "run"], start_new_session=True
    )
    wait_for_rows(process)
    assert "still writing" in command("sweep", "sweep.toml", "--out", "run", "--resume")[2]
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    with Path("run/checkpoint.jsonl").open("a") as journal:
        journal.write('{"model": 799, "resu')
    assert command("sweep", "sweep.toml", "--out", "run", "--resume", "--seeds", 3)[0] == 2
    assert command("sweep", "run/config.toml", "--resume", "--workers", 1, "--no-plot")[0] == 0
    assert_same_table("run", serial)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_a_dask_cluster_gives_the_same_table_though_a_worker_dies(serial, write):
    address, quiet = (
        f"tcp://127.0.0.1:{free_port()}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    with ExitStack() as stack:

        def start(*arguments):
            process = stack.enter_context(subprocess.Popen(arguments, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        dask = [sys.executable, "-m", "dask"]
        start(*dask, "scheduler", "--port", address.rpartition(":")[2], *quiet)
        workers = [start(*dask, "worker", address, "--nthreads", "1", "--no-nanny", *quiet) for _ in range(2)]
        import distributed

        with distributed.Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        sweep = start(
            *GCE, "sweep", write("sweep.toml", CONFIG), "--scheduler", address, "--out", "run", "--no-plot", "-q"
        )
        wait_for_rows(sweep)
        workers[0].kill()
        assert sweep.wait(timeout=120) == 0
    assert_same_table("run", serial)


def test_an_unreachable_scheduler_is_a_clear_error(write, command):
    status, _, error = command("sweep", write("sweep.toml", CONFIG), "--scheduler", f"tcp://127.0.0.1:{free_port()}")
    assert status == 2 and "no Dask scheduler answers" in error and not Path("runs").exists()


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("g1 =", "gl =", "line 10: grid.gl: unknown setting"),
        ("steps =", "stpes =", "line 6: base.stpes: unknown setting; did you mean 'steps'"),
        ('"salpeter"', '"salpetre"', "line 8: grid.imf: unknown name"),
        ("num = 5", "num = 5000000", "the limit is 1,000,000"),
        ("start = 0.1", "start = 0", "line 9: grid.tau: start and stop"),
        ("g1 = [", "[together]\ntime = [1, 2, 3]\ng1 = [", "line 12: together.g1: has 2 values, but time has 3"),
        ("g1 = [", "[together]\ntau = [", "line 9: grid.tau: is swept twice"),
        ("g1 = [0.4, 1.5]", "[together]\ng1 = {start = 0.1, stop = 0.2}", "line 11: together.g1: must be a list"),
        ("g1 = [0.4, 1.5]", "[together]\nyields = ['papre']", "line 11: together.yields: unknown name"),
        ("n = 300", "n = 0", "line 5: base.n: must be at least 1"),
    ],
)
def test_mistakes_are_refused_before_any_model_runs(write, command, old, new, message):
    status, _, error = command("sweep", write("sweep.toml", CONFIG.replace(old, new)))
    assert status == 2 and message in error and not Path("runs").exists()


@pytest.mark.parametrize("method", ["latin-hypercube", "sobol"])
def test_samples_are_stratified_and_histories_kept(method):
    ranges = {
        "inflow": {"timescale": {"start": "1000 Myr", "stop": 9}},
        "outflow.mass_loading": {"start": 0.01, "stop": 1, "log": True},
    }
    sample = {"method": method, "count": 8, "ranges": ranges}
    table = gce.sweep(
        "one-zone", base={"method": "continuous", "steps": 20}, sample=sample, histories=True, workers=1, out="run"
    ).sweep
    assert sorted(table["inflow.timescale"].astype(int)) == list(range(1, 9))
    assert sorted((4 * np.log10(table["outflow.mass_loading"]) + 8).astype(int)) == list(range(8))
    with h5py.File("run/histories.hdf5") as file:
        assert [file[str(model)]["O_H"][-1] for model in range(8)] == list(table["O_H"])
    assert list(gce.load("run").sweep["Z"]) == list(table["Z"])


QUICK = {"method": "continuous", "steps": 20}


def test_settings_step_together_and_decades_get_logarithmic_axes():
    together = {"inflow": {"amplitude": np.geomspace(0.01, 10, 4)}, "outflow.mass_loading": {"start": 4, "stop": 1}}
    grid = {"inflow.timescale": {"start": 2, "stop": 8, "num": 2, "log": True}}
    result = gce.sweep("one-zone", base=QUICK, grid=grid, together=together, workers=1, out="run", plot=False)
    expected = [(tau, 10.0 ** (2 - eta), eta) for tau in (2, 8) for eta in (4, 3, 2, 1)]
    np.testing.assert_allclose([tuple(row) for row in result.sweep[result.sweep.meta["swept"]]], expected)
    single = gce.one_zone(**QUICK, inflow={"timescale": 8, "amplitude": 10}, outflow={"mass_loading": 1})
    assert result.sweep["O_H"][-1] == single.results["O_H"]
    figures = gce.load("run").plot(show=False)
    scales = {
        axes.get_xlabel().split(" [")[0]: axes.get_xscale() for figure in figures.values() for axes in figure.axes
    }
    logarithmic = ("inflow.timescale", "inflow.amplitude", "Stellar mass")
    assert [scales[name] for name in (*logarithmic, "outflow.mass_loading", "[Fe/H]")] == ["log"] * 3 + ["linear"] * 2


@pytest.mark.parametrize(
    "error", [OSError(errno.ESTALE, "Stale file handle"), MemoryError(), gce.InputError("no room")]
)
def test_resume_tries_failures_again_and_nothing_else(monkeypatch, error):
    run, calls = SweptModel.__call__, []

    def unlucky(model, varied):
        calls.append(varied["g1"])
        if calls == [0.2, 0.4]:
            raise error
        return run(model, varied)

    monkeypatch.setattr(SweptModel, "__call__", unlucky)
    options = {"base": QUICK, "grid": {"g1": [0.2, 0.4, 0.6]}, "histories": True, "workers": 1, "plot": False}
    assert list(gce.sweep("closed-box", out="run", **options).sweep["status"]) == ["ok", "failed", "ok"]
    table = gce.sweep("closed-box", out="run", resume=True, **options).sweep
    assert calls == [0.2, 0.4, 0.6, 0.4] and list(table["status"]) == ["ok"] * 3
    with h5py.File("run/histories.hdf5") as file:
        assert [file[str(model)]["O_H"][-1] for model in range(3)] == list(table["O_H"])


def test_resume_refuses_a_grid_in_another_order():
    grid, options = {"g1": [0.2, 0.4], "tau": [0.1, 0.3]}, {"base": QUICK, "workers": 1, "plot": False, "out": "run"}
    gce.sweep("closed-box", grid=grid, **options)
    with pytest.raises(gce.InputError, match="the run to continue had"):
        gce.sweep("closed-box", grid=dict(reversed(grid.items())), resume=True, **options)


def test_a_run_folder_holds_its_tables(write):
    tables = [write(f"mine/{rate}/inflow.csv", f"time,inflow\n0,{rate}\n14,{rate}\n") for rate in (1, 2)]
    first = gce.sweep("one-zone", base=QUICK, grid={"inflow": tables}, workers=1, out="run", plot=False).sweep
    assert first["stellar_mass"][1] > 1.9 * first["stellar_mass"][0]
    shutil.rmtree("mine")
    Path("run").rename("moved")
    gce.load("moved").save("saved again", plot=False)
    for folder, options in (("moved", {"resume": True, "plot": False}), ("saved again", {})):
        again = gce.sweep(f"{folder}/config.toml", workers=1, **options).sweep
        assert list(again["stellar_mass"]) == list(first["stellar_mass"])


def test_a_table_that_changes_meanwhile_is_mentioned_and_its_first_state_kept(write, monkeypatch):
    table, run = write("inflow.csv", "time,inflow\n0,1\n14,1\n"), SweptModel.__call__
    monkeypatch.setattr(SweptModel, "__call__", lambda *arguments: (run(*arguments), table.unlink())[0])
    with pytest.warns(gce.GceWarning, match="a table changed"):
        gce.sweep("one-zone", base=QUICK, grid={"inflow": [table]}, workers=1, out="run", plot=False)
    assert Path(gce.load("run").settings["grid"]["inflow.shape"][0]).read_text().endswith("14,1\n")


def test_a_file_that_ends_early_is_not_called_an_interruption(write, command, monkeypatch):
    def cut_short(*_):
        raise EOFError("Compressed file ended before the end-of-stream marker was reached")

    monkeypatch.setattr("gce.studies.sweep.plan_sweep", cut_short)
    status, _, error = command("sweep", write("sweep.toml", CONFIG))
    assert status == 1 and "ends too soon (Compressed file" in error and "interrupted" not in error


@pytest.mark.parametrize("source", ["stars", "stars/*.txt"])
def test_a_run_folder_holds_a_folder_of_yields_and_notices_a_change(write, source):
    for mass, oxygen in ((13, 0.4), (25, 3.0)):
        write(f"stars/{mass}.txt", f"mass Z remnant H He O\n{mass} 0.02 1.6 {mass - 6.6 - oxygen} 5 {oxygen}\n")
    base = QUICK | {"snii_yields": source, "yields_kind": "gross"}
    options = {
        "grid": {"star_formation.depletion_time": ["0.5 Gyr", "1.5 Gyr"]},
        "workers": 1,
        "out": "run",
        "plot": False,
    }
    first = gce.sweep("one-zone", base=base, **options).sweep
    assert list(first["status"]) == ["ok", "ok"]
    write("stars/13.txt", "mass Z remnant H He O\n13 0.02 1.6 5.9 5 0.5\n")
    with pytest.raises(gce.InputError, match=r"snii_yields|base"):
        gce.sweep("one-zone", base=base, resume=True, **options)
    shutil.rmtree("stars")
    assert list(gce.sweep("run/config.toml", workers=1).sweep["O_H"]) == pytest.approx(list(first["O_H"]))
