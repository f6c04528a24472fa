"""Functions are made inside the tests, so that they travel whole: workers cannot import this file."""

import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import psutil
import pytest

from gce.errors import GceWarning, InputError, RunError
from gce.studies import cluster, processes
from gce.studies.workers import WorkerLost, open_workers

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def local():
    with open_workers(2) as workers:
        yield workers


@pytest.fixture
def scheduler():
    import distributed

    with distributed.LocalCluster(
        n_workers=0, protocol="tcp", scheduler_kwargs={"dashboard": False}, **LOOPBACK
    ) as started:
        yield started


@pytest.fixture
def join(scheduler):
    """Start a Dask worker, after some lines of Python."""
    started = []

    def start(threads=1, first=""):
        script = f"""{first}
import asyncio, distributed
async def work():
    async with distributed.Worker({scheduler.scheduler_address!r}, nthreads={threads}, **{LOOPBACK}) as worker:
        await worker.finished()
asyncio.run(work())"""
        known = set(scheduler.scheduler.workers)
        started.append(subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL))
        while not set(scheduler.scheduler.workers) - known:
            assert started[-1].poll() is None
            time.sleep(0.05)
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def counter():
    """A function that tells which copy of it was called."""

    class Counter:
        def __setstate__(self, _):
            self.copy = os.urandom(8)

        def __getstate__(self):
            return True

        def square(self, x):
            print("this must not get among the answers")
            return x * x, os.getpid(), self.copy

    return Counter()


def noisy():
    def warn(x):
        for _ in range(x % 3):
            time.sleep(0.005)
            warnings.warn(f"item {x}", GceWarning, stacklevel=1)

    return warn


def assert_own_warnings(workers):
    assert [done.warnings for done in workers.results(noisy(), range(30))] == [
        (f"item {x}",) * (x % 3) for x in range(30)
    ]


def assert_set_up_once(workers):
    function = counter()
    values = [value for _ in range(5) for value in workers.map(function.square, range(21))]
    assert [value[0] for value in values] == [x * x for x in range(21)] * 5
    assert len({value[1:] for value in values}) == len({value[1] for value in values}) <= workers.size


def test_a_function_is_set_up_once_on_each_worker(local):
    assert_set_up_once(local)
    assert local.map(abs, []) == []


def test_more_functions_than_a_worker_keeps(local):
    functions = [lambda x, k=k: x + k for k in range(7)]
    assert [local.map(function, [0, 1]) for function in functions * 2] == [[k, k + 1] for k in range(7)] * 2


def test_errors_and_warnings_belong_to_their_items(local):
    def checked(x):
        if x < 0:
            raise InputError("is negative", "x")
        return 1 / x

    with open_workers(1) as here:
        for workers in (here, local):
            assert_own_warnings(workers)
            good, zero, negative = workers.results(checked, [2, 0, -1])
            assert good.value == 0.5 and type(zero.error) is ZeroDivisionError and negative.error.setting == "x"
            with pytest.raises(ZeroDivisionError), pytest.warns(GceWarning, match="item 1") as said:
                workers.map(noisy(), [1, 1, 1])
                workers.map(checked, [2, 0, -1])
            assert len(said) == 1


def test_slow_items_are_handed_back_and_none_is_lost(local):
    assert local.map(lambda x: time.sleep(1.1 * (x == 0)) or x, range(9)) == list(range(9))


def test_only_an_item_that_always_kills_is_lost(local, tmp_path):
    def fatal(x):
        if x == 3 or (x == 7 and not (tmp_path / "once").exists()):
            (tmp_path / "once").touch() if x == 7 else None
            os._exit(1)
        return x

    done = local.results(fatal, range(10))
    assert [one.value for one in done] == [0, 1, 2, None, 4, 5, 6, 7, 8, 9] and type(done[3].error) is WorkerLost


def test_workers_that_cannot_start_are_an_error(monkeypatch):
    monkeypatch.setattr(processes, "_START", "raise SystemExit(7)")
    with open_workers(2) as workers, pytest.raises(RunError, match="end as they start, with status 7"):
        workers.map(abs, range(1000))


def test_busy_workers_end_with_their_parent_and_need_neither_psutil_nor_pgrep():
    script = """
import os, sys, time
sys.modules["psutil"] = None
from gce.studies.workers import open_workers
for leave in (lambda: None, lambda: os._exit(0)):
    with open_workers(2) as workers:
        print(*workers.map(lambda _: os.getpid(), [0, 0]), flush=True)
        next(workers.stream(time.sleep, [600, 0, 600]))
        leave()
"""
    # The workers hold the pipe of stderr, so this returns only when they are gone.
    run = subprocess.run([sys.executable, "-c", script], env=os.environ | {"PATH": ""}, capture_output=True, timeout=60)
    assert (run.returncode, run.stderr, len(run.stdout.split())) == (0, b"", 4)
    assert not any(psutil.pid_exists(int(pid)) for pid in run.stdout.split()[:2])


@pytest.mark.parametrize(
    "first, message",
    [
        ("import sys; sys.modules['gce'] = None", "cannot import gce"),
        ("import gce; gce.__version__ = '0.0.1'", "has gce 0.0.1"),
    ],
)
def test_a_dask_worker_with_the_wrong_gce_is_refused(scheduler, join, command, write, first, message):
    with pytest.warns(GceWarning, match="no workers yet"), open_workers(None, scheduler.scheduler_address) as workers:
        join(first=first)
        with pytest.raises(RunError, match=message):
            workers.map(abs, [1])
    config = write("sweep.toml", 'command = "ssp"\nseeds = 2')
    status, _, error = command("sweep", config, "--scheduler", scheduler.scheduler_address)
    assert status == 1 and message in error and not Path("runs").exists()


def test_a_threaded_dask_worker_from_its_late_arrival_to_its_death(scheduler, join, write, monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_WITHOUT_WORKERS", 0.5)
    table = write("tables/my table.csv", "the user's")

    def read(name):
        warnings.warn(f"{name}, line 1", GceWarning, stacklevel=1)
        return Path(name).read_text() + table.read_text() + table.with_name("ReadMe").read_text()

    write("tables/ReadMe", "!")
    with pytest.warns(GceWarning, match="yet"), open_workers(None, scheduler.scheduler_address, [table]) as workers:
        workers._parcel(workers._pool, read)
        table.write_text("another machine's file of that name"), table.with_name("ReadMe").unlink()
        worker = join(threads=3)
        assert workers.results(read, [str(table)]) == [("the user'sthe user's!", None, (f"{table}, line 1",))]
        assert_own_warnings(workers)
        assert_set_up_once(workers)
        monkeypatch.setattr(cluster, "SMALL_BYTES", 1)
        workers._parcel(workers._pool, len)
        table.unlink()
        with pytest.raises(RunError, match=r"cannot see .*my table\.csv, which is too large to send"):
            workers.map(len, ["a"])
        worker.kill()
        with pytest.raises(RunError, match="has no workers left; start some"), pytest.warns(GceWarning, match="left"):
            workers.map(read, [str(table)])
