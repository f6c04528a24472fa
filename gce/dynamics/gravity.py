"""Gravity by a tree walk: all of it in open space, or the short-range part in a periodic box.

A tree's `reach` holds the softening of each particle that has a larger one than the law's. A pair takes the larger of
its two, so the force stays symmetric.
"""

from typing import NamedTuple

import numpy as np
from numba import uint32

from gce.arrays import Array, Floats
from gce.dynamics.boxes import Vector, box_around, offset_of
from gce.dynamics.clouds import CLOSE, CLOSE_NODE, CLOUD_PER_PLUMMER, DISTANT, WIDE, Sums, add_pull, no_pull
from gce.dynamics.fitting import fitted_tree
from gce.dynamics.neighbours import MEMBERS, all_groups, list_members
from gce.dynamics.sources import Listed, Needs, gather_sources
from gce.dynamics.tree import Targets, Tree
from gce.machine.compiled import inlined
from gce.machine.lanes import total
from gce.machine.teamwork import Team, shared_loop, team_for

GROUP_SIZE = 64
# Opening angles. The narrow one is for the potential, to which distant nodes add much though their pull hardly counts.
# It is also for open space, where a disk stays put among the nodes, so that their torque does not average out.
_ANGLE, _NARROW_ANGLE = 1.0, 0.8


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
    angle = _NARROW_ANGLE if with_potential or law.cutoff == np.inf else _ANGLE
    for group in groups[first:end]:
        members = ints[MEMBERS, : list_members(targets, group, active, ints)]
        if not len(members):
            continue
        weakest, finest, coarsest = np.inf, np.inf, law.softening
        for slot in members.view(np.uint32):
            weakest = min(weakest, field.strength[uint32(targets.order[slot])])
            finest, coarsest = min(finest, max(law.softening, targets.reach[slot])), max(coarsest, targets.reach[slot])
        centre, half = box_around(targets, members)
        needs = Needs(law.cutoff, finest, coarsest, angle, law.tolerance * weakest / law.constant)
        listed = gather_sources(tree, centre, half, needs, ints, sources)
        targets.work[group] = tests = listed.size * (len(members) + 4)
        work += tests
        for slot in members.view(np.uint32):
            particle, softening = uint32(targets.order[slot]), max(law.softening, targets.reach[slot])
            place = offset_of(targets, slot, centre)
            per_cloud, per_cutoff = 1.0 / (CLOUD_PER_PLUMMER * softening), 1.0 / law.cutoff
            if with_potential:
                pull = _pull(sources, listed, place, per_cloud, per_cutoff, True)
                own = targets.weight[slot] / softening
                field.potential[particle] = -law.constant * (total(pull[3]) - own)
            else:
                pull = _pull(sources, listed, place, per_cloud, per_cutoff, False)
            for axis, part in enumerate(total((pull[0], pull[1], pull[2]))):
                field.acceleration[particle, axis] = law.constant * part
    return work


@inlined
def _pull(sources: Array, listed: Listed, place: Vector, per_cloud: float, per_cutoff: float, with_depth: bool) -> Sums:
    sums = add_pull(no_pull(), sources, listed.distant, place, per_cloud, per_cutoff, DISTANT, with_depth)
    sums = add_pull(sums, sources, listed.close, place, per_cloud, per_cutoff, CLOSE, with_depth)
    sums = add_pull(sums, sources, listed.close_nodes, place, per_cloud, per_cutoff, CLOSE_NODE, with_depth)
    return add_pull(sums, sources, listed.wide, place, per_cloud, per_cutoff, WIDE, with_depth)
