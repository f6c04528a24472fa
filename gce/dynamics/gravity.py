"""Gravity by a tree walk: all of it in open space, or the short-range part in a periodic box.

A tree's `reach` holds the softening of each particle that has a larger one than the law's. A pair takes the larger of
its two, so the force stays symmetric.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint32

from gce.arrays import Array, Floats
from gce.dynamics.boxes import Vector, box_around, offset_of
from gce.dynamics.clouds import (
    CLOSE,
    CLOSE_NODE,
    CLOUD_PER_PLUMMER,
    DISTANT,
    NEAR,
    WIDE,
    Sums,
    add_pull,
    far_and_near,
    no_pull,
)
from gce.dynamics.fitting import fitted_tree
from gce.dynamics.neighbours import MEMBERS, STACK, all_groups, list_members
from gce.dynamics.outlines import NO_NODES, Nodes
from gce.dynamics.sources import Listed, Needs, gather_outline, gather_sources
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


class Abroad(NamedTuple):
    """Other ranks pull through the nodes of their outlines, where those are fine enough."""

    nodes: Nodes
    visitors: Array  # [rank, row of the groups]: gets the number of members that must go there instead


AT_HOME = Abroad(NO_NODES, np.zeros((0, 0), np.int32))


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
        find_field(team, len(groups), tree, tree.targets(), groups, everyone, law, potential_too, field, AT_HOME, team)
        field.strength[:] = np.linalg.norm(field.acceleration + long_range, axis=1)
    return field


@shared_loop(1)
def find_field(
    first: int, end: int, thread: int, tree: Tree, targets: Targets, groups: Array, active: Array, law: Law,
    with_potential: bool, field: Field, abroad: Abroad, team: Team,
) -> int:  # fmt: skip
    """The tree's pull on the active particles of the targets' `groups`. Return the number of pair tests."""
    ints, sources, work = team.ints[thread], team.floats[thread], 0
    angle = _NARROW_ANGLE if with_potential or law.cutoff == np.inf else _ANGLE
    for row in range(first, end):
        group = groups[row]
        members = ints[MEMBERS, : list_members(targets, group, active, ints)]
        if not len(members):
            continue
        weakest, finest, coarsest = np.inf, np.inf, law.softening
        for slot in members.view(np.uint32):
            weakest = min(weakest, field.strength[uint32(targets.order[slot])])
            finest, coarsest = min(finest, max(law.softening, targets.reach[slot])), max(coarsest, targets.reach[slot])
        centre, half = box_around(targets, members)
        needs = Needs(law.cutoff, finest, coarsest, angle, law.tolerance * weakest / law.constant)
        foreign = 0
        for rank in range(len(abroad.visitors)):
            if rank != abroad.nodes.own:
                count = gather_outline(abroad.nodes, rank, centre, half, needs, ints[STACK], sources, foreign)
                foreign, abroad.visitors[rank, row] = max(foreign, count), len(members) * (count < 0)
        listed = gather_sources(tree, centre, half, needs, ints, sources, foreign)
        targets.work[group] = tests = listed.size * (len(members) + 4)
        work += tests
        radius = 0.0 if with_potential else NEAR * law.cutoff - math.sqrt(half[0] ** 2 + half[1] ** 2 + half[2] ** 2)
        far, near = _split(sources, listed, radius)
        for slot in members.view(np.uint32):
            particle, softening = uint32(targets.order[slot]), max(law.softening, targets.reach[slot])
            place = offset_of(targets, slot, centre)
            per_cloud, per_cutoff = 1.0 / (CLOUD_PER_PLUMMER * softening), 1.0 / law.cutoff
            if with_potential:
                pull = _pull(no_pull(), sources, listed, place, per_cloud, per_cutoff, True, False)
                own = targets.weight[slot] / softening
                field.potential[particle] = -law.constant * (total(pull[3]) - own)
            else:
                pull = _pull(no_pull(), sources, far, place, per_cloud, per_cutoff, False, False)
                pull = _pull(pull, sources, near, place, per_cloud, per_cutoff, False, True)
            for axis, part in enumerate(total((pull[0], pull[1], pull[2]))):
                field.acceleration[particle, axis] = law.constant * part
    return work


@inlined
def _split(sources: Array, listed: Listed, radius: float) -> tuple[Listed, Listed]:
    distant, close = far_and_near(sources, listed.distant, radius), far_and_near(sources, listed.close, radius)
    nodes = far_and_near(sources, listed.close_nodes, radius)
    return Listed(distant[0], close[0], nodes[0], listed.wide, 0), Listed(
        distant[1], close[1], nodes[1], listed.wide, 0
    )


@inlined
def _pull(
    sums: Sums, sources: Array, listed: Listed, place: Vector, per_cloud: float, per_cutoff: float, with_depth: bool,
    is_near: bool,
) -> Sums:  # fmt: skip
    sums = add_pull(sums, sources, listed.distant, place, per_cloud, per_cutoff, DISTANT, with_depth, is_near)
    sums = add_pull(sums, sources, listed.close, place, per_cloud, per_cutoff, CLOSE, with_depth, is_near)
    sums = add_pull(sums, sources, listed.close_nodes, place, per_cloud, per_cutoff, CLOSE_NODE, with_depth, is_near)
    return (
        sums if is_near else add_pull(sums, sources, listed.wide, place, per_cloud, per_cutoff, WIDE, with_depth, False)
    )
