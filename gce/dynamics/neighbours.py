"""Neighbour search: one walk for a group of nearby particles, then a vector filter for each of them."""

from typing import Any, NamedTuple

import numpy as np

from gce.arrays import Array, Floats
from gce.dynamics.curve import to_cell
from gce.dynamics.fitting import fitted_tree
from gce.dynamics.tree import BOX_X, CHILD, COUNT, HALF_X, REACH, START, WEIGHT, Targets, Tree
from gce.machine.compiled import inlined, leaf
from gce.machine.lanes import (
    WIDTH,
    Lanes,
    absolute,
    append,
    filled,
    lane_numbers,
    load,
    maximum,
    smallest,
    store,
    to_floats,
    where,
)
from gce.machine.primitives import atomic_add
from gce.machine.teamwork import Team, shared_loop, team_for

GROUP_SIZE = 40
# Rows of a thread's integer scratch. The candidates' coordinates take the first three.
CANDIDATES, STACK, CHOSEN, MEMBERS = 3, 4, 5, 6
MARGIN = 1.0 + 1e-5  # float32 must not lose a neighbour that float64 would keep

Vector = tuple[float, float, float]
Cell = tuple[np.int32, np.int32, np.int32]


class Lists(NamedTuple):
    """The neighbours of the particle in slot s are the slots `entries[starts[s] : starts[s] + counts[s]]`."""

    starts: Array
    counts: Array
    entries: Array


@inlined
def list_members(tree: Tree | Targets, group: int, active: Array, ints: Array) -> int:
    """Put the slots of a group's active particles in `ints[MEMBERS]`, and return their number."""
    count = 0
    for slot in range(tree.groups[group], tree.groups[group + 1]):
        if active[tree.order[slot]] and tree.weight[slot] > 0.0:
            ints[MEMBERS, count] = slot
            count += 1
    return count


@leaf
def _extent(cells: Array, unit: float, members: Array) -> tuple[np.int32, float]:
    first, low, high = cells[members[0]], 0, 0
    for slot in members:
        offset = int(np.int32(cells[slot] - first))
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
def offsets_from(rows: Array, first: int, start: int, centre: Cell, unit: Floats) -> tuple[Lanes, Lanes, Lanes]:
    """Sixteen points, from rows `first` to `first` + 2 of integer coordinates, relative to `centre`."""
    return (
        to_floats(load(rows[first], start) - centre[0]) * unit[0],
        to_floats(load(rows[first + 1], start) - centre[1]) * unit[1],
        to_floats(load(rows[first + 2], start) - centre[2]) * unit[2],
    )


@inlined
def children_gaps(tree: Any, node: int, centre: Cell, half: Vector) -> Lanes:
    """The squared distances between a box and the boxes of a node's children."""
    measures = tree.measures[node]
    x, y, z = offsets_from(tree.links[node], BOX_X, 0, centre, tree.unit)
    return gap_squared(
        x, y, z, load(measures[HALF_X], 0) + half[0], load(measures[HALF_X + 1], 0) + half[1],
        load(measures[HALF_X + 2], 0) + half[2],
    )  # fmt: skip


@inlined
def collect(tree: Tree, members: Array, reach: float, mutual: bool, ints: Array, reaches: Array) -> int:
    centre, half = box_around(tree, members)
    return collect_around(tree, centre, half, reach, mutual, ints, reaches)


@leaf
def collect_around(
    tree: Tree, centre: Cell, half: Vector, reach: float, mutual: bool, ints: Array, reaches: Array
) -> int:
    """Copy to scratch all within `reach` of a box and, if `mutual`, all that reach it. Return the count."""
    stack, opened, own = ints[STACK], ints[CHOSEN], filled(reach * MARGIN)
    theirs = MARGIN if mutual else 0.0
    stack[0], depth, found = 0, 1, 0
    while depth > 0:
        depth -= 1
        node = stack[depth]
        links, measures = tree.links[node], tree.measures[node]
        limit = maximum(own, load(measures[REACH], 0) * theirs)
        near = (children_gaps(tree, node, centre, half) <= limit * limit) & (load(measures[WEIGHT], 0) > 0.0)
        children = load(links[CHILD], 0)
        depth = append(stack, depth, children, near & (children > 0))
        for leaf_index in range(append(opened, 0, lane_numbers(), near & (children < 0))):
            start, count = links[START, opened[leaf_index]], links[COUNT, opened[leaf_index]]
            x, y, z = offsets_from(tree.cells, 0, start, centre, tree.unit)
            their_reach = load(tree.reach, start) * theirs
            limit = maximum(own, their_reach)
            inside = gap_squared(x, y, z, filled(half[0]), filled(half[1]), filled(half[2])) <= limit * limit
            inside &= (lane_numbers() < count) & (load(tree.weight, start) > 0.0)
            for axis in range(3):
                append(ints[axis], found, load(tree.cells[axis], start), inside)
            append(reaches, found, their_reach, inside)
            found = append(ints[CANDIDATES], found, lane_numbers() + start, inside)
    return found


@inlined
def choose(tree: Tree, slot: int, reach: float, candidates: int, ints: Array, reaches: Array) -> int:
    """List in `ints[CHOSEN]` the candidates that one particle reaches or is reached by, itself too; return the count.

    The list is padded to a whole vector with the particle's own slot.
    """
    centre, own = (tree.cells[0, slot], tree.cells[1, slot], tree.cells[2, slot]), filled(reach * MARGIN)
    found = 0
    for start in range(0, candidates, WIDTH):
        x, y, z = offsets_from(ints, 0, start, centre, tree.unit)
        limit = maximum(own, load(reaches, start))
        inside = (x * x + y * y + z * z <= limit * limit) & (lane_numbers() < candidates - start)
        found = append(ints[CHOSEN], found, load(ints[CANDIDATES], start), inside)
    store(ints[CHOSEN], found, lane_numbers() * 0 + slot)
    return found


@inlined
def largest_reach(tree: Tree, members: Array) -> float:
    reach = 0.0
    for slot in members:
        reach = max(reach, tree.reach[slot])
    return reach


@inlined
def _cell_of(tree: Tree, position: Vector) -> Cell:
    return (
        to_cell(position[0], tree.origin[0], tree.unit[0]),
        to_cell(position[1], tree.origin[1], tree.unit[1]),
        to_cell(position[2], tree.origin[2], tree.unit[2]),
    )


@inlined
def _distances_in_leaf(tree: Tree, start: int, count: int, point: Cell) -> Lanes:
    """Squared, and infinite for slots that hold nothing."""
    x, y, z = offsets_from(tree.cells, 0, start, point, tree.unit)
    return where((lane_numbers() < count) & (load(tree.weight, start) > 0.0), x * x + y * y + z * z, np.inf)


@leaf
def within(tree: Tree, position: Vector, radius: float, ints: Array, distances: Array) -> int:
    """List in `ints[CANDIDATES]` the slots near a point, with their squared `distances`. Return their number."""
    point, stack, opened, limit = _cell_of(tree, position), ints[STACK], ints[CHOSEN], filled(radius * radius)
    stack[0], depth, found = 0, 1, 0
    while depth > 0:
        depth -= 1
        node = stack[depth]
        links = tree.links[node]
        near = (children_gaps(tree, node, point, (0.0, 0.0, 0.0)) < limit) & (
            load(tree.measures[node, WEIGHT], 0) > 0.0
        )
        children = load(links[CHILD], 0)
        depth = append(stack, depth, children, near & (children > 0))
        for leaf_index in range(append(opened, 0, lane_numbers(), near & (children < 0))):
            start = links[START, opened[leaf_index]]
            squared = _distances_in_leaf(tree, start, links[COUNT, opened[leaf_index]], point)
            append(distances, found, squared, squared < limit)
            found = append(ints[CANDIDATES], found, lane_numbers() + start, squared < limit)
    return found


@leaf
def nearest(tree: Tree, position: Vector, ints: Array, gaps: Array) -> int:
    """The slot of the particle nearest to a point, or -1 if the tree is empty."""
    point, stack, opened = _cell_of(tree, position), ints[STACK], ints[CHOSEN]
    best, best_gap = -1, np.inf
    stack[0], gaps[0], depth = 0, 0.0, 1
    while depth > 0:
        depth -= 1
        node = stack[depth]
        if gaps[depth] >= best_gap:
            continue
        links, apart = tree.links[node], children_gaps(tree, node, point, (0.0, 0.0, 0.0))
        near = (apart < best_gap) & (load(tree.measures[node, WEIGHT], 0) > 0.0)
        children, closest = load(links[CHILD], 0), smallest(where(near, apart, np.inf))
        # The closest child goes on the stack last, so that it is searched first.
        for mask in (near & (children > 0) & (apart > closest), near & (children > 0) & (apart <= closest)):
            append(gaps, depth, apart, mask)
            depth = append(stack, depth, children, mask)
        for leaf_index in range(append(opened, 0, lane_numbers(), near & (children < 0))):
            start = links[START, opened[leaf_index]]
            distances = _distances_in_leaf(tree, start, links[COUNT, opened[leaf_index]], point)
            if smallest(distances) < best_gap:
                best_gap = smallest(distances)
                append(ints[CANDIDATES], 0, lane_numbers() + start, distances <= best_gap)
                best = ints[CANDIDATES, 0]
    return best


def lists_of(tree: Tree, groups: Array, active: Array, mutual: bool, team: Team) -> Lists:
    """For the active particles of `groups`, their active neighbours other than themselves."""
    slots = len(tree.order)
    capacity = 80 * int(np.sum(tree.groups[groups + 1] - tree.groups[groups])) + WIDTH
    while True:
        lists = Lists(np.zeros(slots, np.int64), np.zeros(slots, np.int32), np.empty(capacity, np.int32))
        _list_all(team, len(groups), tree, groups, active, mutual, lists, used := np.zeros(1, np.int64), team)
        if (needed := int(used[0])) <= capacity:
            return lists._replace(entries=lists.entries[:needed])
        capacity = needed


@shared_loop(1)
def _list_all(
    first: int, end: int, thread: int, tree: Tree, groups: Array, active: Array, mutual: bool, lists: Lists,
    used: Array, team: Team,
) -> None:  # fmt: skip
    ints, reaches = team.ints[thread], team.floats[thread, 0]
    chosen = ints[CHOSEN]
    for group in groups[first:end]:
        members = ints[MEMBERS, : list_members(tree, group, active, ints)]
        candidates = collect(tree, members, largest_reach(tree, members), mutual, ints, reaches) if len(members) else 0
        for slot in members:
            count = 0
            for entry in range(choose(tree, slot, tree.reach[slot], candidates, ints, reaches)):
                chosen[count] = chosen[entry]
                count += chosen[entry] != slot and active[tree.order[chosen[entry]]]
            start = atomic_add(used, 0, count)
            lists.starts[slot], lists.counts[slot] = start, count
            for entry in range(count if start + count <= len(lists.entries) else 0):
                lists.entries[start + entry] = chosen[entry]


def all_groups(tree: Tree) -> Array:
    return np.arange(len(tree.groups) - 1, dtype=np.int32)


def find_neighbours(positions: Floats, radii: Floats, box: Floats | None, mutual: bool = False) -> tuple[Array, Array]:
    """Particle i's neighbours are `others[edges[i] : edges[i + 1]]`, for the returned (edges, others).

    They are the other particles within its radius and, if `mutual`, those whose radius holds it.
    """
    team = team_for(len(radii))
    tree = fitted_tree(positions, box, np.ones(len(radii)), radii, GROUP_SIZE, team)
    lists = lists_of(tree, all_groups(tree), np.ones(len(radii), np.bool_), mutual, team)
    edges, others = np.zeros(len(radii) + 1, np.int64), np.empty(len(lists.entries), np.int32)
    period = np.zeros(3) if box is None else box
    _exactly(
        tree, lists, np.argsort(tree.order), positions[tree.order], radii[tree.order], period, mutual, edges, others
    )
    return edges, others[: edges[-1]]


@leaf
def _exactly(
    tree: Tree, lists: Lists, slots: Array, positions: Floats, radii: Floats, period: Floats, mutual: bool,
    edges: Array, others: Array,
) -> None:  # fmt: skip
    """Turn slots into particles, and drop the few that only the float32 margin let in."""
    count = 0
    for particle in range(len(slots)):
        slot = slots[particle]
        for other in lists.entries[lists.starts[slot] : lists.starts[slot] + lists.counts[slot]]:
            distance = 0.0
            for axis in range(3):
                apart = abs(positions[slot, axis] - positions[other, axis])
                if 0.0 < period[axis] < 2 * apart:
                    apart -= period[axis] * np.rint(apart / period[axis])
                distance += apart * apart
            others[count] = tree.order[other]
            count += distance <= (max(radii[slot], radii[other]) if mutual else radii[slot]) ** 2
        edges[particle + 1] = count
