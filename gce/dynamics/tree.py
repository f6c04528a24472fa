"""A tree with sixteen children a node, so that one vector instruction tests them all.

Particles are sorted along a Morton curve into slots. Their coordinates are 32-bit integers that wrap
around, so a difference of two is the nearest periodic image, exact to 2e-10 of the box. The shape of a tree
outlives the positions it was built from: as particles move, `fit_group` and `fit_nodes` renew its bounds.
"""

from typing import NamedTuple

import numpy as np

from gce.arrays import Array, Floats
from gce.compiled import kernel, leaf
from gce.dynamics.lanes import WIDTH
from gce.dynamics.teamwork import aligned_zeros

# Rows of Tree.links: each child's centre of mass, the centre of its box, its node (-1 for a leaf) and its slots.
MASS_X, BOX_X, CHILD, START, COUNT = 0, 3, 6, 7, 8
LINK_ROWS = 9
# Rows of Tree.measures: mass, Σ m r² and the farthest r from the centre of mass, half the box, the largest reach.
WEIGHT, MOMENT, RADIUS, HALF_X, REACH = 0, 1, 2, 3, 6
MEASURE_ROWS = 7

_KEY_BITS = 21
_OPEN_BOX = 4.0  # an open domain is a periodic box this many times the particles' extent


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
    leaves: Array  # by a leaf's first slot: 16 × node + child
    stale: Array  # by node: one of its children has been refitted
    groups: Array  # edges of the runs of slots that walk the tree together


def build_tree(positions: Floats, box: Floats | None, group_size: int, members: Array | None = None) -> Tree:
    """The shape of a tree over `positions`, which are those of the particles `members`. `box` is None if open."""
    origin, unit = _frame(positions, box)
    keys = morton_keys(positions, origin, unit)
    order = np.argsort(keys)
    keys, count = keys[order], len(order)
    links, parents, leaves = _nodes(keys)
    padded = (count // WIDTH + 2) * WIDTH
    tree = Tree(
        origin=origin,
        unit=unit,
        order=(order if members is None else members[order]).astype(np.int32),
        cells=np.zeros((3, padded), np.int32),
        weight=np.zeros(padded, np.float32),
        reach=np.zeros(padded, np.float32),
        links=aligned_zeros(links.shape, np.int32),
        measures=aligned_zeros((len(links), MEASURE_ROWS, WIDTH), np.float32),
        parents=parents,
        leaves=leaves,
        stale=np.zeros(len(links), np.bool_),
        groups=_runs(keys, group_size),
    )
    tree.links[...] = links
    return tree


def curve_order(positions: Floats, box: Floats | None) -> Array:
    """The order that puts neighbours in space side by side in memory."""
    return np.argsort(morton_keys(positions, *_frame(positions, box)))


def _frame(positions: Floats, box: Floats | None) -> tuple[Floats, Floats]:
    if box is not None:
        return np.zeros(3), box / 2.0**32
    low, high = _bounds(positions)
    side = _OPEN_BOX * (float(np.max(high - low)) or 1.0)
    return (low + high - side) / 2, np.full(3, side / 2.0**32)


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


@kernel
def morton_keys(positions: Floats, origin: Floats, unit: Floats) -> Array:
    keys = np.empty(len(positions), np.int64)
    for particle in range(len(positions)):
        key = 0
        for axis in range(3):
            cell = np.int64(to_cell(positions[particle, axis], origin[axis], unit[axis])) & 0xFFFFFFFF
            key |= _every_third_bit(int(cell >> (32 - _KEY_BITS))) << (2 - axis)
        keys[particle] = key
    return keys


@leaf
def _spans_octants(keys: Array, start: int, end: int) -> bool:
    """No node may: within one octant, offsets from a node's centre never wrap."""
    return bool((keys[start] ^ keys[end - 1]) >> (3 * _KEY_BITS - 3))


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


@kernel
def _nodes(keys: Array) -> tuple[Array, Array, Array]:
    """Each node halves its fullest child until it has sixteen, or until every child is a leaf."""
    capacity = len(keys) // 8 + 2
    links = np.empty((capacity, LINK_ROWS, WIDTH), np.int32)
    parents, leaves = np.zeros(capacity, np.int32), np.empty(len(keys), np.int32)
    node, nodes = 0, 1
    while node < nodes:
        links[node] = 0
        starts, counts = links[node, START], links[node, COUNT]
        above, place = parents[node] // WIDTH, parents[node] % WIDTH
        starts[0], counts[0] = (
            (links[above, START, place], links[above, COUNT, place]) if node else (np.int32(0), np.int32(len(keys)))
        )
        children = 1
        while children < WIDTH:
            fullest, most = -1, WIDTH
            for child in range(children):
                urgency = counts[child] + 2**32 * (
                    node == 0 and _spans_octants(keys, starts[child], starts[child] + counts[child])
                )
                if urgency > most:
                    fullest, most = child, urgency
            if fullest < 0:
                break
            end = starts[fullest] + counts[fullest]
            middle = _halfway(keys, starts[fullest], end)
            starts[children], counts[children], counts[fullest] = middle, end - middle, middle - starts[fullest]
            children += 1
        for child in range(children):
            for axis in range(3):
                octant = keys[starts[child]] >> (3 * _KEY_BITS - 1 - axis) & 1
                links[node, BOX_X + axis, child] = np.int32((2 * octant + 1) << 30)
            if counts[child] > WIDTH:
                links[node, CHILD, child], parents[nodes] = nodes, node * WIDTH + child
                nodes += 1
            else:
                links[node, CHILD, child], leaves[starts[child]] = -1, node * WIDTH + child
        node += 1
    return links[:nodes], parents[:nodes], leaves
