"""Sorting particles along a Morton curve, which puts neighbours in space side by side."""

import math

import numpy as np
from numba import int64

from gce.arrays import Array, Floats
from gce.machine.compiled import inlined, kernel, leaf
from gce.machine.primitives import job
from gce.machine.ranks import ALONE, Ranks
from gce.machine.teamwork import LIGHT_GRAIN, Team, share_out, shared_loop

KEY_BITS = 21  # on each axis
_OPEN_BOX = 4.0  # an open domain is a periodic box this many times the particles' extent
_MOST_BUCKETS, _SHORT_RUN = 2048, 16


Frame = tuple[Floats, Floats]  # the origin of integer coordinates, and the length of their step on each axis


def frame(positions: Floats, box: Floats | None, ranks: Ranks = ALONE) -> Frame:
    """`box` is None in open space."""
    if box is not None:
        return np.zeros(3), box / 2.0**32
    low, high = _bounds(positions)
    low, high = -ranks.max(-low), ranks.max(high)
    side = _OPEN_BOX * (float(np.max(high - low)) or 1.0)
    return (low + high - side) / 2, np.full(3, side / 2.0**32)


def sorted_keys(positions: Floats, origin: Floats, unit: Floats, labels: Array, team: Team) -> tuple[Array, Array]:
    """The positions' keys in rising order, and their int32 `labels` in that order. Equal keys keep theirs."""
    keys, order = np.empty((2, len(positions)), np.int64), np.empty((2, len(positions)), np.int32)
    _sort(positions, origin, unit, labels, keys, order, np.empty(_MOST_BUCKETS + 1, np.int32), team)
    return keys[0], order[0].copy()


@kernel
def _bounds(positions: Floats) -> tuple[Floats, Floats]:
    low, high = positions[0].copy(), positions[0].copy()
    for particle in range(len(positions)):
        for axis in range(3):
            low[axis], high[axis] = (
                min(low[axis], positions[particle, axis]),
                max(high[axis], positions[particle, axis]),
            )
    return low, high


@leaf
def to_cell(position: float, origin: float, unit: float) -> np.int32:
    return np.int32(np.int64(np.floor((position - origin) * (1.0 / unit))))


@leaf
def _every_third_bit(bits: int) -> int:
    bits = (bits | bits << 32) & 0x1F00000000FFFF
    bits = (bits | bits << 16) & 0x1F0000FF0000FF
    bits = (bits | bits << 8) & 0x100F00F00F00F00F
    bits = (bits | bits << 4) & 0x10C30C30C30C30C3
    return (bits | bits << 2) & 0x1249249249249249


@leaf
def _sort(
    positions: Floats, origin: Floats, unit: Floats, labels: Array, keys: Array, order: Array, edges: Array, team: Team
) -> None:
    """A radix sort from the highest digit. Row 1 of `keys` and `order` is where a run waits to be dealt into row 0."""
    count = len(positions)
    share_out(team, job(_find_keys, (positions, origin, unit, labels, keys[1], order[1])), count, LIGHT_GRAIN)
    buckets = _deal(keys, order, 0, count, edges)
    share_out(
        team, job(_sort_buckets, (keys, order, edges, team.ints)), buckets, max(buckets * LIGHT_GRAIN // count, 1)
    )


@leaf
def _find_keys(
    first: int, end: int, _: int, positions: Floats, origin: Floats, unit: Floats, labels: Array, keys: Array,
    order: Array,
) -> None:  # fmt: skip
    for row in range(first, end):
        keys[row], order[row] = _key_of(positions, row, origin, unit), labels[row]


@shared_loop(LIGHT_GRAIN)
def find_keys(first: int, end: int, _: int, positions: Floats, origin: Floats, unit: Floats, keys: Array) -> None:
    for row in range(first, end):
        keys[row] = _key_of(positions, row, origin, unit)


@inlined
def _key_of(positions: Floats, row: int, origin: Floats, unit: Floats) -> int:
    key = 0
    for axis in range(3):
        cell = np.int64(to_cell(positions[row, axis], origin[axis], unit[axis])) & 0xFFFFFFFF
        key |= _every_third_bit(int(cell >> (32 - KEY_BITS))) << (2 - axis)
    return key


@leaf
def _deal(keys: Array, order: Array, start: int, end: int, edges: Array) -> int:
    """Deal a run into buckets of equal ranges of keys. Set their `edges`, and return their number."""
    low = high = keys[1, start]
    for key in keys[1, start:end]:
        low, high = min(low, key), max(high, key)
    shift = max(math.frexp(float((high - low) // min(end - start, _MOST_BUCKETS)))[1], 0)
    buckets = ((high - low) >> shift) + 1
    for bucket in range(buckets + 1):
        edges[bucket] = 0
    for key in keys[1, start:end]:
        edges[(key - low) >> shift] += 1
    edges[0] += start
    for bucket in range(buckets):
        edges[bucket + 1] += edges[bucket]
    for row in range(end - 1, start - 1, -1):
        bucket = (keys[1, row] - low) >> shift
        edges[bucket] -= 1
        keys[0, edges[bucket]], order[0, edges[bucket]] = keys[1, row], order[1, row]
    return int(buckets)


@leaf
def _sort_buckets(first: int, end: int, thread: int, keys: Array, order: Array, edges: Array, ints: Array) -> None:
    """Deal until every run is short or all alike; an insertion sort then has little to move."""
    starts, ends, parts = ints[thread, 0], ints[thread, 1], ints[thread, 2]
    for bucket in range(first, end):
        starts[0], ends[0], depth = (
            edges[bucket],
            edges[bucket + 1],
            int(edges[bucket + 1] - edges[bucket] > _SHORT_RUN),
        )
        while depth > 0:
            depth -= 1
            start, stop = int64(starts[depth]), int64(ends[depth])
            for row in range(start, stop):
                keys[1, row], order[1, row] = keys[0, row], order[0, row]
            count = _deal(keys, order, start, stop, parts)
            for part in range(count if count > 1 else 0):
                starts[depth], ends[depth] = parts[part], parts[part + 1]
                depth += parts[part + 1] - parts[part] > _SHORT_RUN
        _insertion_sort(keys[0, edges[bucket] : edges[bucket + 1]], order[0, edges[bucket] : edges[bucket + 1]])


@leaf
def _insertion_sort(keys: Array, order: Array) -> None:
    for row in range(1, len(keys)):
        key, label, place = keys[row], order[row], row
        while place > 0 and keys[place - 1] > key:
            keys[place], order[place] = keys[place - 1], order[place - 1]
            place -= 1
        keys[place], order[place] = key, label
