"""How many threads the models use."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

from gce.errors import InputError
from gce.machine.limits import core_limit
from gce.progress import Progress

THREADINGS = ("auto", "openmp", "pool")
_limit: int | None = None
_threading, _sharers = "auto", 1


def set_threads(count: int | None, threading: str = "auto") -> None:
    """Use at most this many threads; None means OMP_NUM_THREADS, or one for each core that this process may use.

    `threading` is "openmp" or "pool", with the same results; "auto" is OpenMP until other programs want the cores.
    """
    global _limit, _threading
    if count is not None and (type(count) is not int or count < 1):
        raise InputError(f"must be a whole number of at least 1, not {count!r}", "threads")
    if threading not in THREADINGS:
        raise InputError(f"must be auto, openmp or pool, not {threading!r}", "threading")
    _limit, _threading = count, threading


def chosen_threading() -> str:
    return _threading


def thread_count() -> int:
    return min(_limit or _asked("OMP_NUM_THREADS") or max(_cores() // _sharers, 1), _cores())


@contextmanager
def sharing_cores(processes: int) -> Iterator[None]:
    """Take only an even share by default, unless SLURM or the user has counted the cores for each process."""
    global _sharers
    before, _sharers = _sharers, 1 if _asked("SLURM_CPUS_PER_TASK") or _asked("NUMBA_NUM_THREADS") else processes
    try:
        yield
    finally:
        _sharers = before


def core_count() -> int:
    """For worker processes, beside which OMP_NUM_THREADS is often 1."""
    return min(_limit or _cores(), _cores())


def _asked(variable: str) -> int:
    """0 if unset. OpenMP's may list a number for each level of nesting."""
    text = os.environ.get(variable, "").partition(",")[0].strip()
    return int(text) if text.isdecimal() else 0


@cache
def _cores() -> int:
    """NUMBA_NUM_THREADS is the user's own word, and overrides what the machine says."""
    return _asked("NUMBA_NUM_THREADS") or core_limit()


def in_parallel(solve: Callable[[int], Any], count: int, progress: Progress | None) -> list[Any]:
    """For whole solvers. Their kernels release the interpreter's lock, so plain threads run them side by side."""
    pool, solved = ThreadPoolExecutor(thread_count()), []
    try:
        for one in pool.map(solve, range(count)):
            solved.append(one)
            if progress:
                progress(len(solved) / count, "")
        return solved
    finally:
        pool.shutdown(cancel_futures=True)
