"""Gravity by a tree walk: all of it in open space, or the short-range part in a periodic box.

A particle is a cloud of density ∝ (1 - r²/s²)³, whose force is a polynomial in r² and exactly Newtonian
beyond s. The mesh treats it as the same cloud of a larger size, the cut-off, and the tree adds the
difference, which is exactly zero from there on.

A tree's `reach` holds the softening of each particle that has a larger one than the law's. A pair takes the larger of
its two, so the force stays symmetric.
"""

from typing import NamedTuple

import numpy as np
from numba import float32

from gce.arrays import Array, Floats
from gce.dynamics.fitting import fitted_tree
from gce.dynamics.neighbours import (
    CANDIDATES,
    CHOSEN,
    MEMBERS,
    STACK,
    all_groups,
    box_around,
    children_gaps,
    gap_squared,
    list_members,
    offsets_from,
)
from gce.dynamics.tree import CHILD, COUNT, MASS_X, MOMENT, RADIUS, REACH, START, WEIGHT, Targets, Tree
from gce.machine.compiled import inlined, leaf
from gce.machine.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    append,
    filled,
    lane_numbers,
    load,
    maximum,
    minimum,
    rough_inverse_root,
    store,
    total,
    where,
)
from gce.machine.teamwork import Team, shared_loop, team_for

GROUP_SIZE = 64
# A cloud of this many Plummer lengths has the same central potential.
CLOUD_PER_PLUMMER = 315 / 128
_OPENING_ANGLE = 0.8
_PER_CLOUD = 4  # the row of the sources that holds 1/s of the wide ones


class Law(NamedTuple):
    constant: float  # G
    softening: float  # Plummer-equivalent; the smallest of any particle
    cutoff: float  # infinite in open space
    tolerance: float  # a node's estimated error, as a share of the particle's last acceleration


class Field(NamedTuple):
    """By particle. `strength` is the size of the last whole acceleration; infinity means not known yet."""

    acceleration: Floats
    potential: Floats
    strength: Floats


def static_field(
    positions: Floats,
    masses: Floats,
    box: Floats | None,
    law: Law,
    long_range: Floats | float = 0.0,
    with_potential: bool = False,
    softenings: Floats | None = None,
) -> Field:
    """The tree's part for particles at rest. A rough pass gives the strengths that the real one needs."""
    count, team = len(masses), team_for(len(masses))
    reaches = np.zeros(count) if softenings is None else softenings
    tree = fitted_tree(positions, box, masses, reaches, GROUP_SIZE, team)
    field = Field(np.zeros((count, 3)), np.zeros(count), np.full(count, np.inf))
    for potential_too in (False, with_potential):
        groups, everyone = all_groups(tree), np.ones(count, np.bool_)
        find_field(team, len(groups), tree, tree.targets(), groups, everyone, law, potential_too, field, team)
        field.strength[:] = np.linalg.norm(field.acceleration + long_range, axis=1)
    return field


@shared_loop(1)
def find_field(
    first: int, end: int, thread: int, tree: Tree, targets: Targets, groups: Array, active: Array, law: Law,
    with_potential: bool, field: Field, team: Team,
) -> int:  # fmt: skip
    """The tree's pull on the active particles of the targets' `groups`. Return the number of pair tests."""
    ints, sources, work = team.ints[thread], team.floats[thread], 0
    for group in groups[first:end]:
        members = ints[MEMBERS, : list_members(targets, group, active, ints)]
        if not len(members):
            continue
        weakest = finest = np.inf
        for slot in members:
            weakest = min(weakest, field.strength[targets.order[slot]])
            finest = min(finest, max(law.softening, targets.reach[slot]))
        centre, half = box_around(targets, members)
        allowed_error = law.tolerance * weakest / law.constant
        count, wide = _gather_sources(tree, centre, half, law.cutoff, finest, allowed_error, ints, sources)
        targets.work[group] = tests = (count + wide) * (len(members) + 4)
        work += tests
        last = _add_wide_sources(tree, centre, ints[CANDIDATES, :wide], sources, count + WIDTH)
        for slot in members:
            particle, softening = targets.order[slot], max(law.softening, targets.reach[slot])
            cloud = CLOUD_PER_PLUMMER * softening
            # The same float32 steps as for the sources, so that a particle is exactly zero from itself.
            x = float32(np.int32(targets.cells[0, slot] - centre[0])) * float32(tree.unit[0])
            y = float32(np.int32(targets.cells[1, slot] - centre[1])) * float32(tree.unit[1])
            z = float32(np.int32(targets.cells[2, slot] - centre[2])) * float32(tree.unit[2])
            if with_potential:
                pull = _pull(sources, 0, count, x, y, z, cloud, law.cutoff, False, True)
            else:
                pull = _pull(sources, 0, count, x, y, z, cloud, law.cutoff, False, False)
            if wide:
                more = _pull(sources, count + WIDTH, last, x, y, z, cloud, law.cutoff, True, with_potential)
                pull = pull[0] + more[0], pull[1] + more[1], pull[2] + more[2], pull[3] + more[3]
            for axis in range(3):
                field.acceleration[particle, axis] = law.constant * pull[axis]
            if with_potential:
                field.potential[particle] = -law.constant * (pull[3] - targets.weight[slot] / softening)
    return work


@leaf
def _gather_sources(
    tree: Tree, centre: tuple[np.int32, np.int32, np.int32], half: tuple[float, float, float], farthest: float,
    finest: float, allowed_error: float, ints: Array, sources: Array,
) -> tuple[int, int]:  # fmt: skip
    """List, relative to a box's centre, the nodes and particles that act on it. Count those, and the wide ones.

    A node counts as a point if it subtends a small enough angle and its quadrupole, about Σ m r²/d⁴, is allowed.
    Within the softening the force is smooth, so there d is no less than a part of the cloud's size.

    A particle is wide if its softening is above the `finest` in the box, and its cloud reaches the box. For no other
    does its own softening matter. Nodes that may hold one are opened, and their slots go to `ints[CANDIDATES]`.
    """
    stack, opened, cutoff = ints[STACK], ints[CHOSEN], filled(farthest**2)
    half_x, half_y, half_z = filled(half[0]), filled(half[1]), filled(half[2])
    closest = (0.4 * CLOUD_PER_PLUMMER * finest) ** 2
    stack[0], depth, count, wide = 0, 1, 0, 0
    while depth > 0:
        depth -= 1
        node = stack[depth]
        links, measures = tree.links[node], tree.measures[node]
        weights, radii, children = load(measures[WEIGHT], 0), load(measures[RADIUS], 0), load(links[CHILD], 0)
        box_gaps = children_gaps(tree, node, centre, half)
        acting = (box_gaps < cutoff) & (weights > 0.0)
        x, y, z = offsets_from(links, MASS_X, 0, centre, tree.unit)
        gaps = maximum(gap_squared(x, y, z, half_x, half_y, half_z), closest)
        whole = (
            (acting ^ (acting & _is_wide(load(measures[REACH], 0), box_gaps, finest)))
            & (radii * radii < _OPENING_ANGLE**2 * gaps)
            & (load(measures[MOMENT], 0) < allowed_error * gaps * gaps)
        )
        count = _add_sources(sources, count, x, y, z, weights, whole)
        depth = append(stack, depth, children, (acting ^ whole) & (children > 0))
        for leaf_index in range(append(opened, 0, lane_numbers(), (acting ^ whole) & (children < 0))):
            start, size = links[START, opened[leaf_index]], links[COUNT, opened[leaf_index]]
            x, y, z = offsets_from(tree.cells, 0, start, centre, tree.unit)
            gaps = gap_squared(x, y, z, half_x, half_y, half_z)
            acting = (lane_numbers() < size) & (gaps < cutoff)
            if measures[REACH, opened[leaf_index]] > finest:
                chosen = acting & _is_wide(load(tree.reach, start), gaps, finest)
                wide, acting = append(ints[CANDIDATES], wide, lane_numbers() + start, chosen), acting ^ chosen
            count = _add_sources(sources, count, x, y, z, load(tree.weight, start), acting)
    for row in range(4):
        store(sources[row], count, filled(0.0))
    return count, wide


@leaf
def _is_wide(softenings: Lanes, squared_gaps: Lanes, finest: float) -> Lanes:
    return (softenings > finest) & (squared_gaps < CLOUD_PER_PLUMMER**2 * softenings * softenings)


@inlined
def _add_wide_sources(
    tree: Tree, centre: tuple[np.int32, np.int32, np.int32], slots: Array, sources: Array, end: int
) -> int:
    """From the column `end` on; return the new end."""
    for slot in slots:
        for axis in range(3):
            sources[axis, end] = float32(np.int32(tree.cells[axis, slot] - centre[axis])) * float32(tree.unit[axis])
        sources[3, end], sources[_PER_CLOUD, end] = tree.weight[slot], 1 / (CLOUD_PER_PLUMMER * tree.reach[slot])
        end += 1
    if len(slots):
        for row in range(_PER_CLOUD + 1):
            store(sources[row], end, filled(0.0))
    return end


@leaf
def _add_sources(sources: Array, count: int, x: Lanes, y: Lanes, z: Lanes, weights: Lanes, chosen: Lanes) -> int:
    append(sources[0], count, x, chosen)
    append(sources[1], count, y, chosen)
    append(sources[2], count, z, chosen)
    return int(append(sources[3], count, weights, chosen))


@leaf
def _cloud_force(squared: Lanes, per_size: float | Lanes) -> Lanes:
    """M(<r)/r³ = (105 - 189 u + 135 u² - 35 u³)/16 s³, with u = r²/s², for ρ ∝ (1 - u)³ of unit mass."""
    u, scale = squared * (per_size * per_size), per_size * (per_size * per_size) * (1 / 16)
    return 105 * scale + u * (-189 * scale + u * (135 * scale - u * (35 * scale)))


@leaf
def _cloud_depth(squared: Lanes, per_size: float | Lanes) -> Lanes:
    u = squared * (per_size * per_size)
    return (315.0 + u * (-420.0 + u * (378.0 + u * (-180.0 + u * 35.0)))) * (per_size * (1 / 128))


@inlined
def _pull(
    sources: Array, first: int, end: int, x: float, y: float, z: float, cloud: float, cutoff: float, are_wide: bool,
    with_depth: bool,
) -> tuple[float, float, float, float]:  # fmt: skip
    """The acceleration over G, and the depth of the potential."""
    along_x = along_y = along_z = depth = filled(0.0)
    for start in range(first, end, WIDTH):
        dx, dy, dz = load(sources[0], start) - x, load(sources[1], start) - y, load(sources[2], start) - z
        squared, weights = dx * dx + dy * dy + dz * dz, load(sources[3], start)
        well, meshed = rough_inverse_root(squared), _cloud_force(squared, 1.0 / cutoff)
        force = well * well * well - meshed
        if are_wide or any_lane(squared < cloud * cloud):
            per_size = minimum(load(sources[_PER_CLOUD], start), 1.0 / cloud) if are_wide else filled(1.0 / cloud)
            inside = squared * (per_size * per_size) < 1.0
            force = where(inside, _cloud_force(squared, per_size) - meshed, force)
            if with_depth:
                well = where(inside, _cloud_depth(squared, per_size), well)
        force = where(squared < cutoff * cutoff, force * weights, 0.0)
        along_x += force * dx
        along_y += force * dy
        along_z += force * dz
        if with_depth:
            depth += where(squared < cutoff * cutoff, (well - _cloud_depth(squared, 1.0 / cutoff)) * weights, 0.0)
    return total(along_x), total(along_y), total(along_z), total(depth) if with_depth else 0.0
