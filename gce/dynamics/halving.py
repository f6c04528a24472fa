"""Sorting particles by halving their box, again and again, until few are left in each part.

Points are [row, slot]: three integer coordinates and a label. They pass to and fro between two such arrays.
"""

import numpy as np
from numba import int64, uint32

from gce.arrays import Array, Floats
from gce.machine.bits import highest_power_of_two
from gce.machine.compiled import inlined, leaf
from gce.machine.lane_memory import load, packed, store, store_where
from gce.machine.lanes import WIDTH, Lanes, lane_numbers, largest, maximum, population, where
from gce.machine.primitives import atomic_add, job
from gce.machine.teamwork import Team, share_out

# A run of slots: its bounds, as the highest x, y, z and -1 - x, y, z; its slots; the array that holds it; and where
# its cut is noted.
_START, _COUNT, _SIDE, _NOTE, _RUN_COLUMNS = 6, 7, 8, 9, 16
_LOWEST = -(2**31)
_SMALL_RUN = 512
_DEEPEST = 32  # runs that wait, if the smaller half goes first
# One thread halves a share of the particles to the end. More shares would move them more often between the cores.
_SHARES_PER_THREAD, _SMALLEST_SHARE, _MOST_ROUNDS = 4, 2048, 32

Bounds = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]


def halve(points: Array, count: int, unit: Floats, team: Team) -> Array:
    """Sort the first `count` points. Return the cuts: the first slot of each run's second half, or 0 if it has none.

    That of a first half is noted at its last slot, and that of any other run at its first: no two runs share one.
    The first cuts are between the octants, within which offsets never wrap around. Those are negative.
    """
    cuts, stacks = np.zeros(count + 1, np.int32), np.empty((len(team.ints), _DEEPEST, _RUN_COLUMNS), np.int32)
    shares = _SHARES_PER_THREAD * len(stacks)
    runs, listed = np.empty((_MOST_ROUNDS * shares + 1, _RUN_COLUMNS), np.int32), np.ones(1, np.int64)
    if count:
        share = max(count // shares + 1, _SMALLEST_SHARE)
        _halve_all(points, np.empty_like(points), count, unit, share, cuts, runs, listed, stacks, team)
    return cuts


@leaf
def _halve_all(
    points: Array, aside: Array, count: int, unit: Floats, share: int, cuts: Array, runs: Array, listed: Array,
    stacks: Array, team: Team,
) -> None:  # fmt: skip
    """In rounds until no run is more than a `share`, and then each of those to the end."""
    bounds, before = _no_bounds(), 0
    for row in range(0, count, WIDTH):
        x, y, z = load(points[0], row), load(points[1], row), load(points[2], row)
        bounds = _widened(bounds, lane_numbers() < count - row, x, y, z)
    _describe(runs[0], bounds, 0, count, 0, 0)
    while before < listed[0] <= len(runs) - len(runs) // _MOST_ROUNDS:
        before = listed[0]
        share_out(team, job(_halve_once, (points, aside, unit, share, cuts, runs, listed)), before, 1)
    share_out(team, job(_halve_to_the_end, (points, aside, unit, cuts, runs, stacks)), listed[0], 1)


@leaf
def _halve_once(
    first: int, end: int, _: int, points: Array, aside: Array, unit: Floats, share: int, cuts: Array, runs: Array,
    listed: Array,
) -> None:  # fmt: skip
    for task in range(first, end):
        if runs[task, _COUNT] > share:
            _halved(points, aside, unit, cuts, runs[task], runs[atomic_add(listed, 0, 1)])


@leaf
def _halve_to_the_end(
    first: int, end: int, thread: int, points: Array, aside: Array, unit: Floats, cuts: Array, runs: Array,
    stacks: Array,
) -> None:  # fmt: skip
    stack = stacks[thread]
    for task in range(first, end):
        store(stack[0], 0, load(runs[task], 0))
        depth = 1
        while depth:
            depth += 1 if _halved(points, aside, unit, cuts, stack[uint32(depth - 1)], stack[uint32(depth)]) else -1


@inlined
def _halved(points: Array, aside: Array, unit: Floats, cuts: Array, run: Array, other: Array) -> bool:
    """If not, the run is a leaf, and has been put among the `points`."""
    start, count, (axis, middle, is_octant) = int64(run[_START]), int64(run[_COUNT]), _where_to_cut(run, unit)
    if count <= WIDTH and not is_octant:
        for row in range(4 * run[_SIDE]):
            store_where(lane_numbers() < count, points[row], start, load(aside[row], start))
        return False
    note, source, target = run[_NOTE], aside if run[_SIDE] else points, points if run[_SIDE] else aside
    cut = _split(source, target, axis, middle, run, other)
    cuts[note] = -cut if is_octant else cut
    return True


@inlined
def _where_to_cut(run: Array, unit: Floats) -> tuple[int, int, bool]:
    """The axis, the highest coordinate of the first half, and whether that is a border of the octants.

    A small run is cut across the middle of its longest side. A large one is cut as an octree's cell would be: with free
    cuts, whole regions get nodes of one slant, whose errors add up to a torque on a disk.
    """
    longest, length, middle, is_small = -1, 0.0, 0, run[_COUNT] <= _SMALL_RUN
    for axis in range(3):
        low, high = -1 - int64(run[3 + axis]), int64(run[axis])
        if low < 0 <= high:
            return axis, -1, True
        cell = int64(highest_power_of_two(low ^ high))
        side, centre = (high - low, low + high >> 1) if is_small else (cell, (high & -cell) - 1)
        is_longer = side * unit[axis] > length
        longest, middle = axis if is_longer else longest, centre if is_longer else middle
        length = max(length, side * unit[axis])
    return longest, middle, False


@inlined
def _split(source: Array, target: Array, axis: int, middle: int, run: Array, other: Array) -> int:
    """`run` becomes the larger half, and `other` the smaller. With no `axis`, all are in one place."""
    start, count, side = int64(run[_START]), int64(run[_COUNT]), 1 - run[_SIDE]
    cut, top, lower, upper = start, start + count, _no_bounds(), _no_bounds()
    for row in range(start, start + count, WIDTH):
        is_own, x, y, z = (
            lane_numbers() < start + count - row,
            load(source[0], row),
            load(source[1], row),
            load(source[2], row),
        )
        is_above = is_own & (
            load(source[uint32(axis)], row) > middle if axis >= 0 else lane_numbers() + (row - start) > count // 2 - 1
        )
        is_below = is_own ^ is_above
        below, above = population(is_below), population(is_above)
        top -= above
        for column, values in enumerate((x, y, z, load(source[3], row))):
            store_where(lane_numbers() < below, target[column], cut, packed(values, is_below))
            store_where(lane_numbers() < above, target[column], top, packed(values, is_above))
        cut, lower, upper = cut + below, _widened(lower, is_below, x, y, z), _widened(upper, is_above, x, y, z)
    is_first_larger = 2 * (cut - start) > count
    _describe(run if is_first_larger else other, lower, start, cut - start, side, cut - 1)
    _describe(other if is_first_larger else run, upper, cut, start + count - cut, side, cut)
    return cut


@inlined
def _no_bounds() -> Bounds:
    none = lane_numbers() * 0 + _LOWEST
    return none, none, none, none, none, none


@inlined
def _widened(bounds: Bounds, chosen: Lanes, x: Lanes, y: Lanes, z: Lanes) -> Bounds:
    return (
        where(chosen, maximum(bounds[0], x), bounds[0]),
        where(chosen, maximum(bounds[1], y), bounds[1]),
        where(chosen, maximum(bounds[2], z), bounds[2]),
        where(chosen, maximum(bounds[3], -1 - x), bounds[3]),
        where(chosen, maximum(bounds[4], -1 - y), bounds[4]),
        where(chosen, maximum(bounds[5], -1 - z), bounds[5]),
    )


@inlined
def _describe(run: Array, bounds: Bounds, start: int, count: int, side: int, note: int) -> None:
    run[0], run[1], run[2], run[3], run[4], run[5] = largest(bounds)
    run[_START], run[_COUNT], run[_SIDE], run[_NOTE] = start, count, side, note
