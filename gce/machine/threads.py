"""How many threads the models use."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba

from gce.errors import InputError
from gce.progress import Progress

_limit: int | None = None


def set_threads(count: int | None) -> None:
    """Use at most this many threads; None means one for each core."""
    global _limit
    if count is not None and (type(count) is not int or count < 1):
        raise InputError(f"must be a whole number of at least 1, not {count!r}", "threads")
    _limit = count


def thread_count() -> int:
    cores = int(numba.config.NUMBA_NUM_THREADS)
    return min(_limit or cores, cores)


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
