"""The walk that lists, for a box of particles, the nodes and particles that pull on it."""

from typing import NamedTuple

import numpy as np
from numba import float32, uint32

from gce.arrays import Array
from gce.dynamics.boxes import Cell, Points, Vector, children_gaps, gap_squared, offsets_from, units_of
from gce.dynamics.clouds import CLOUD_PER_PLUMMER, EXTRA, Part
from gce.dynamics.neighbours import CANDIDATES, STACK
from gce.dynamics.outlines import MOST_FOREIGN, Nodes, node_of
from gce.dynamics.tree import CHILD, COUNT, MASS_X, MOMENT, RADIUS, REACH, START, WEIGHT, Tree, block_and_lane
from gce.machine.compiled import inlined, leaf
from gce.machine.lane_memory import append, load, store
from gce.machine.lanes import WIDTH, Lanes, any_lane, filled, lane_numbers, maximum

_SMOOTH_WITHIN = 0.7  # of a cloud: about where a point's force would curve as much as the cloud's does at most
_DISTANT_LEAVES, _CLOSE_LEAVES = 0, 1  # rows of the integer scratch
_FEWEST = 3  # particles in a close node, which lets their five rows fit into the scratch's last two


class Needs(NamedTuple):
    cutoff: float
    finest: float  # of the softenings in the box
    coarsest: float
    angle: float  # the largest radius of a node over its distance
    allowed_error: float  # of a node's acceleration, over G


class Listed(NamedTuple):
    """The kinds of `gce.dynamics.clouds`, relative to the box's centre, and padded with sources of no mass."""

    distant: Part
    close: Part
    close_nodes: Part
    wide: Part
    size: int


@inlined
def _judged(
    links: Array, measures: Array, unit: Vector, centre: Cell, half: Vector, needs: Needs
) -> tuple[Points, Lanes, Lanes, Lanes]:
    """A node's children: their offsets, and which of them act, count as a point, and may lie within a cloud.

    One counts as a point if it subtends a small enough angle and its quadrupole, about Σ m r²/d⁴, is allowed.
    Within the softening the force is smooth, so there d is no less than a part of the cloud's size.

    A particle is wide if its softening is above the finest in the box, and its cloud reaches the box. For no other
    does its own softening matter. A child that may hold one is no point.
    """
    box_gaps, radii = children_gaps(links, measures, unit, centre, half), load(measures[RADIUS], 0)
    acting = (box_gaps < needs.cutoff**2) & (load(measures[WEIGHT], 0) > 0.0)
    x, y, z = offsets_from(links, MASS_X, 0, centre, unit)
    closest = (_SMOOTH_WITHIN * CLOUD_PER_PLUMMER * needs.finest) ** 2
    gaps = maximum(gap_squared(x, y, z, filled(half[0]), filled(half[1]), filled(half[2])), closest)
    whole = (
        (acting ^ (acting & _is_wide(load(measures[REACH], 0), box_gaps, needs.finest)))
        & (radii * radii < needs.angle**2 * gaps)
        & (load(measures[MOMENT], 0) < needs.allowed_error * gaps * gaps)
    )
    return (x, y, z), acting, whole, box_gaps < (CLOUD_PER_PLUMMER * needs.coarsest) ** 2


@leaf
def gather_outline(
    nodes: Nodes, rank: int, centre: Cell, half: Vector, needs: Needs, queue: Array, sources: Array, count: int
) -> int:
    """List another rank's nodes as distant sources after `count` others. Return the new count, or -1 if too coarse."""
    unit, queue[0], taken, queued = units_of(nodes), 0, 0, 1
    while taken < queued:
        links, measures = node_of(nodes, rank, queue[uint32(taken)])
        taken += 1
        (x, y, z), acting, whole, is_close = _judged(links, measures, unit, centre, half, needs)
        distant, children = whole ^ (whole & is_close), load(links[CHILD], 0)
        opened = (acting ^ distant) & (children > 0) & (children < nodes.each)
        if any_lane(acting ^ distant ^ opened) or count + WIDTH > MOST_FOREIGN:
            return -1
        count = _add_sources(sources, count, sources.shape[1], x, y, z, load(measures[WEIGHT], 0), distant)
        queued = append(queue, queued, children, opened)
    return count


@leaf
def gather_sources(
    tree: Tree, centre: Cell, half: Vector, needs: Needs, ints: Array, sources: Array, count: int
) -> Listed:
    """The tree's, after `count` distant ones.

    Nodes wait in a queue and leaves in lists, so that the processor can start on one before the last is decided.
    """
    queue, unit, stride = ints[STACK], units_of(tree), sources.shape[1]
    nodes_start, nodes_stride = (EXTRA + 1) * stride, 2 * stride // (EXTRA + 1) // WIDTH * WIDTH
    queue[0], taken, queued, nodes_end, distant_leaves, close_leaves = 0, 0, 1, nodes_start, 0, 0
    while taken < queued:
        node = uint32(queue[uint32(taken)])
        taken += 1
        links, measures = tree.links[node], tree.measures[node]
        weights, moments, children = load(measures[WEIGHT], 0), load(measures[MOMENT], 0), load(links[CHILD], 0)
        (x, y, z), acting, whole, is_close = _judged(links, measures, unit, centre, half, needs)
        distant, close = whole ^ (whole & is_close), whole & is_close & (load(links[COUNT], 0) > _FEWEST - 1)
        count = _add_sources(sources, count, stride, x, y, z, weights, distant)
        if any_lane(close):
            append(sources, nodes_end + EXTRA * nodes_stride, moments, close)
            nodes_end = _add_sources(sources, nodes_end, nodes_stride, x, y, z, weights, close)
        opened = acting ^ distant ^ close
        queued = append(queue, queued, children, opened & (children > 0))
        leaves, places = opened & (children < 0), lane_numbers() + node * WIDTH
        distant_leaves = append(ints[_DISTANT_LEAVES], distant_leaves, places, leaves ^ (leaves & is_close))
        close_leaves = append(ints[_CLOSE_LEAVES], close_leaves, places, leaves & is_close)
    distant_places, close_places = ints[_DISTANT_LEAVES, :distant_leaves], ints[_CLOSE_LEAVES, :close_leaves]
    count, wide = _add_leaves(tree, centre, half, needs, distant_places, ints, sources, count, 0)
    border = count // WIDTH * WIDTH
    count, wide = _add_leaves(tree, centre, half, needs, close_places, ints, sources, count, wide)
    wide_start = count + WIDTH
    for entry in range(wide):
        slot, column = ints[CANDIDATES, entry], wide_start + entry
        for axis in range(3):
            sources[axis, column] = float32(np.int32(tree.cells[axis, slot] - centre[axis])) * unit[axis]
        sources[3, column], sources[EXTRA, column] = tree.weight[slot], 1 / (CLOUD_PER_PLUMMER * tree.reach[slot])
    for row in range(EXTRA + 1):
        store(sources, count + row * stride, filled(0.0))
        store(sources, wide_start + wide + row * stride, filled(0.0))
        store(sources, nodes_end + row * nodes_stride, filled(0.0))
    return Listed(
        (0, border, stride), (border, count, stride), (nodes_start, nodes_end, nodes_stride),
        (wide_start, wide_start + wide, stride), count + wide + nodes_end - nodes_start,
    )  # fmt: skip


@inlined
def _add_leaves(
    tree: Tree, centre: Cell, half: Vector, needs: Needs, places: Array, ints: Array, sources: Array, count: int,
    wide: int,
) -> tuple[int, int]:  # fmt: skip
    """Their particles within the cut-off. The slots of the wide ones go to `ints[CANDIDATES]`."""
    unit, half_x, half_y, half_z = units_of(tree), filled(half[0]), filled(half[1]), filled(half[2])
    for place in places:
        node, child = block_and_lane(place)
        start, size = tree.links[node, START, child], tree.links[node, COUNT, child]
        x, y, z = offsets_from(tree.cells, 0, start, centre, unit)
        gaps = gap_squared(x, y, z, half_x, half_y, half_z)
        acting = (lane_numbers() < size) & (gaps < needs.cutoff**2)
        if tree.measures[node, REACH, child] > needs.finest:
            chosen = acting & _is_wide(load(tree.reach, start), gaps, needs.finest)
            wide, acting = append(ints[CANDIDATES], wide, lane_numbers() + start, chosen), acting ^ chosen
        count = _add_sources(sources, count, sources.shape[1], x, y, z, load(tree.weight, start), acting)
    return count, wide


@inlined
def _is_wide(softenings: Lanes, squared_gaps: Lanes, finest: float) -> Lanes:
    return (softenings > finest) & (squared_gaps < CLOUD_PER_PLUMMER**2 * softenings * softenings)


@inlined
def _add_sources(
    sources: Array, end: int, stride: int, x: Lanes, y: Lanes, z: Lanes, weights: Lanes, chosen: Lanes
) -> int:
    append(sources, end + stride, y, chosen)
    append(sources, end + 2 * stride, z, chosen)
    append(sources, end + 3 * stride, weights, chosen)
    return int(append(sources, end, x, chosen))
