"""A tree with sixteen children a node, so that one vector instruction tests them all.

Particles are sorted along a Morton curve into slots. Their coordinates are 32-bit integers that wrap
around, so a difference of two is the nearest periodic image, exact to 2e-10 of the box. The shape of a tree
outlives the positions it was built from: as particles move, `fit_group` and `fit_nodes` renew its bounds.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from gce.arrays import Array, Floats, aligned_zeros
from gce.dynamics.curve import KEY_BITS, Frame, sorted_keys
from gce.machine.compiled import kernel, leaf
from gce.machine.lanes import WIDTH
from gce.machine.primitives import job
from gce.machine.teamwork import Team, share_out

# Rows of Tree.links: each child's centre of mass, the centre of its box, its node (-1 for a leaf) and its slots.
MASS_X, BOX_X, CHILD, START, COUNT = 0, 3, 6, 7, 8
LINK_ROWS = 9
# Rows of Tree.measures: mass, Σ m r² and the farthest r from the centre of mass, half the box, the largest reach.
WEIGHT, MOMENT, RADIUS, HALF_X, REACH = 0, 1, 2, 3, 6
MEASURE_ROWS = 7

NODE_GRAIN = 32


class Targets(NamedTuple):
    """Groups of particles, as in a tree but without its nodes."""

    unit: Floats
    order: Array
    cells: Array
    weight: Array
    reach: Array
    groups: Array
    work: Array


class Tree(NamedTuple):
    origin: Floats
    unit: Floats  # the length of one integer step on each axis
    order: Array  # the particle in each slot
    cells: Array  # [axis, slot]: integer coordinates
    weight: Array  # by slot; a particle of weight 0 is not there
    reach: Array  # by slot: how far a particle looks for neighbours
    links: Array  # [node, row, child]
    measures: Array  # [node, row, child]
    parents: Array  # by node: 16 × parent + child
    levels: Array  # edges of the runs of nodes that are equally deep
    leaves: Array  # by a leaf's first slot: 16 × node + child
    stale: Array  # by node: one of its children has been refitted
    groups: Array  # edges of the runs of slots that walk the tree together
    work: Array  # by group: the pair tests of its last update

    def targets(self) -> Targets:
        return Targets(self.unit, self.order, self.cells, self.weight, self.reach, self.groups, self.work)


def build_tree(positions: Floats, frame: Frame, group_size: int, members: Array, team: Team) -> Tree:
    """The shape of a tree over `positions`, which are those of the particles `members`."""
    origin, unit = frame
    keys, order = sorted_keys(positions, origin, unit, members, team)
    count, capacity = len(order), len(order) // 8 + 2
    links, parents = aligned_zeros((capacity, LINK_ROWS, WIDTH), np.int32), np.zeros(capacity, np.int32)
    leaves, levels = np.empty(count, np.int32), np.zeros(capacity + 1, np.int32)
    depth = _grow(keys, links, parents, leaves, levels, team)
    nodes, padded, groups = levels[depth], (count // WIDTH + 2) * WIDTH, _runs(keys, group_size)
    return Tree(
        origin=origin,
        unit=unit,
        order=order,
        cells=np.zeros((3, padded), np.int32),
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
def _spans_octants(keys: Array, start: int, end: int) -> bool:
    """No node may: within one octant, offsets from a node's centre never wrap."""
    return bool((keys[start] ^ keys[end - 1]) >> (3 * KEY_BITS - 3))


@leaf
def _halfway(keys: Array, start: int, end: int) -> int:
    """Where the highest bit that differs within a run of sorted keys turns on."""
    differing = keys[start] ^ keys[end - 1]
    if differing == 0:
        return (start + end) // 2
    low, high = start + 1, end - 1
    while low < high:
        middle = (low + high) // 2
        if keys[middle] ^ keys[end - 1] < keys[middle] ^ keys[start]:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def _runs(keys: Array, size: int) -> Array:
    """Edges of the largest cells of the curve that hold at most `size` particles."""
    edges, ends = np.zeros(len(keys) + 1, np.int32), np.empty(128, np.int64)
    count, depth, ends[0] = 0, 0, len(keys)
    while depth >= 0:
        start, end = edges[count], ends[depth]
        if end - start > size or _spans_octants(keys, start, end):
            depth += 1
            ends[depth] = _halfway(keys, start, end)
        else:
            count, depth = count + 1, depth - 1
            edges[count] = end
    return edges[: count + 1].copy()


@leaf
def _grow(keys: Array, links: Array, parents: Array, leaves: Array, levels: Array, team: Team) -> int:
    """Make the nodes a level at a time, and return the number of levels."""
    links[0, COUNT, 0], depth, nodes = len(keys), 0, 1
    while levels[depth] < nodes:
        first, end = int64(levels[depth]), nodes
        share_out(team, job(_branch, (first, keys, links, parents, leaves)), end - first, NODE_GRAIN)
        for node in range(first, end):
            for child in range(WIDTH):
                if links[node, COUNT, child] > WIDTH:
                    parents[nodes] = node * WIDTH + child
                    nodes += 1
        depth += 1
        levels[depth] = end
    return depth


@leaf
def _branch(
    first: int, end: int, _: int, offset: int, keys: Array, links: Array, parents: Array, leaves: Array
) -> None:
    for node in range(offset + first, offset + end):
        starts, counts = links[node, START], links[node, COUNT]
        if node:
            above, place = links[parents[node] // WIDTH], parents[node] % WIDTH
            starts[0], counts[0], above[CHILD, place] = above[START, place], above[COUNT, place], node
        for child in range(_divide(keys, starts, counts, node == 0)):
            for axis in range(3):
                octant = keys[starts[child]] >> (3 * KEY_BITS - 1 - axis) & 1
                links[node, BOX_X + axis, child] = np.int32((2 * octant + 1) << 30)
            if counts[child] <= WIDTH:
                links[node, CHILD, child], leaves[starts[child]] = -1, node * WIDTH + child


@leaf
def _divide(keys: Array, starts: Array, counts: Array, is_root: bool) -> int:
    """Halve the fullest child until there are sixteen, or until every one is a leaf. Return their number."""
    for children in range(1, WIDTH):
        fullest, most = -1, WIDTH
        for child in range(children):
            urgency = counts[child] + 2**32 * (
                is_root and _spans_octants(keys, starts[child], starts[child] + counts[child])
            )
            if urgency > most:
                fullest, most = child, urgency
        if fullest < 0:
            return children
        end = starts[fullest] + counts[fullest]
        middle = _halfway(keys, starts[fullest], end)
        for child in range(children, fullest + 1, -1):
            starts[child], counts[child] = starts[child - 1], counts[child - 1]
        starts[fullest + 1], counts[fullest + 1], counts[fullest] = middle, end - middle, middle - starts[fullest]
    return WIDTH
