"""Each slot of a tree keeps its particle's straight path, so the State's scattered arrays are read once a step.

Paths lie in blocks of sixteen slots, [block, row, lane], so that one vector moves a block and memory is read in order.
"""

import numpy as np
from numba import int64, uint32

from gce.arrays import Array, aligned_empty
from gce.cosmo.background import TICKS, Clock
from gce.cosmo.state import Bodies
from gce.dynamics.boxes import Points, Vector
from gce.dynamics.curve import to_cell
from gce.dynamics.tree import Tree, block_and_lane
from gce.machine.compiled import inlined
from gce.machine.lane_memory import append, load, store_where
from gce.machine.lanes import (
    WIDTH,
    Lanes,
    absolute,
    any_lane,
    as_floats,
    filled,
    lane_numbers,
    maximum,
    minimum,
    smallest,
    to_floats,
    to_ints,
    where,
)

# The rows: the cell at the tick BEGIN, the bits of the float32 cells per tick, and the step's ticks.
_ANCHOR, _DRIFT, BEGIN, END = 0, 3, 6, 7
UNREAD = -1  # as an END
_LARGEST_INT = 2.0**31 - 128  # that a float32 holds

Scales = tuple[Vector, Vector]


def blocks_for(tree: Tree, rows: int, dtype: type) -> Array:
    return aligned_empty((len(tree.order) // WIDTH + 1, rows, WIDTH), dtype)


@inlined
def blocks_of(start: int, end: int) -> range:
    return range(uint32(start >> 4), uint32(end + WIDTH - 1 >> 4))


@inlined
def lanes_between(block: int, start: int, end: int) -> Lanes:
    slots = lane_numbers() + block * WIDTH
    return (slots > start - 1) & (slots < end)


@inlined
def scales_of(tree: Tree) -> Scales:
    """The origin and the unit as plain numbers, so that a loop divides by the unit only once."""
    return (tree.origin[0], tree.origin[1], tree.origin[2]), (tree.unit[0], tree.unit[1], tree.unit[2])


@inlined
def read_path(paths: Array, slot: int, particle: int, scales: Scales, bodies: Bodies, clock: Clock) -> None:
    (block, lane), (origin, unit) = block_and_lane(slot), scales
    for axis in range(3):
        paths[block, _ANCHOR + axis, lane] = to_cell(bodies.position[particle, axis], origin[axis], unit[axis])
        drift = np.float32(bodies.velocity[particle, axis] * (clock.span / TICKS / unit[axis]))
        paths[block, _DRIFT + axis, lane] = drift.view(np.int32)
    paths[block, BEGIN, lane], paths[block, END, lane] = bodies.begin[particle], bodies.end[particle]


@inlined
def list_ended(paths: Array, start: int, end: int, tick: int, slots: Array) -> int:
    """Put into `slots` those from `start` to `end` whose steps end before `tick`, and return their number."""
    count = 0
    for block in blocks_of(start, end):
        has_ended = (load(paths[block, END], 0) < tick) & lanes_between(block, start, end)
        count = append(slots, count, lane_numbers() + block * WIDTH, has_ended)
    return count


@inlined
def shortest_and_soonest(paths: Array, start: int, end: int) -> tuple[int, int]:
    """Of the steps of some slots: the length, and the end."""
    lengths = ends = lane_numbers() * 0 + TICKS
    for block in blocks_of(start, end):
        is_own, stops = lanes_between(block, start, end), load(paths[block, END], 0)
        lengths = where(is_own, minimum(lengths, stops - load(paths[block, BEGIN], 0)), lengths)
        ends = where(is_own, minimum(ends, stops), ends)
    shortest, soonest = smallest((lengths, ends))
    return int64(shortest), int64(soonest)


@inlined
def move_block(tree: Tree, paths: Array, block: int, chosen: Lanes, now: int) -> Points:
    """Move particles along their paths to the present, and return their cells."""
    path, first = paths[block], block * WIDTH
    elapsed = to_floats(now - load(path[BEGIN], 0))
    cells = _moved(path, 0, chosen, elapsed), _moved(path, 1, chosen, elapsed), _moved(path, 2, chosen, elapsed)
    store_where(chosen, tree.cells[0], first, cells[0])
    store_where(chosen, tree.cells[1], first, cells[1])
    store_where(chosen, tree.cells[2], first, cells[2])
    return cells


@inlined
def _moved(path: Array, axis: int, chosen: Lanes, elapsed: Lanes) -> Lanes:
    steps = where(chosen, as_floats(load(path[_DRIFT + axis], 0)) * elapsed, 0.0)
    if any_lane(absolute(steps) > 2.0**30):  # whole boxes do not count, and would not fit
        steps -= to_floats(to_ints(steps * 2.0**-32 + where(steps < 0.0, filled(-0.5), 0.5))) * 2.0**32
        steps = minimum(maximum(steps, -_LARGEST_INT), _LARGEST_INT)
    return load(path[_ANCHOR + axis], 0) + to_ints(steps)
