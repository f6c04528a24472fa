"""A tree with sixteen children a node, so that one vector instruction tests them all.

Each node's particles fill a run of slots. Their coordinates are 32-bit integers that wrap
around, so a difference of two is the nearest periodic image, exact to 2e-10 of the box. The shape of a tree
outlives the positions it was built from: as particles move, `fit_group` and `fit_nodes` renew its bounds.
"""

from typing import NamedTuple

from numba import uint32

from gce.arrays import Array, Floats
from gce.machine.compiled import inlined
from gce.machine.lanes import WIDTH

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
    leaves: Array  # by slot: 16 × node + child of the leaf that starts there, or -1
    stale: Array  # by node: one of its children has been refitted
    groups: Array  # edges of the runs of slots that walk the tree together
    work: Array  # by group: the pair tests of its last update

    def targets(self) -> Targets:
        return Targets(self.unit, self.order, self.cells, self.weight, self.reach, self.groups, self.work)


@inlined
def block_and_lane(place: int) -> tuple[int, int]:
    """Of a slot, or a node and its child from 16 × node + child. They are unsigned, to save a test when they index."""
    return uint32(place >> 4), uint32(place & WIDTH - 1)
