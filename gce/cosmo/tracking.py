"""Trees that follow the moving particles, at a cost that follows the active ones.

A group of slots is brought up to date four times in the shortest step of its members. Neighbouring gas
never differs by more in step, so it is always current; what lags is distant, slow matter, by under a quarter
of its own step. Each slot keeps its particle's straight path, so the scattered arrays of the State are read
only once in that particle's step.
"""

from typing import NamedTuple

import numpy as np

from gce.arrays import Array, Floats
from gce.cosmo.background import TICKS, Clock
from gce.cosmo.kicks import power_of_two_below
from gce.cosmo.state import Bodies
from gce.dynamics.curve import Frame, to_cell
from gce.dynamics.fitting import GROUP_GRAIN, fit_group, fit_nodes
from gce.dynamics.outlines import Outlines
from gce.dynamics.tree import Tree, build_tree
from gce.machine.compiled import inlined, leaf
from gce.machine.primitives import job
from gce.machine.ranks import Ranks
from gce.machine.teamwork import Team, share_out, shared_loop

# Columns of Tracker.paths: the cell at the tick BEGIN, the bits of the float32 cells per tick, and the step's ticks.
_ANCHOR, _DRIFT, BEGIN, END = 0, 3, 6, 7
_UNREAD = -1  # as an END
_REFRESHES_PER_STEP = 4
# Active shares of all particles. For the gravity on a handful, masses may lag twice as long. Lagging masses drag on
# fast ones, so for a crowd, whose forces cost more than moving every mass, none may lag.
_HANDFUL, _CROWD = 0.005, 0.02


class Tracker(NamedTuple):
    paths: Array  # by slot
    slot_of: Array  # by particle; -1 outside the tree
    group_of: Array  # by slot
    due: Array  # by group: the tick of its next refresh
    overdue: Array  # by group: the latest that it can be put off to
    has_active: Array  # by group
    active_groups: Array


class Followed:
    """A tree of `members` with every group due, and the work done on it since."""

    def __init__(
        self, positions: Floats, frame: Frame, members: Array, masses: Floats, group_size: int, team: Team
    ) -> None:
        self.tree, self.work = build_tree(positions, frame, group_size, members, team), 0
        self.wear = 0.0  # the work for each member, over all ranks, up to the last substep
        self.outlines: Outlines | None = None  # of the other ranks' trees, if there are any
        paths, slot_of = np.empty((len(members), END + 1), np.int32), np.full(len(masses), -1, np.int32)
        by_group = np.zeros((4, len(self.tree.groups) - 1), np.int32)
        self.tracker = Tracker(paths, slot_of, np.empty(len(members), np.int32), *by_group)
        _enrol(team, len(self.tracker.due), self.tree, self.tracker, masses)

    def share_outline(self, ranks: Ranks, team: Team) -> None:
        if ranks.count > 1:
            self.outlines = Outlines(self.tree, ranks, team)

    def work_by_particle(self, work: Array) -> None:
        """Share the pair tests of each group's last update among its members."""
        sizes = np.diff(self.tree.groups)
        work[self.tree.order] = np.repeat(self.tree.work / sizes, sizes) * (
            self.tree.weight[: len(self.tree.order)] > 0
        )


@shared_loop(8 * GROUP_GRAIN)
def _enrol(first: int, end: int, _: int, tree: Tree, tracker: Tracker, masses: Floats) -> None:
    for group in range(first, end):
        for slot in range(tree.groups[group], tree.groups[group + 1]):
            particle = tree.order[slot]
            tree.weight[slot], tracker.slot_of[particle] = masses[particle], slot
            tracker.group_of[slot], tracker.paths[slot, END] = group, _UNREAD


@leaf
def make_due(tracker: Tracker, particles: Array) -> None:
    """For particles whose steps have changed."""
    for particle in particles:
        slot = tracker.slot_of[particle]
        if slot >= 0:
            group = tracker.group_of[slot]
            tracker.due[group], tracker.overdue[group], tracker.paths[slot, END] = 0, 0, _UNREAD


@inlined
def read_path(tree: Tree, paths: Array, slot: int, bodies: Bodies, clock: Clock) -> None:
    particle = tree.order[slot]
    for axis in range(3):
        paths[slot, _ANCHOR + axis] = to_cell(bodies.position[particle, axis], tree.origin[axis], tree.unit[axis])
        drift = np.float32(bodies.velocity[particle, axis] * (clock.span / TICKS / tree.unit[axis]))
        paths[slot, _DRIFT + axis] = drift.view(np.int32)
    paths[slot, BEGIN], paths[slot, END] = bodies.begin[particle], bodies.end[particle]


@inlined
def move_group(tree: Tree, tracker: Tracker, group: int, now: int) -> None:
    """Move a group's particles along their paths to the present, refit it, and set when it is next due."""
    shortest, soonest = TICKS, TICKS
    for slot in range(np.uint32(tree.groups[group]), np.uint32(tree.groups[group + 1])):
        path = tracker.paths[slot]
        for axis in range(3):
            moved = np.int32(path[_DRIFT + axis]).view(np.float32) * np.float32(now - path[BEGIN])
            tree.cells[axis, slot] = path[_ANCHOR + axis] + np.int64(moved)
        shortest, soonest = min(shortest, path[END] - path[BEGIN]), min(soonest, path[END])
    fit_group(tree, group)
    window = power_of_two_below(shortest / _REFRESHES_PER_STEP)
    due = min((now | window - 1) + 1, soonest)
    tracker.has_active[group] = soonest == now
    tracker.due[group], tracker.overdue[group] = due, min(due + window, soonest)


@leaf
def finish_refresh(tree: Tree, tracker: Tracker, team: Team) -> int:
    """Refit the upper nodes, list the groups with active members, and return their number."""
    fit_nodes(tree, team)
    count = 0
    for group in range(len(tracker.due)):
        if tracker.has_active[group]:
            tracker.active_groups[count], tracker.has_active[group] = group, False
            count += 1
    return count


@leaf
def refresh_masses(
    tree: Tree, tracker: Tracker, bodies: Bodies, clock: Clock, now: int, active_share: float, team: Team
) -> int:
    """Bring a gravity tree up to date. List its active groups, and return their number."""
    deadlines = tracker.overdue if active_share < _HANDFUL else tracker.due
    arguments = tree, tracker, bodies, clock, now, deadlines, TICKS if active_share > _CROWD else now
    share_out(team, job(_refresh_masses, arguments), len(tracker.due), GROUP_GRAIN)
    return finish_refresh(tree, tracker, team)


@leaf
def _refresh_masses(
    first: int, end: int, _: int, tree: Tree, tracker: Tracker, bodies: Bodies, clock: Clock, now: int,
    deadlines: Array, horizon: int,
) -> None:  # fmt: skip
    for group in range(first, end):
        if deadlines[group] <= horizon:
            for slot in range(tree.groups[group], tree.groups[group + 1]):
                if tracker.paths[slot, END] < now:
                    read_path(tree, tracker.paths, slot, bodies, clock)
            move_group(tree, tracker, group, now)
