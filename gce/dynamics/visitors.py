"""Tree gravity across ranks: active particles visit the ranks within their cut-off, and bring back the pull there."""

import numpy as np
from numba import uint32

from gce.arrays import Array, Floats
from gce.dynamics.gravity import Field, Law, find_field
from gce.dynamics.neighbours import MEMBERS, list_members
from gce.dynamics.outlines import BOX_MEMBERS, Outlines, group_boxes
from gce.dynamics.tree import Targets, Tree
from gce.machine.compiled import leaf
from gce.machine.ranks import Post
from gce.machine.teamwork import Team

# A visitor is a row of int32: its cell, the bits of its float32 softening and strength, and 1 if it starts a group.
_SOFTENING, _STRENGTH, _STARTS, _COLUMNS = 3, 4, 5, 6
_NO_LENGTHS = np.zeros(0)
# A visitor is not among the sources, so it has no potential of its own to take off. Weight 0 would mean absent.
_WEIGHT = 1e-30


class Visit:
    """It sets out before the rank's own walk and comes back after it, so that ranks wait for each other only once."""

    def __init__(
        self, tree: Tree, groups: Array, active: Array, law: Law, field: Field, outlines: Outlines, team: Team
    ) -> None:
        boxes = group_boxes(tree, groups, active, _NO_LENGTHS, law.cutoff, team)
        ranks, rows = (outlines.gaps(boxes) == 0).nonzero()
        sent = np.bincount(ranks, boxes[rows, BOX_MEMBERS], outlines.ranks.count).astype(np.int64)
        self._post = Post(outlines.ranks, sent, outlines.ranks.transposed(sent))
        count = sum(sent.tolist())
        leaving, self._particles = np.empty((count, _COLUMNS), np.int32), np.empty(count, np.int32)
        if count:
            _pack(tree.targets(), groups[rows], active, field.strength, leaving, self._particles, team.ints[0])
        self._visitors, self._tree, self._law, self._field = self._post.send(leaving), tree, law, field

    def finish(self, with_potential: bool, team: Team) -> int:
        """Add the other ranks' part to the field. Return the number of pair tests made for their particles."""
        visitors, count, work = self._visitors, len(self._visitors), 0
        found = np.empty((count, 4), np.float32)
        if count:
            sizes, edges = visitors.view(np.float32), np.append(visitors[:, _STARTS].nonzero()[0], count)
            everyone, groups = np.arange(count, dtype=np.int32), len(edges) - 1
            targets = Targets(
                self._tree.unit, everyone, visitors[:, :3].T.copy(), np.full(count, _WEIGHT, np.float32),
                sizes[:, _SOFTENING].copy(), edges.astype(np.int32), np.empty(groups, np.float32),
            )  # fmt: skip
            field = Field(np.empty((count, 3)), np.zeros(count), sizes[:, _STRENGTH].astype(float))
            walk = self._tree, targets, everyone[:groups], np.ones(count, np.bool_), self._law, with_potential
            work = find_field(team, groups, *walk, field, team)
            found[:, :3], found[:, 3] = field.acceleration, field.potential
        if len(brought := self._post.reply(found)):
            _add(brought, self._particles, self._field.acceleration, self._field.potential)
        return work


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
