"""How many threads the models use."""

import numba

from gce.errors import InputError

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
