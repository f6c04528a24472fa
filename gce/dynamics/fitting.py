"""Putting particles into a tree's slots, and fitting its boxes and moments around them."""

import math

import numpy as np
from numba import float32, int64, uint32

from gce.arrays import Array, Floats
from gce.dynamics.boxes import Cell, Points, Vector, offsets_from, units_of
from gce.dynamics.curve import Frame, frame
from gce.dynamics.growing import build_tree, cells_of
from gce.dynamics.tree import (
    BOX_X,
    CHILD,
    HALF_X,
    LINK_ROWS,
    MASS_X,
    MEASURE_ROWS,
    MOMENT,
    NODE_GRAIN,
    RADIUS,
    REACH,
    WEIGHT,
    Tree,
    block_and_lane,
)
from gce.machine.compiled import inlined, leaf
from gce.machine.lane_memory import load, prefetch
from gce.machine.lanes import WIDTH, Lanes, filled, first_chosen, lane_numbers, largest, total, where
from gce.machine.primitives import atomic_max, job
from gce.machine.teamwork import Team, share_out

GROUP_GRAIN = 32
_FAR = 3e9  # integer steps: beyond any offset
_STEPS = 1.0, 1.0, 1.0  # as a unit
_ROUNDING = 1e-6  # boxes grow by this much of their distance from the reference, to cover float32 errors


def fitted_tree(
    positions: Floats, box: Floats | None, weights: Floats, reaches: Floats, group_size: int, team: Team
) -> Tree:
    """A tree over particles that stay where they are."""
    within = frame(positions, box)
    return fitted_to_cells(cells_of(positions, within, team), within, weights, reaches, group_size, team)


def fitted_to_cells(cells: Array, within: Frame, weights: Floats, reaches: Floats, group_size: int, team: Team) -> Tree:
    tree = build_tree(cells, within, group_size, np.arange(len(weights), dtype=np.int32), team)
    refit(tree, weights, reaches, team)
    return tree


@leaf
def refit(tree: Tree, weights: Floats, reaches: Floats, team: Team) -> None:
    share_out(team, job(_refit_groups, (tree, weights, reaches)), len(tree.groups) - 1, GROUP_GRAIN)
    fit_nodes(tree, team)


@leaf
def _refit_groups(first: int, end: int, _: int, tree: Tree, weights: Floats, reaches: Floats) -> None:
    for group in range(first, end):
        for slot in range(tree.groups[group], tree.groups[group + 1]):
            particle = tree.order[slot]
            tree.weight[slot], tree.reach[slot] = weights[particle], reaches[particle]
        fit_group(tree, group)


@inlined
def fit_group(tree: Tree, group: int) -> None:
    """Refit the leaves of one group. Threads may do different groups at once."""
    slot, unit = int64(tree.groups[group]), units_of(tree)
    while slot < tree.groups[group + 1]:
        count, first = _leaf_size(tree, slot), uint32(slot)
        reference = tree.cells[0, first], tree.cells[1, first], tree.cells[2, first]
        offsets, reaches = offsets_from(tree.cells, 0, slot, reference, _STEPS), load(tree.reach, slot)
        weights = where(lane_numbers() < count, load(tree.weight, slot), 0.0)
        _fit(tree, tree.leaves[first], reference, offsets, offsets, offsets, weights, reaches, filled(0.0), unit)
        slot += count


@inlined
def _leaf_size(tree: Tree, slot: int) -> int:
    """Of the leaf that starts there."""
    return int(first_chosen(load(tree.leaves, slot + 1) > -1) + 1)


@inlined
def expect_group(tree: Tree, group: int) -> None:
    """Start to fetch the node that a group's leaves will be written to."""
    node = int64(tree.leaves[uint32(tree.groups[group])] >> 4)
    for row in range(CHILD):
        prefetch(tree.links, (node * LINK_ROWS + row) * WIDTH)
    for row in range(MEASURE_ROWS):
        prefetch(tree.measures, (node * MEASURE_ROWS + row) * WIDTH)


@leaf
def fit_reach(tree: Tree, group: int) -> None:
    """Raise the reach of a group's leaves and their ancestors, where only the particles' reach has changed."""
    slot = int64(tree.groups[group])
    while slot < tree.groups[group + 1]:
        place, count = tree.leaves[slot], _leaf_size(tree, slot)
        reach = np.float32(
            largest(where((lane_numbers() < count) & (load(tree.weight, slot) > 0.0), load(tree.reach, slot), 0.0))
        )
        # Positive floats order as their bits do.
        while (
            atomic_max(tree.measures[place // WIDTH, REACH].view(np.int32), place % WIDTH, reach.view(np.int32))
            < reach.view(np.int32)
            and place >= WIDTH
        ):
            place = tree.parents[place // WIDTH]
        slot += count


@leaf
def fit_nodes(tree: Tree, team: Team) -> None:
    """Pass the changes of `fit_group` up to the root."""
    for level in range(len(tree.levels) - 2, 0, -1):
        first = int64(tree.levels[level])
        share_out(team, job(_fit_level, (first, tree)), tree.levels[level + 1] - first, 2 * NODE_GRAIN)


@leaf
def _fit_level(first: int, end: int, _: int, offset: int, tree: Tree) -> None:
    unit = units_of(tree)
    for below in range(uint32(offset + first), uint32(offset + end)):
        if not tree.stale[below]:
            continue
        links, measures = tree.links[below], tree.measures[below]
        reference = links[BOX_X, 0], links[BOX_X + 1, 0], links[BOX_X + 2, 0]
        x, y, z = offsets_from(links, BOX_X, 0, reference, _STEPS)
        half_x, half_y = load(measures[HALF_X], 0) * (1.0 / unit[0]), load(measures[HALF_X + 1], 0) * (1.0 / unit[1])
        half_z = load(measures[HALF_X + 2], 0) * (1.0 / unit[2])
        _fit(
            tree, tree.parents[below], reference, offsets_from(links, MASS_X, 0, reference, _STEPS),
            (x - half_x, y - half_y, z - half_z), (x + half_x, y + half_y, z + half_z), load(measures[WEIGHT], 0),
            load(measures[REACH], 0), load(measures[MOMENT], 0), unit,
        )  # fmt: skip
        tree.stale[below] = False


@inlined
def _fit(
    tree: Tree, place: int, reference: Cell, offsets: Points, lows: Points, highs: Points, weights: Lanes,
    reaches: Lanes, moments: Lanes, unit: Vector,
) -> None:  # fmt: skip
    """One child's measures from those of its parts, whose places are in integer steps from one of them."""
    (node, child), present, (x, y, z) = block_and_lane(place), weights > 0.0, offsets
    links, measures, none = tree.links[node], tree.measures[node], -_FAR
    apart = x * unit[0], y * unit[1], z * unit[2]
    spreads = weights * (apart[0] * apart[0] + apart[1] * apart[1] + apart[2] * apart[2]) + moments
    sums = total((weights * x, weights * y, weights * z, weights, where(present, spreads, 0.0)))
    bounds = largest((
        where(present, 0.0 - lows[0], none), where(present, 0.0 - lows[1], none), where(present, 0.0 - lows[2], none),
        where(present, highs[0], none), where(present, highs[1], none), where(present, highs[2], none),
        where(present, reaches, 0.0),
    ))  # fmt: skip
    weight, radius, shift = sums[3], float32(0.0), float32(0.0)
    measures[WEIGHT, child], measures[REACH, child], tree.stale[node] = weight, bounds[6], True
    if not weight > 0.0:
        links[BOX_X, child], links[BOX_X + 1, child], links[BOX_X + 2, child] = reference
        return
    for axis in range(3):
        mean, below, above = sums[axis] * (float32(1.0) / weight), bounds[axis], bounds[3 + axis]
        links[MASS_X + axis, child] = np.int32(reference[axis] + int64(mean))
        links[BOX_X + axis, child] = np.int32(reference[axis] + int64((above - below) * float32(0.5)))
        rounding = float32(_ROUNDING) * max(abs(below), abs(above)) + float32(2.0)
        measures[HALF_X + axis, child] = ((above + below) * float32(0.5) + rounding) * unit[axis]
        farthest, centre = max(above - mean, mean + below) * unit[axis], mean * unit[axis]
        radius, shift = radius + farthest * farthest, shift + centre * centre
    measures[MOMENT, child], measures[RADIUS, child] = max(sums[4] - weight * shift, float32(0.0)), math.sqrt(radius)
