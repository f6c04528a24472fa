"""Neighbour search: one walk for a group of nearby particles, then a vector filter for each of them."""

from typing import NamedTuple

import numpy as np
from numba import float32, uint32

from gce.arrays import Array, Floats
from gce.dynamics.boxes import (
    MARGIN,
    Cell,
    Vector,
    box_around,
    children_gaps,
    gap_squared,
    offset_of,
    offsets_from,
    units_of,
)
from gce.dynamics.curve import to_cell
from gce.dynamics.fitting import fitted_tree
from gce.dynamics.tree import CHILD, COUNT, REACH, START, WEIGHT, Targets, Tree, block_and_lane
from gce.machine.compiled import inlined, leaf
from gce.machine.lane_memory import append, load, store
from gce.machine.lanes import WIDTH, Lanes, absolute, filled, lane_numbers, largest, maximum, minimum, smallest, where
from gce.machine.primitives import atomic_add
from gce.machine.teamwork import Team, shared_loop, team_for

GROUP_SIZE = 40
# Rows of a thread's integer scratch. The candidates' offsets and squared reaches take the first four of its floats.
CANDIDATES, STACK, CHOSEN, MEMBERS = 3, 4, 5, 6
_POINT = 0.0, 0.0, 0.0  # as a box


class Search(NamedTuple):
    centre: Cell
    half: Vector
    reach: float
    mutual: bool
    longest: float  # of all the reaches that count


class Lists(NamedTuple):
    """The neighbours of the particle in slot s are the slots `entries[starts[s] : starts[s] + counts[s]]`."""

    starts: Array
    counts: Array
    entries: Array


@inlined
def list_members(tree: Tree | Targets, group: int, active: Array, ints: Array) -> int:
    """Put the slots of a group's active particles in `ints[MEMBERS]`, and return their number."""
    count = 0
    for slot in range(uint32(tree.groups[group]), uint32(tree.groups[group + 1])):
        ints[MEMBERS, uint32(count)] = slot
        count += active[uint32(tree.order[slot])] & (tree.weight[slot] > 0.0)
    return count


@inlined
def search_around(tree: Tree, members: Array, reach: float, mutual: bool) -> Search:
    centre, half = box_around(tree, members)
    theirs = largest(load(tree.measures[0, REACH], 0)) if mutual else 0.0
    return Search(centre, half, reach, mutual, max(reach, theirs))


@inlined
def _slack(search: Search) -> float:
    """What float32 offsets from the box's centre may lose, beyond the MARGIN."""
    return 5e-7 * (search.half[0] + search.half[1] + search.half[2])


@leaf
def collect(tree: Tree, search: Search, ints: Array, floats: Array) -> int:
    """Copy to scratch all within the reach of a box and, if it is mutual, all that reach it. Return the count."""
    queue, opened, unit, centre, half = ints[STACK], ints[CHOSEN], units_of(tree), search.centre, search.half
    own, theirs, slack = filled(search.reach * MARGIN), MARGIN if search.mutual else 0.0, _slack(search)
    queue[0], taken, queued, leaves, found = 0, 0, 1, 0, 0
    while taken < queued:
        node = uint32(queue[uint32(taken)])
        taken += 1
        links, measures = tree.links[node], tree.measures[node]
        limit = maximum(own, load(measures[REACH], 0) * theirs) + slack
        near = (children_gaps(links, measures, unit, centre, half) <= limit * limit) & (load(measures[WEIGHT], 0) > 0.0)
        children = load(links[CHILD], 0)
        queued = append(queue, queued, children, near & (children > 0))
        leaves = append(opened, leaves, lane_numbers() + node * WIDTH, near & (children < 0))
    for place in opened[:leaves]:
        node, child = block_and_lane(place)
        start, count = tree.links[node, START, child], tree.links[node, COUNT, child]
        x, y, z = offsets_from(tree.cells, 0, start, centre, unit)
        their_reach = load(tree.reach, start) * theirs + slack
        limit = maximum(own + slack, their_reach)
        inside = gap_squared(x, y, z, filled(half[0]), filled(half[1]), filled(half[2])) <= limit * limit
        inside &= (lane_numbers() < count) & (load(tree.weight, start) > 0.0)
        for row, values in enumerate((x, y, z, their_reach * their_reach)):
            append(floats[row], found, values, inside)
        found = append(ints[CANDIDATES], found, lane_numbers() + start, inside)
    store(floats[0], found, filled(np.inf))
    return found


@inlined
def add_candidate(
    search: Search, unit: Vector, slot: int, cell: Cell, reach: float, found: int, ints: Array, floats: Array
) -> int:
    """One that is not in the tree. Return the new count."""
    store(floats[0], found + 1, filled(np.inf))
    for axis in range(3):
        floats[axis, found] = float32(np.int32(cell[axis] - search.centre[axis])) * unit[axis]
    floats[3, found], ints[CANDIDATES, found] = (reach * MARGIN * search.mutual + _slack(search)) ** 2, slot
    return found + 1


@inlined
def choose(tree: Tree, search: Search, slot: int, reach: float, candidates: int, ints: Array, floats: Array) -> int:
    """List in `ints[CHOSEN]` the candidates that one particle reaches or is reached by, itself too; return the count.

    The list is padded to a whole vector with the particle's own slot.
    """
    own, (x, y, z), found = filled((reach * MARGIN + _slack(search)) ** 2), offset_of(tree, slot, search.centre), 0
    unit = units_of(tree)
    # The image that is nearest to the box's centre need not be the one that a long reach meets.
    wraps = max(abs(x), abs(y), abs(z)) + search.longest > 0.499 * 2.0**32 * min(unit)
    for start in range(0, candidates, WIDTH):
        dx, dy, dz = load(floats[0], start) - x, load(floats[1], start) - y, load(floats[2], start) - z
        if wraps:
            dx, dy, dz = _nearest_image(dx, unit[0]), _nearest_image(dy, unit[1]), _nearest_image(dz, unit[2])
        # The padding's distance is infinite or a NaN, and so never less.
        inside = dx * dx + dy * dy + dz * dz < (maximum(load(floats[3], start), own) if search.mutual else own)
        found = append(ints[CHOSEN], found, load(ints[CANDIDATES], start), inside)
    store(ints[CHOSEN], found, lane_numbers() * 0 + slot)
    return found


@inlined
def _nearest_image(offsets: Lanes, unit: float) -> Lanes:
    return minimum(absolute(offsets), 2.0**32 * unit - absolute(offsets))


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
    x, y, z = offsets_from(tree.cells, 0, start, point, units_of(tree))
    return where((lane_numbers() < count) & (load(tree.weight, start) > 0.0), x * x + y * y + z * z, np.inf)


@leaf
def within(tree: Tree, position: Vector, radius: float, ints: Array, distances: Array) -> int:
    """List in `ints[CANDIDATES]` the slots near a point, with their squared `distances`. Return their number."""
    point, stack, opened, limit = _cell_of(tree, position), ints[STACK], ints[CHOSEN], filled(radius * radius)
    stack[0], depth, found = 0, 1, 0
    while depth > 0:
        depth -= 1
        node = stack[depth]
        links, measures = tree.links[node], tree.measures[node]
        apart = children_gaps(links, measures, units_of(tree), point, _POINT)
        near = (apart < limit) & (load(measures[WEIGHT], 0) > 0.0)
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
        links, measures = tree.links[node], tree.measures[node]
        apart = children_gaps(links, measures, units_of(tree), point, _POINT)
        near = (apart < best_gap) & (load(measures[WEIGHT], 0) > 0.0)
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
    ints, floats = team.ints[thread], team.floats[thread]
    chosen = ints[CHOSEN]
    for group in groups[first:end]:
        members = ints[MEMBERS, : list_members(tree, group, active, ints)]
        if not len(members):
            continue
        search = search_around(tree, members, largest_reach(tree, members), mutual)
        candidates = collect(tree, search, ints, floats)
        for slot in members:
            count = 0
            for entry in range(choose(tree, search, slot, tree.reach[slot], candidates, ints, floats)):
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
