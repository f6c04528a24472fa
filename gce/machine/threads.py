"""How many threads the models use."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

from gce.errors import InputError
from gce.machine.limits import core_limit
from gce.progress import Progress

_limit: int | None = None


def set_threads(count: int | None) -> None:
    """Use at most this many threads; None means one for each core that this process may use."""
    global _limit
    if count is not None and (type(count) is not int or count < 1):
        raise InputError(f"must be a whole number of at least 1, not {count!r}", "threads")
    _limit = count


def thread_count() -> int:
    return min(_limit or _cores(), _cores())


@cache
def _cores() -> int:
    """NUMBA_NUM_THREADS is the user's own word, and overrides what the machine says."""
    asked = os.environ.get("NUMBA_NUM_THREADS", "").strip()
    return (int(asked) if asked.isdecimal() else 0) or core_limit()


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
