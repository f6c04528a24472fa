"""Which other ranks hold particles near a place, judged from the top nodes of their trees.

Nothing relies on the shape of a rank's domain, so particles may stray from it. All the trees share one frame.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import uint32

from gce.arrays import Array, Floats
from gce.dynamics.boxes import MARGIN, Cell, Vector, box_around, children_gaps, units_of
from gce.dynamics.curve import to_cell
from gce.dynamics.neighbours import MEMBERS, STACK, list_members
from gce.dynamics.tree import CHILD, MEASURE_ROWS, REACH, WEIGHT, Tree
from gce.machine.compiled import inlined, leaf
from gce.machine.lane_memory import append, load
from gce.machine.lanes import WIDTH, any_lane, maximum, smallest, where
from gce.machine.ranks import Post, Ranks
from gce.machine.teamwork import Team, shared_loop

# A box is a row of int32: its centre's cell, and the bits of its float32 half sizes and reach.
_HALF, BOX_REACH, _BOX_COLUMNS = 3, 6, 7
_NODES_IN_ALL, _FEWEST_NODES, _USUAL_NODES, _MOST_NODES = 512, 4, 17, 273  # the last two: two levels, and three
MOST_FOREIGN = 4096  # nodes in all the outlines of gravity, and sources that one group takes from them
_ACTIVE_PER_NODE = 8  # on one rank, for each node that it gathers
_LINK_ROWS = CHILD + 1  # of a node, which its measures follow
_FARTHEST = 2.0  # of its reach: how far around a box the gaps are measured
_GRAIN = 64


class Nodes(NamedTuple):
    """The outlines, for kernels. The first two are views of one array."""

    links: Array
    measures: Array
    unit: Floats
    each: int  # the nodes of one rank
    own: int  # this rank's number


NO_NODES = Nodes(np.zeros((0, 0, WIDTH), np.int32), np.zeros((0, 0, WIDTH), np.float32), np.ones(3), 0, 0)


class Errand(NamedTuple):
    """Boxes on their way to the ranks that they reach. One that reaches several has an entry for each."""

    post: Post
    rows: Array  # by entry: its box
    ranks: Array  # by entry


class Outlines:
    """Every rank's first nodes. Those of one take the place of its tree, with the nodes below them as leaves."""

    def __init__(self, tree: Tree, ranks: Ranks, active: int, is_gravity: bool, team: Team) -> None:
        """The more particles are `active` on all ranks, the more a finer outline saves in needless errands."""
        nodes = min(max(_NODES_IN_ALL // ranks.count, _FEWEST_NODES), _USUAL_NODES)
        most = MOST_FOREIGN // ranks.count if is_gravity else _MOST_NODES
        nodes = max(nodes, min(active // (_ACTIVE_PER_NODE * ranks.count**2), most))
        own, held = np.zeros((nodes, _LINK_ROWS + MEASURE_ROWS, WIDTH), np.int32), len(tree.links)
        own[:held, :_LINK_ROWS] = tree.links[:nodes, :_LINK_ROWS]
        own[:held, _LINK_ROWS:] = tree.measures[:nodes].view(np.int32)
        everyones = ranks.gathered(own).reshape(-1, *own.shape[1:])
        self.nodes = Nodes(everyones, everyones.view(np.float32), tree.unit, nodes, ranks.number)
        self.ranks, self._team, self._origin = ranks, team, tree.origin

    def gaps(self, boxes: Array, mutual: bool = False) -> Array:
        """[rank, box]: 0 if the rank's particles may lie within the reach or, if `mutual`, reach the box.

        Otherwise a distance within which it has none.
        """
        gaps = np.empty((self.ranks.count, len(boxes)), np.float32)
        if len(boxes):
            _find_gaps(self._team, len(boxes), self.nodes, boxes, mutual, gaps, self._team.ints)
        return gaps

    def errand(self, reached: Array) -> Errand:
        """`reached` is [rank, box]."""
        ranks, rows = reached.nonzero()
        return Errand(self.ranks.post(ranks), rows, ranks)

    def reached_by(self, places: Floats, radii: Floats) -> Array:
        """For spheres. A negative radius reaches nothing."""
        boxes = np.zeros((len(places), _BOX_COLUMNS), np.int32)
        _box_spheres(places, radii, self._origin, self.nodes.unit, boxes)
        return np.asarray(self.gaps(boxes) == 0)

    def ask(self, places: Floats, radii: Floats, answer: Callable[[Floats, Floats], Array]) -> tuple[Errand, Array]:
        """What `answer(places, radii)` gives on each other rank that these spheres reach."""
        errand = self.errand(self.reached_by(places, radii))
        asked = errand.post.send(np.column_stack([places[errand.rows], radii[errand.rows]]))
        return errand, errand.post.reply(answer(asked[:, :3].copy(), asked[:, 3].copy()))


@inlined
def node_of(nodes: Nodes, rank: int, node: int) -> tuple[Array, Array]:
    """Its links and its measures."""
    row = uint32(rank * nodes.each + node)
    return nodes.links[row], nodes.measures[row, _LINK_ROWS:]


def group_boxes(tree: Tree, groups: Array, active: Array, lengths: Floats, factor: float, team: Team) -> Array:
    """Around the active members of each group. The reach is `factor` times the largest of their `lengths`."""
    boxes = np.empty((len(groups), _BOX_COLUMNS), np.int32)
    if len(groups):
        _box_groups(team, len(groups), tree, groups, active, lengths, factor, boxes, team.ints)
    return boxes


@shared_loop(_GRAIN)
def _box_groups(
    first: int, end: int, thread: int, tree: Tree, groups: Array, active: Array, lengths: Floats, factor: float,
    boxes: Array, scratch: Array,
) -> None:  # fmt: skip
    ints = scratch[thread]
    for row in range(first, end):
        members, sizes = ints[MEMBERS, : list_members(tree, groups[row], active, ints)], boxes[row].view(np.float32)
        sizes[BOX_REACH] = -1.0
        if len(members):
            (centre, half), longest = box_around(tree, members), 0.0
            for slot in members:
                longest = max(longest, lengths[tree.order[slot]])
            for axis in range(3):
                boxes[row, axis], sizes[_HALF + axis] = centre[axis], half[axis]
            sizes[BOX_REACH] = factor * longest


@leaf
def _box_spheres(places: Floats, radii: Floats, origin: Floats, unit: Floats, boxes: Array) -> None:
    for row in range(len(boxes)):
        for axis in range(3):
            boxes[row, axis] = to_cell(places[row, axis], origin[axis], unit[axis])
        boxes[row].view(np.float32)[BOX_REACH] = radii[row]


@inlined
def unpacked(box: Array) -> tuple[Cell, Vector, float]:
    sizes = box.view(np.float32)
    half = np.float64(sizes[_HALF]), np.float64(sizes[_HALF + 1]), np.float64(sizes[_HALF + 2])
    return (box[0], box[1], box[2]), half, np.float64(sizes[BOX_REACH])


@shared_loop(_GRAIN)
def _find_gaps(
    first: int, end: int, thread: int, nodes: Nodes, boxes: Array, mutual: bool, gaps: Array, scratch: Array
) -> None:
    stack, held, theirs = scratch[thread, STACK], nodes.each, MARGIN if mutual else 0.0
    for row in range(first, end):
        centre, half, reach = unpacked(boxes[row])
        for rank in range(len(gaps)):
            stack[0], depth, nearest = 0, int(rank != nodes.own and reach >= 0.0), (_FARTHEST * reach) ** 2
            gaps[rank, row] = np.inf
            while depth > 0:
                depth -= 1
                links, measures = node_of(nodes, rank, stack[depth])
                children, apart = load(links[CHILD], 0), children_gaps(links, measures, units_of(nodes), centre, half)
                apart = where(load(measures[WEIGHT], 0) > 0.0, apart, np.inf)
                limit = maximum(load(measures[REACH], 0) * theirs, reach * MARGIN)
                touched, inner = (apart <= limit * limit) & (apart < np.inf), (children > 0) & (children < held)
                if any_lane(touched ^ (touched & inner)):
                    gaps[rank, row] = 0.0
                    break
                nearest = min(nearest, smallest(where(inner, np.inf, apart)))
                gaps[rank, row] = np.sqrt(nearest) + 1e-30
                depth = append(stack, depth, children, inner & (touched | (apart < nearest)))
