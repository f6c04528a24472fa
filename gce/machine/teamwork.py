"""A team of threads that shares out loops within kernels.

A task writes only its own particles, so results do not depend on which thread takes it, or on their number.

The threads are OpenMP's, or a pool of helpers; they take tasks from the same queues. A core that sleeps between loops
starts each one slow and cold, so both wait actively. The pool's helpers also yield their core to anything else that
wants it, and nobody waits for one that has not turned up, which suits a shared machine.
"""

import os
import threading
import weakref
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from gce.arrays import Array, aligned_zeros
from gce.errors import InputError
from gce.machine import openmp
from gce.machine.compiled import leaf
from gce.machine.lanes import WIDTH
from gce.machine.openmp import in_parallel_region
from gce.machine.primitives import FAILED, atomic_add, atomic_load, atomic_swap, job, run_job, yield_core
from gce.machine.threads import chosen_threading, thread_count

LIGHT_GRAIN = 512  # for loops that spend tens of nanoseconds on a particle
_SCRATCH_ROWS, _SPARE_SCRATCH = 7, 17 * WIDTH
_PARTICLES_PER_HELPER = 500
# The board has a row for the job in hand, one for the helpers' answers, and then each thread's queue.
_ROW = 16  # two cache lines, since processors fetch them in pairs
_OPEN, _POSTED, _ENTRY, _STORED, _GRAIN, _DISMISSED, _OPENMP = range(7)
_INSIDE, _TOTAL, _FAILURES = range(_ROW, _ROW + 3)
_NEXT, _END = 2 * _ROW, 2 * _ROW + 1
# A helper that has found no job in this many polls, about 50 ms, looks only between ever longer naps (in seconds).
_POLLS, _FIRST_NAP, _LONGEST_NAP = 200_000, 0.001, 0.1
_on_openmp: "weakref.WeakValueDictionary[int, Array]" = weakref.WeakValueDictionary()  # the boards, by id


class Team(NamedTuple):
    """Scratch is [thread, row, entry], with room for every particle; pages that stay untouched cost no memory."""

    floats: Array
    ints: Array
    board: Array


def team_for(particles: int) -> Team:
    """The calling thread and its helpers, which last as long as the Team does."""
    threads = min(thread_count(), particles // _PARTICLES_PER_HELPER + 1)
    board = aligned_zeros(((threads + 2) * _ROW,), np.int64)
    team = Team(*_scratch(threads, particles), board)
    if threads > 1 and chosen_threading() != "pool":
        board[_OPENMP] = openmp.entry_point()
        if not board[_OPENMP] and chosen_threading() == "openmp":
            raise InputError("is openmp, but no OpenMP runtime can be used in this process; choose pool", "threading")
    if board[_OPENMP]:
        _on_openmp[id(team.board)] = team.board
    else:
        move_to_pool(team)
    return team


def move_to_pool(team: Team) -> None:
    team.board[_OPENMP] = 0
    board, dismissed = team.board[:], threading.Event()  # the helpers must not keep the Team's own view alive
    helpers = [
        threading.Thread(target=_help, args=(board, k, dismissed), daemon=True) for k in range(1, len(team.ints))
    ]
    if helpers:
        _poll(board, 0, 0)  # loads the kernel here: a helper must not hold Numba's lock when the process forks
        weakref.finalize(team.board, _dismiss, board, dismissed, helpers)
    for helper in helpers:
        helper.start()


def threading_of(team: Team) -> str:
    return "openmp" if team.board[_OPENMP] else "pool" if len(team.ints) > 1 else "serial"


def with_room(team: Team, particles: int) -> Team:
    """The same threads, with scratch for at least this many."""
    if team.ints.shape[2] >= particles + _SPARE_SCRATCH - WIDTH:
        return team
    return Team(*_scratch(len(team.ints), particles + particles // 2), team.board)


def _scratch(threads: int, particles: int) -> tuple[Array, Array]:
    shape = (threads, _SCRATCH_ROWS, particles // WIDTH * WIDTH + _SPARE_SCRATCH)
    return aligned_zeros(shape, np.float32), aligned_zeros(shape, np.int32)


def _work_alone() -> None:
    """A forked process has none of its parent's threads, and OpenMP would wait for them for ever."""
    for board in _on_openmp.values():
        board[_OPENMP] = 0


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_work_alone)


def _dismiss(board: Array, dismissed: threading.Event, helpers: list[threading.Thread]) -> None:
    board[_DISMISSED] = 1
    # The garbage collector can get here on a helper, which may hold the Event's lock; a forked process has none.
    if threading.current_thread() not in helpers and (alive := [helper for helper in helpers if helper.is_alive()]):
        dismissed.set()
        for helper in alive:
            helper.join()


def _help(board: Array, thread: int, dismissed: threading.Event) -> None:
    while not board[_DISMISSED]:
        _poll(board, thread, _POLLS)
        last, nap = board[_POSTED], _FIRST_NAP
        while board[_POSTED] == last and not board[_DISMISSED]:
            dismissed.wait(nap)
            nap = min(2 * nap, _LONGEST_NAP)


@leaf
def _poll(board: Array, thread: int, patience: int) -> None:
    done, idle = 0, 0
    while idle < patience and not atomic_load(board, _DISMISSED):
        number, idle = atomic_load(board, _OPEN), idle + 1
        if number in (0, done):
            yield_core()
            continue
        atomic_add(board, _INSIDE, 1)
        # The job may have closed meanwhile. If not, its owner now waits for this thread.
        if atomic_load(board, _OPEN) == number:
            _work_off(board, thread)
        atomic_add(board, _INSIDE, -1)
        done, idle = number, 0


@leaf
def _work_off(board: Array, thread: int) -> None:
    """A thread's own queue first, so that it tends to meet the same particles in every loop; then the others'."""
    threads, grain, total = len(board) // _ROW - 2, board[_GRAIN], 0
    for turn in range(threads):
        queue = (thread + turn) % threads * _ROW
        end = board[_END + queue]
        while True:
            first = atomic_add(board, _NEXT + queue, grain)
            if first >= end:
                break
            count = run_job(board[_ENTRY], board[_STORED], first, min(first + grain, end), thread)
            total += count
            if count == FAILED:
                atomic_add(board, _FAILURES, 1)
    atomic_add(board, _TOTAL, total)


@leaf
def _take_part(_: int, __: int, thread: int, board: Array) -> None:
    _work_off(board, thread)


@leaf
def _post(board: Array, work: tuple[int, int], count: int, grain: int) -> None:
    threads = len(board) // _ROW - 2
    board[_ENTRY], board[_STORED], board[_GRAIN], board[_TOTAL], board[_FAILURES] = work[0], work[1], grain, 0, 0
    for thread in range(threads):
        board[_NEXT + thread * _ROW] = count * thread // threads
        board[_END + thread * _ROW] = count * (thread + 1) // threads
    board[_POSTED] += 1
    atomic_swap(board, _OPEN, board[_POSTED])


@leaf
def share_out(team: Team, work: tuple[int, int], count: int, grain: int) -> int:
    """Run a `job` over range(count), in pieces of about `grain`, and add up what it returns. Jobs do not nest."""
    board = team.board
    if count <= grain or len(team.ints) == 1:
        total = run_job(work[0], work[1], 0, count, 0)
        has_failed = total == FAILED
    else:
        _post(board, work, count, grain)
        if board[_OPENMP]:
            in_parallel_region(board[_OPENMP], job(_take_part, (board,)), len(team.ints))
        else:
            _work_off(board, 0)
        atomic_swap(board, _OPEN, 0)
        while atomic_load(board, _INSIDE):
            yield_core()
        total, has_failed = board[_TOTAL], board[_FAILURES] > 0
    if has_failed:
        raise RuntimeError("a kernel failed in a shared loop")
    return int(total)


def shared_loop(grain: int) -> Callable[[Any], Callable[..., int]]:
    """Make a kernel(first, end, thread, *arguments) into loop(team, count, *arguments), which shares it out."""

    def decorate(body: Any) -> Callable[..., int]:
        # A closure could not be cached, so each loop is a copy of one function with globals of its own.
        loop = FunctionType(_loop.__code__, globals() | {"_body": leaf(body), "_grain": grain})
        loop.__module__, loop.__qualname__ = body.__module__, f"{body.__name__}_loop"
        return leaf(loop)

    return decorate


def _loop(team: Team, count: int, *arguments: Any) -> int:
    return share_out(team, job(_body, arguments), count, _grain)  # type: ignore[name-defined]  # noqa: F821
