"""Trees that follow the moving particles, at a cost that follows the active ones.

A group of slots is brought up to date four times in the shortest step of its members. Neighbouring gas
never differs by more in step, so it is always current; what lags is distant, slow matter, by under a quarter
of its own step.
"""

from typing import NamedTuple

import numpy as np
from numba import uint32

from gce.arrays import Array, Floats
from gce.cosmo.background import TICKS, Clock
from gce.cosmo.kicks import power_of_two_below
from gce.cosmo.paths import (
    END,
    UNREAD,
    blocks_for,
    blocks_of,
    lanes_between,
    list_ended,
    move_block,
    read_path,
    scales_of,
    shortest_and_soonest,
)
from gce.cosmo.state import Bodies
from gce.dynamics.curve import Frame
from gce.dynamics.fitting import GROUP_GRAIN, expect_group, fit_group, fit_nodes
from gce.dynamics.growing import build_tree
from gce.dynamics.outlines import Outlines
from gce.dynamics.tree import Tree, block_and_lane
from gce.machine.compiled import inlined, leaf
from gce.machine.primitives import job
from gce.machine.teamwork import LIGHT_GRAIN, Team, share_out, shared_loop

_REFRESHES_PER_STEP = 4
_LONGEST_RUN = 6  # groups that are moved together, before they are fitted
# Active shares of all particles. For the gravity on a handful, masses may lag twice as long. Lagging masses drag on
# fast ones, so for a crowd, whose forces cost more than moving every mass, none may lag.
_HANDFUL, _CROWD = 0.005, 0.02
_PATIENCE = 3  # the factor by which a tree's wear may pass its limit while no crowd comes


class Tracker(NamedTuple):
    paths: Array
    due: Array  # by group: the tick of its next refresh
    overdue: Array  # by group: the latest that it can be put off to
    has_active: Array  # by group
    active_groups: Array


class Followed:
    """A tree of `members` with every group due, and the work done on it since."""

    def __init__(self, cells: Array, frame: Frame, members: Array, masses: Floats, group_size: int, team: Team) -> None:
        self.tree, self.work = build_tree(cells, frame, group_size, members, team), 0
        self.wear = 0.0  # the pair tests for each member, over all ranks, after the substep that built the tree
        self._cost, self._updates = 0.0, 0.0  # the tests in an update, and the updates for each particle
        self.outlines: Outlines | None = None  # of the other ranks' trees, if there are any
        self.slot_of = np.full(len(masses), -1, np.int32)  # by particle; -1 outside the tree
        by_group = np.zeros((4, len(self.tree.groups) - 1), np.int32)
        self.tracker = Tracker(blocks_for(self.tree, END + 1, np.int32), *by_group)
        self.active_groups = self.tracker.active_groups[:0]
        _enrol(team, len(members), self.tree, self.tracker.paths, self.slot_of, masses)

    def is_worn(self, active_share: float, limit: float) -> bool:
        """Would this substep take the work past `limit`? Only a crowd gains much from a new tree, so others wait."""
        return self.wear + self._cost * active_share > limit * (1 if active_share > _CROWD else _PATIENCE)

    def note_work(self, per_member: float, active_share: float) -> None:
        """After each substep: all the work since the tree was built, and that substep's share."""
        if self._updates:
            self.wear += per_member - self._cost * self._updates
        self._updates += active_share
        self._cost = per_member / self._updates

    def work_by_particle(self, work: Array) -> None:
        """Share the pair tests of each group's last update among its members."""
        sizes = np.diff(self.tree.groups)
        work[self.tree.order] = np.repeat(self.tree.work / sizes, sizes) * (
            self.tree.weight[: len(self.tree.order)] > 0
        )


@shared_loop(16 * LIGHT_GRAIN)
def _enrol(first: int, end: int, _: int, tree: Tree, paths: Array, slot_of: Array, masses: Floats) -> None:
    for slot in range(uint32(first), uint32(end)):
        particle, (block, lane) = uint32(tree.order[slot]), block_and_lane(slot)
        tree.weight[slot], slot_of[particle], paths[block, END, lane] = masses[particle], slot, UNREAD


@leaf
def make_due(edges: Array, tracker: Tracker, slot_of: Array, particles: Array) -> None:
    """For particles whose steps have been cut short, among which -1 is none. `edges` are those of the groups."""
    for particle in particles:
        if particle >= 0 and slot_of[particle] >= 0:
            group = np.searchsorted(edges, slot_of[particle], "right") - 1
            block, lane = block_and_lane(slot_of[particle])
            tracker.due[group], tracker.overdue[group], tracker.paths[block, END, lane] = 0, 0, UNREAD


@inlined
def next_run(tree: Tree, deadlines: Array, first: int, end: int, horizon: int) -> tuple[int, int]:
    """The next few groups side by side that are due. If there are none, both edges are `end`."""
    while first < end and deadlines[uint32(first)] > horizon:
        first += 1
    last = first
    while last < min(end, first + _LONGEST_RUN) and deadlines[uint32(last)] <= horizon:
        expect_group(tree, last)
        last += 1
    return first, last


@inlined
def set_due(tree: Tree, tracker: Tracker, group: int, now: int) -> None:
    """For a group that is at the present."""
    shortest, soonest = shortest_and_soonest(tracker.paths, tree.groups[group], tree.groups[group + 1])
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
    arguments = tree, tracker, bodies, clock, now, deadlines, TICKS if active_share > _CROWD else now, team.ints
    share_out(team, job(_refresh_masses, arguments), len(tracker.due), 2 * GROUP_GRAIN)
    return finish_refresh(tree, tracker, team)


@leaf
def _refresh_masses(
    first: int, end: int, thread: int, tree: Tree, tracker: Tracker, bodies: Bodies, clock: Clock, now: int,
    deadlines: Array, horizon: int, scratch: Array,
) -> None:  # fmt: skip
    last = first
    while last < end:
        first, last = next_run(tree, deadlines, last, end, horizon)
        start, stop = tree.groups[first], tree.groups[last]
        _read_paths(tree, tracker.paths, start, stop, now, bodies, clock, scratch[thread, 0])
        for block in blocks_of(start, stop):
            move_block(tree, tracker.paths, block, lanes_between(block, start, stop), now)
        for group in range(uint32(first), uint32(last)):
            fit_group(tree, group)
            set_due(tree, tracker, group, now)


@shared_loop(GROUP_GRAIN)
def follow_masses(
    first: int, end: int, thread: int, tree: Tree, tracker: Tracker, bodies: Bodies, clock: Clock, now: int,
    scratch: Array,
) -> None:  # fmt: skip
    """Take up the new steps of the active groups."""
    for group in tracker.active_groups[first:end]:
        start, stop = tree.groups[group], tree.groups[group + 1]
        _read_paths(tree, tracker.paths, start, stop, now + 1, bodies, clock, scratch[thread, 0])
        set_due(tree, tracker, group, now)


@inlined
def _read_paths(
    tree: Tree, paths: Array, start: int, end: int, tick: int, bodies: Bodies, clock: Clock, slots: Array
) -> None:
    scales = scales_of(tree)
    for slot in slots[: list_ended(paths, start, end, tick, slots)]:
        read_path(paths, slot, uint32(tree.order[uint32(slot)]), scales, bodies, clock)
