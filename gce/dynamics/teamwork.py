"""What threads share: a queue of tasks, and scratch space.

A task writes only its own particles, so results do not depend on which thread takes it, or on their number.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numba import int64, types
from numba.extending import intrinsic

from gce.arrays import Array
from gce.compiled import leaf
from gce.dynamics.lanes import WIDTH
from gce.threads import thread_count

_SCRATCH_ROWS = 7


class Team(NamedTuple):
    """Scratch is [thread, row, entry], with room for every particle; pages that stay untouched cost no memory."""

    size: int
    floats: Array
    ints: Array
    counters: Array  # the next task; the next free entry of an output; work done


NEXT_TASK, NEXT_ENTRY, WORK = 0, 8, 16  # a cache line apart


def team_for(particles: int) -> Team:
    threads = thread_count()
    numba.set_num_threads(threads)
    shape = (threads, _SCRATCH_ROWS, (particles // WIDTH + 17) * WIDTH)
    return Team(threads, aligned_zeros(shape, np.float32), aligned_zeros(shape, np.int32), np.zeros(WORK + 1, np.int64))


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """An array that starts on a cache line; a vector that straddles two takes twice as long to load."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def _atomic(operation: str) -> Any:
    def typer(_: Any, array: Any, index: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            address = builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]])
            return builder.atomic_rmw(operation, address, arguments[2], "monotonic")

        return array.dtype(array, types.int64, array.dtype), generate

    return intrinsic(typer)


# In a kernel, each of these updates array[index] with a value, safely, and returns what was there.
atomic_add = _atomic("add")
atomic_min = _atomic("min")
atomic_max = _atomic("max")


@leaf
def share_of(count: int, thread: int, threads: int) -> tuple[int, int]:
    """One thread's range of `count` equal tasks."""
    return count * int64(thread) // threads, count * (int64(thread) + 1) // threads
