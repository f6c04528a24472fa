"""Boxes in a tree's integer coordinates, and distances to them, sixteen at a time."""

from typing import Any

import numpy as np
from numba import float32, uint32

from gce.arrays import Array
from gce.dynamics.tree import BOX_X, HALF_X, Targets, Tree
from gce.machine.compiled import inlined, leaf
from gce.machine.lane_memory import load
from gce.machine.lanes import Lanes, absolute, maximum, to_floats

MARGIN = 1.0 + 1e-5  # float32 must not lose a neighbour that float64 would keep

Vector = tuple[float, float, float]
Cell = tuple[np.int32, np.int32, np.int32]
Points = tuple[Lanes, Lanes, Lanes]


@leaf
def _extent(cells: Array, unit: float, members: Array) -> tuple[np.int32, float]:
    first, low, high = cells[members[0]], 0, 0
    for slot in members:
        offset = int(np.int32(cells[uint32(slot)] - first))
        low, high = min(low, offset), max(high, offset)
    return np.int32(first + (low + high) // 2), ((high - low) / 2 + 1) * unit * MARGIN


@inlined
def box_around(tree: Tree | Targets, members: Array) -> tuple[Cell, Vector]:
    """The centre and half sizes of the box around some slots."""
    x, half_x = _extent(tree.cells[0], tree.unit[0], members)
    y, half_y = _extent(tree.cells[1], tree.unit[1], members)
    z, half_z = _extent(tree.cells[2], tree.unit[2], members)
    return (x, y, z), (half_x, half_y, half_z)


@inlined
def gap_squared(x: Lanes, y: Lanes, z: Lanes, half_x: Lanes, half_y: Lanes, half_z: Lanes) -> Lanes:
    """The squared distance from offsets to a box around zero."""
    x, y, z = maximum(absolute(x) - half_x, 0.0), maximum(absolute(y) - half_y, 0.0), maximum(absolute(z) - half_z, 0.0)
    return x * x + y * y + z * z


@inlined
def units_of(tree: Any) -> Vector:
    """Read once, since the compiler must assume that any store may change an array."""
    return float32(tree.unit[0]), float32(tree.unit[1]), float32(tree.unit[2])


@inlined
def offset_of(tree: Tree | Targets, slot: int, centre: Cell) -> Vector:
    """By the same float32 steps as `offsets_from`, so that a particle is exactly zero from itself."""
    unit, at = units_of(tree), uint32(slot)
    return (
        float32(np.int32(tree.cells[0, at] - centre[0])) * unit[0],
        float32(np.int32(tree.cells[1, at] - centre[1])) * unit[1],
        float32(np.int32(tree.cells[2, at] - centre[2])) * unit[2],
    )


@inlined
def offsets_from(rows: Array, first: int, start: int, centre: Cell, unit: Vector) -> Points:
    """Sixteen points, from rows `first` to `first` + 2 of integer coordinates, relative to `centre`."""
    return (
        to_floats(load(rows[first], start) - centre[0]) * unit[0],
        to_floats(load(rows[first + 1], start) - centre[1]) * unit[1],
        to_floats(load(rows[first + 2], start) - centre[2]) * unit[2],
    )


@inlined
def children_gaps(links: Array, measures: Array, unit: Vector, centre: Cell, half: Vector) -> Lanes:
    """The squared distances between a box and the boxes of a node's children."""
    x, y, z = offsets_from(links, BOX_X, 0, centre, unit)
    return gap_squared(
        x, y, z, load(measures[HALF_X], 0) + half[0], load(measures[HALF_X + 1], 0) + half[1],
        load(measures[HALF_X + 2], 0) + half[2],
    )  # fmt: skip
