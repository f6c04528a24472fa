"""Giving a tree its shape, from the cuts that halve its particles."""

import numpy as np
from numba import int64, uint32

from gce.arrays import Array, Floats, aligned_empty, aligned_zeros
from gce.dynamics.curve import Frame, to_cell
from gce.dynamics.halving import halve
from gce.dynamics.tree import CHILD, COUNT, LINK_ROWS, MEASURE_ROWS, NODE_GRAIN, START, Tree
from gce.machine.compiled import leaf
from gce.machine.lane_memory import append, load, store
from gce.machine.lanes import WIDTH, lane_numbers
from gce.machine.primitives import job
from gce.machine.teamwork import LIGHT_GRAIN, Team, share_out, shared_loop


def room_for_cells(count: int) -> Array:
    """[axis, slot], with a vector to spare, and a fourth row for the tree's order."""
    cells = np.empty((4, (count // WIDTH + 2) * WIDTH), np.int32)
    cells[:, count:] = 0
    return cells


def cells_of(positions: Floats, frame: Frame, team: Team) -> Array:
    _find_cells(team, len(positions), positions, *frame, cells := room_for_cells(len(positions)))
    return cells


@shared_loop(4 * LIGHT_GRAIN)
def _find_cells(first: int, end: int, _: int, positions: Floats, origin: Floats, unit: Floats, cells: Array) -> None:
    for axis in range(3):
        start, step = origin[axis], unit[axis]
        for row in range(uint32(first), uint32(end)):
            cells[axis, row] = to_cell(positions[row, axis], start, step)


def build_tree(cells: Array, frame: Frame, group_size: int, members: Array, team: Team) -> Tree:
    """The shape of a tree over the particles `members`, who may be none. It takes over their `cells`."""
    count, padded, capacity = len(members), cells.shape[1], len(members) // 8 + 2
    cells[3, :count] = members
    cuts, leaves, is_edge = (
        halve(cells, count, frame[1], team),
        np.full(padded, -1, np.int32),
        np.zeros(count + 1, bool),
    )
    links, parents = aligned_empty((capacity, LINK_ROWS, WIDTH), np.int32), np.zeros(capacity + WIDTH, np.int32)
    levels, leaves[count], is_edge[[0, count]] = np.zeros(capacity + 1, np.int32), 0, True
    depth = _grow(cuts, group_size, is_edge, links, parents, leaves, levels, team)
    nodes, groups = levels[depth], np.flatnonzero(is_edge).astype(np.int32)
    return Tree(
        origin=frame[0],
        unit=frame[1],
        order=cells[3, :count],
        cells=cells[:3],
        weight=np.zeros(padded, np.float32),
        reach=np.zeros(padded, np.float32),
        links=links[:nodes],
        measures=aligned_zeros((nodes, MEASURE_ROWS, WIDTH), np.float32),
        parents=parents[:nodes],
        levels=levels[: depth + 1],
        leaves=leaves,
        stale=np.zeros(nodes, np.bool_),
        groups=groups,
        work=np.zeros(len(groups) - 1, np.float32),
    )


@leaf
def _grow(
    cuts: Array, group_size: int, is_edge: Array, links: Array, parents: Array, leaves: Array, levels: Array, team: Team
) -> int:
    """Make the nodes a level at a time, and return the number of levels."""
    depth, nodes = 0, 1
    while levels[depth] < nodes:
        first, end = int64(levels[depth]), nodes
        share_out(
            team, job(_branch, (first, cuts, group_size, is_edge, links, parents, leaves)), end - first, NODE_GRAIN
        )
        for node in range(first, end):
            nodes = append(parents, nodes, lane_numbers() + node * WIDTH, load(links[node, CHILD], 0) > 0)
        depth += 1
        levels[depth] = end
    return depth


@leaf
def _branch(
    first: int, end: int, _: int, offset: int, cuts: Array, group_size: int, is_edge: Array, links: Array,
    parents: Array, leaves: Array,
) -> None:  # fmt: skip
    """Halve the octants, and then the fullest child, until there are sixteen or every one is a leaf.

    Until a child gets its node, it has its cut in place of one.
    """
    for node in range(offset + first, offset + end):
        for row in range(LINK_ROWS):
            store(links[node, row], 0, lane_numbers() * 0)
        starts, counts, own_cuts, children = links[node, START], links[node, COUNT], links[node, CHILD], 1
        if node:
            above, place = links[parents[node] // WIDTH], parents[node] % WIDTH
            starts[0], counts[0], own_cuts[0] = above[START, place], above[COUNT, place], above[CHILD, place]
            above[CHILD, place] = node
        else:
            counts[0], own_cuts[0] = len(cuts) - 1, cuts[0]
        while children < WIDTH:
            fullest, most = 0, 0
            for child in range(uint32(children)):
                urgency = counts[child] * (own_cuts[child] != 0) + 2**32 * (own_cuts[child] < 0)
                fullest, most = int64(child) if urgency > most else fullest, max(most, urgency)
            if not most:
                break
            start, cut, stop = starts[fullest], abs(own_cuts[fullest]), starts[fullest] + counts[fullest]
            is_edge[cut] = most > group_size
            counts[fullest], own_cuts[fullest] = cut - start, cuts[cut - 1] * (cut - start > 1)
            starts[children], counts[children], own_cuts[children] = cut, stop - cut, cuts[cut] * (stop - cut > 1)
            children += 1
        for child in range(children):
            if counts[child] and not own_cuts[child]:
                own_cuts[child], leaves[starts[child]] = -1, node * WIDTH + child
