"""Tree gravity across ranks: where a rank's outline is too coarse, active particles visit it to find its pull."""

import numpy as np
from numba import uint32

from gce.arrays import Array, Floats
from gce.dynamics.gravity import AT_HOME, Abroad, Field, Law, find_field
from gce.dynamics.neighbours import MEMBERS, list_members
from gce.dynamics.outlines import Outlines
from gce.dynamics.tree import Targets, Tree
from gce.machine.compiled import leaf
from gce.machine.ranks import Post
from gce.machine.teamwork import Team

# A visitor is a row of int32: its cell, the bits of its float32 softening and strength, and 1 if it starts a group.
_SOFTENING, _STRENGTH, _STARTS, _COLUMNS = 3, 4, 5, 6
# A visitor is not among the sources, so it has no potential of its own to take off. Weight 0 would mean absent.
_WEIGHT = 1e-30


def find_field_on_ranks(
    tree: Tree, groups: Array, active: Array, law: Law, with_potential: bool, field: Field, outlines: Outlines | None,
    team: Team,
) -> int:  # fmt: skip
    """All ranks' pull on the active particles of `groups`. Return the pair tests made here, for visitors too."""
    walk = tree, tree.targets(), groups, active, law, with_potential, field
    if not outlines:
        return find_field(team, len(groups), *walk, AT_HOME, team)
    ranks, abroad = outlines.ranks, Abroad(outlines.nodes, np.zeros((outlines.ranks.count, len(groups)), np.int32))
    work, sent = find_field(team, len(groups), *walk, abroad, team), abroad.visitors.sum(axis=1)
    if (post := Post(ranks, sent, ranks.transposed(sent))).is_empty:
        return work
    count = sum(sent.tolist())
    leaving, particles = np.empty((count, _COLUMNS), np.int32), np.empty(count, np.int32)
    _pack(
        tree.targets(), groups[abroad.visitors.nonzero()[1]], active, field.strength, leaving, particles, team.ints[0]
    )
    found, tests = _pull_on(post.send(leaving), tree, law, with_potential, team)
    _add(post.reply(found), particles, field.acceleration, field.potential)
    return work + tests


def _pull_on(visitors: Array, tree: Tree, law: Law, with_potential: bool, team: Team) -> tuple[Array, int]:
    """Rows of the acceleration and the potential, and the number of pair tests."""
    count, sizes = len(visitors), visitors.view(np.float32)
    found = np.empty((count, 4), np.float32)
    if not count:
        return found, 0
    everyone, edges = np.arange(count, dtype=np.int32), np.append(visitors[:, _STARTS].nonzero()[0], count)
    targets = Targets(
        tree.unit, everyone, visitors[:, :3].T.copy(), np.full(count, _WEIGHT, np.float32),
        sizes[:, _SOFTENING].copy(), edges.astype(np.int32), np.empty(groups := len(edges) - 1, np.float32),
    )  # fmt: skip
    field = Field(np.empty((count, 3)), np.zeros(count), sizes[:, _STRENGTH].astype(float))
    walk = tree, targets, everyone[:groups], np.ones(count, np.bool_), law, with_potential, field
    work = find_field(team, groups, *walk, AT_HOME, team)
    found[:, :3], found[:, 3] = field.acceleration, field.potential
    return found, work


@leaf
def _pack(
    own: Targets, groups: Array, active: Array, strength: Floats, visitors: Array, particles: Array, ints: Array
) -> None:
    start, sizes = 0, visitors.view(np.float32)
    for group in groups:
        count = list_members(own, group, active, ints)
        for member in range(count):
            row, slot = uint32(start + member), uint32(ints[MEMBERS, member])
            for axis in range(3):
                visitors[row, axis] = own.cells[axis, slot]
            sizes[row, _SOFTENING], sizes[row, _STRENGTH] = own.reach[slot], strength[uint32(own.order[slot])]
            visitors[row, _STARTS], particles[row] = member == 0, own.order[slot]
        start += count


@leaf
def _add(brought: Array, particles: Array, acceleration: Floats, potential: Floats) -> None:
    for row in range(len(particles)):
        for axis in range(3):
            acceleration[particles[row], axis] += brought[row, axis]
        potential[particles[row]] += brought[row, 3]
