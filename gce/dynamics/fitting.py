"""Putting particles into a tree's slots, and fitting its boxes and moments around them."""

import math

import numpy as np
from numba import int64

from gce.arrays import Floats
from gce.dynamics.curve import frame, to_cell
from gce.dynamics.tree import (
    BOX_X,
    COUNT,
    HALF_X,
    MASS_X,
    MOMENT,
    NODE_GRAIN,
    RADIUS,
    REACH,
    WEIGHT,
    Tree,
    build_tree,
)
from gce.machine.compiled import inlined, leaf
from gce.machine.lanes import WIDTH, Lanes, filled, lane_numbers, largest, load, smallest, to_floats, total, where
from gce.machine.primitives import atomic_max, job
from gce.machine.teamwork import Team, share_out

GROUP_GRAIN = 32
_FAR = 3e9  # integer steps: beyond any offset
_ROUNDING = 1e-6  # boxes grow by this much of their distance from the reference, to cover float32 errors


def fitted_tree(
    positions: Floats, box: Floats | None, weights: Floats, reaches: Floats, group_size: int, team: Team
) -> Tree:
    """A tree over particles that stay where they are."""
    tree = build_tree(positions, frame(positions, box), group_size, np.arange(len(positions), dtype=np.int32), team)
    refit(tree, positions, weights, reaches, team)
    return tree


@leaf
def refit(tree: Tree, positions: Floats, weights: Floats, reaches: Floats, team: Team) -> None:
    share_out(team, job(_refit_groups, (tree, positions, weights, reaches)), len(tree.groups) - 1, GROUP_GRAIN)
    fit_nodes(tree, team)


@leaf
def _refit_groups(
    first: int, end: int, _: int, tree: Tree, positions: Floats, weights: Floats, reaches: Floats
) -> None:
    for group in range(first, end):
        for slot in range(tree.groups[group], tree.groups[group + 1]):
            particle = tree.order[slot]
            for axis in range(3):
                tree.cells[axis, slot] = to_cell(positions[particle, axis], tree.origin[axis], tree.unit[axis])
            tree.weight[slot], tree.reach[slot] = weights[particle], reaches[particle]
        fit_group(tree, group)


@leaf
def fit_group(tree: Tree, group: int) -> None:
    """Refit the leaves of one group. Threads may do different groups at once."""
    slot, nothing = int64(tree.groups[group]), filled(0.0)
    while slot < tree.groups[group + 1]:
        node, child = tree.leaves[slot] // WIDTH, tree.leaves[slot] % WIDTH
        count = tree.links[node, COUNT, child]
        weights = where(lane_numbers() < count, load(tree.weight, slot), 0.0)
        if _begin(tree, node, child, weights, load(tree.reach, slot), nothing):
            for axis in range(3):
                offsets = to_floats(load(tree.cells[axis], slot) - tree.links[node, BOX_X + axis, child])
                _fit_axis(tree, node, child, axis, weights, offsets, offsets, offsets)
                if count == 1:  # rounding would let a lone particle pull on itself
                    tree.links[node, MASS_X + axis, child] = tree.cells[axis, slot]
            tree.measures[node, RADIUS, child] = math.sqrt(tree.measures[node, RADIUS, child])
        tree.stale[node] = True
        slot += count


@leaf
def fit_reach(tree: Tree, group: int) -> None:
    """Raise the reach of a group's leaves and their ancestors, where only the particles' reach has changed."""
    slot = int64(tree.groups[group])
    while slot < tree.groups[group + 1]:
        place = tree.leaves[slot]
        count = tree.links[place // WIDTH, COUNT, place % WIDTH]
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
    for below in range(offset + first, offset + end):
        if not tree.stale[below]:
            continue
        node, child = tree.parents[below] // WIDTH, tree.parents[below] % WIDTH
        links, measures = tree.links[below], tree.measures[below]
        weights = load(measures[WEIGHT], 0)
        if _begin(tree, node, child, weights, load(measures[REACH], 0), load(measures[MOMENT], 0)):
            for axis in range(3):
                reference = tree.links[node, BOX_X + axis, child]
                centres = to_floats(load(links[BOX_X + axis], 0) - reference)
                halves = load(measures[HALF_X + axis], 0) * (1.0 / tree.unit[axis])
                offsets = to_floats(load(links[MASS_X + axis], 0) - reference)
                _fit_axis(tree, node, child, axis, weights, offsets, centres - halves, centres + halves)
            tree.measures[node, RADIUS, child] = math.sqrt(tree.measures[node, RADIUS, child])
        tree.stale[below], tree.stale[node] = False, True


@inlined
def _begin(tree: Tree, node: int, child: int, weights: Lanes, reaches: Lanes, moments: Lanes) -> bool:
    """Start one child's measures from those of its parts, and say whether it holds anything."""
    present, measures = weights > 0.0, tree.measures[node]
    measures[WEIGHT, child] = total(weights)
    measures[REACH, child] = largest(where(present, reaches, 0.0))
    measures[MOMENT, child], measures[RADIUS, child] = total(where(present, moments, 0.0)), 0.0
    return bool(measures[WEIGHT, child] > 0.0)


@inlined
def _fit_axis(
    tree: Tree, node: int, child: int, axis: int, weights: Lanes, offsets: Lanes, lows: Lanes, highs: Lanes
) -> None:
    """Offsets and bounds are in integer steps from the child's previous centre."""
    links, measures, unit = tree.links[node], tree.measures[node], tree.unit[axis]
    present = weights > 0.0
    low, high = smallest(where(present, lows, _FAR)), largest(where(present, highs, -_FAR))
    mean = total(weights * offsets) / measures[WEIGHT, child]
    apart = (offsets - mean) * unit
    reference = np.int64(links[BOX_X + axis, child])
    links[MASS_X + axis, child] = np.int32(reference + np.int64(mean))
    links[BOX_X + axis, child] = np.int32(reference + np.int64((low + high) / 2))
    measures[HALF_X + axis, child] = ((high - low) / 2 + _ROUNDING * max(abs(low), abs(high)) + 2.0) * unit
    measures[MOMENT, child] += total(weights * apart * apart)
    measures[RADIUS, child] += (max(high - mean, mean - low) * unit) ** 2
