import itertools
import os
import threading
import time

import numba
import numpy as np
import pytest

from gce.cosmo.agenda import activate, agenda_for, note_change, soonest_end
from gce.errors import InputError
from gce.machine import courtesy, openmp, teamwork
from gce.machine.primitives import atomic_add, atomic_load, job, yield_core
from gce.machine.teamwork import share_out, team_for, threading_of


def use(monkeypatch, threading, count):
    if threading == "openmp" and not openmp.entry_point():
        pytest.skip("no OpenMP runtime")
    monkeypatch.setattr(teamwork, "thread_count", lambda: count)
    monkeypatch.setattr(teamwork, "chosen_threading", lambda: threading)


@pytest.fixture(params=["openmp", "pool"])
def five_threads(request, monkeypatch):
    """More than most test machines have cores, so that helpers are often late."""
    use(monkeypatch, request.param, 5)


@numba.njit
def _tally(first, end, thread, visits, broken):
    if first <= broken < end:
        raise ValueError
    for index in range(first, end):
        visits[index] += 1
    return end - first


@numba.njit(nogil=True)
def tally(team, visits, grain, rounds, broken):
    total = 0
    for _ in range(rounds):
        total += share_out(team, job(_tally, (visits, broken)), len(visits), grain)
    return total


@numba.njit
def _wait_for_company(first, end, thread, seen):
    atomic_add(seen, thread, 1)
    for _ in range(10_000_000):
        if atomic_load(seen, 0) and atomic_load(seen, 1):
            break
        yield_core()


@numba.njit(nogil=True)
def meet(team, seen):
    share_out(team, job(_wait_for_company, (seen,)), 2, 1)


@pytest.mark.parametrize(("count", "grain"), [(0, 1), (1, 1), (3, 1), (1000, 7), (1000, 999)])
def test_every_task_is_done_once(five_threads, count, grain):
    visits = np.zeros(count, np.int64)
    assert tally(team_for(10_000), visits, grain, 2000, -1) == 2000 * count
    assert (visits == 2000).all()


@pytest.mark.parametrize("back_end", ["openmp", "pool"])
def test_a_helper_comes_back_from_its_nap(monkeypatch, back_end):
    use(monkeypatch, back_end, 2)
    monkeypatch.setattr(teamwork, "_POLLS", 10)
    team = team_for(10_000)
    assert threading_of(team) == back_end
    for _ in range(2):
        time.sleep(0.02)
        meet(team, seen := np.zeros(2, np.int64))
        assert list(seen) == [1, 1]


@pytest.mark.parametrize("grain", [1, 1000])
def test_an_error_on_any_thread_is_raised_and_the_team_works_on(five_threads, grain):
    team, visits = team_for(10_000), np.zeros(1000, np.int64)
    with pytest.raises(RuntimeError, match="shared loop"):
        tally(team, visits, grain, 1, 999)
    assert tally(team, visits, grain, 1, -1) == 1000


@pytest.mark.parametrize(("chosen", "busy", "ends_on"), [
    ("auto", False, "openmp"), ("auto", True, "openmp, then pool"), ("openmp", True, "openmp"),
])  # fmt: skip
def test_openmp_gives_way_to_the_pool_on_a_busy_machine(monkeypatch, chosen, busy, ends_on):
    use(monkeypatch, "openmp", 2)
    use(monkeypatch, chosen, 2)
    monkeypatch.setattr(courtesy, "chosen_threading", lambda: chosen)
    # Seconds that are long past, in which two threads had one core and a half, or both.
    readings = ((second, second * (1.5 if busy else 2.0), second * 200) for second in itertools.count(-100))
    monkeypatch.setattr(courtesy, "_readings", readings.__next__)
    watcher, visits = courtesy.Courtesy(team := team_for(10_000)), np.zeros(1000, np.int64)
    for _ in range(5):
        watcher.look()
    assert watcher.threading == ends_on and ends_on.endswith(threading_of(team))
    assert tally(team, visits, 1, 1, -1) == 1000


def test_without_a_runtime_the_pool_works_and_openmp_is_refused(monkeypatch):
    monkeypatch.setattr(openmp, "entry_point", lambda: 0)
    use(monkeypatch, "auto", 2)
    assert threading_of(team_for(10_000)) == "pool"
    monkeypatch.setattr(teamwork, "chosen_threading", lambda: "openmp")
    with pytest.raises(InputError, match=r"threading.*no OpenMP runtime"):
        team_for(10_000)


def test_helpers_end_with_their_team(monkeypatch):
    use(monkeypatch, "pool", 5)
    before, team = set(threading.enumerate()), team_for(10_000)
    helpers = set(threading.enumerate()) - before
    del team
    assert [helper.is_alive() for helper in helpers] == [False] * 4


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
def test_a_forked_process_does_the_work_without_the_helpers(five_threads):
    team, visits = team_for(10_000), np.zeros(1000, np.int64)
    tally(team, visits, 1, 1, -1)
    if not (child := os.fork()):
        os._exit(int(tally(team, visits, 1, 1, -1) != 1000))
    assert os.waitpid(child, 0)[1] == 0


def test_the_agenda_lists_the_steps_that_end_first(five_threads):
    random, count = np.random.default_rng(1), 40_001
    ends, agenda, team, now = random.integers(1, 300, count), agenda_for(count), team_for(count), 0
    for _ in range(50):
        now, active = soonest_end(agenda, ends, now, team)
        activate(agenda, ends, now, team)
        assert now == ends.min()
        assert np.array_equal(agenda.active, ends == now)
        assert np.array_equal(agenda.listed[:active], np.flatnonzero(ends == now))
        ends[ends == now] += random.integers(1, 300, active)
        ends[woken := random.integers(count)] = now + 1
        note_change(agenda, woken)
