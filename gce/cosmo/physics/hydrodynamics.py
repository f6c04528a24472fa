"""SPH on the active gas: its tree, densities and forces."""

import numpy as np

from gce.arrays import Array
from gce.cosmo import prediction, tracking
from gce.cosmo.background import TICKS
from gce.cosmo.physics.restitution import gas_until
from gce.cosmo.step import Moment, Piece
from gce.dynamics import neighbours, sph, sph_forces
from gce.dynamics.borrowing import Loan, borrow
from gce.dynamics.fitting import refit
from gce.dynamics.outlines import group_boxes
from gce.dynamics.sph_forces import NOT_WOKEN
from gce.machine.teamwork import with_room

_REBUILD_WORK = 5000  # pair tests per member after which the tree is rebuilt: several times the cost of that
# How far a smoothing length may grow on the records borrowed for it: at first, and once it has outgrown those.
_GROWTH, _FURTHER_GROWTH = 1.15, 1.6


class Hydrodynamics(Piece):
    _trends: Array

    def predict(self, now: Moment) -> None:
        step, ranks = self.step, self.step.state.ranks
        step.gas_is_active = False
        # Other ranks may need this one's gas, even if none of it is active.
        if (len(step.baryons) if ranks.count == 1 else step.has_baryons) and (gas := self._tree(now.tick)):
            slots = gas.tree, gas.tracker, self._records, self._trends
            count = prediction.refresh_gas(*slots, *step.particles, step.clock, now.tick, step.team)
            gas.active_groups, step.gas_is_active = gas.tracker.active_groups[:count], ranks.any(count)
            step.share_outline("gas")
            step.timed("tree refreshing")

    def update(self, now: Moment) -> None:
        step, groups, growth = self.step, self.step.gas_groups, _GROWTH
        if not step.gas_is_active:
            return
        gas = step.trees["gas"]
        while True:
            borrowed = self._borrow(groups, sph.SEARCH_MARGIN * growth, False)
            active = gas.tree, groups, step.agenda.active, self._records, borrowed
            gas.work += sph.find_density(step.team, len(groups), *active, self._limits, step.state.gas, step.team)
            if not gas.outlines:
                break
            groups, growth = groups[borrowed.covered < 0], _FURTHER_GROWTH
            if not step.state.ranks.any(len(groups)):
                break
        step.timed("SPH density")

    def interact(self, now: Moment) -> None:
        step, state, physics, groups = self.step, self.step.state, self.step.physics, self.step.gas_groups
        if not step.gas_is_active:
            return
        gas, bodies, baryons, clock = step.trees["gas"], state.bodies, state.baryons, step.clock
        slots = gas.tree, groups, gas.tracker.paths, self._records, self._trends
        present = clock, now.tick, now.hubble, step.team.ints
        prediction.complete_records(step.team, len(groups), *slots, bodies, baryons, state.gas, *present)
        step.share_outline("gas")
        borrowed = self._borrow(groups, 1.0, True)
        tick_length = clock.span / TICKS if 0 < now.tick < TICKS else 0.0  # the next global step has other ticks
        active = gas.tree, groups, step.agenda.active, self._records, borrowed, physics.scheme, now.hubble, tick_length
        self._steps.woken_count[0] = 0
        gas.work += sph_forces.find_forces(step.team, len(groups), *active, state.gas, self._steps, step.team)
        woken = self._steps.woken[: self._steps.woken_count[0]]
        if step.loan and not step.loan.post.is_empty:
            woken = self._woken_from_anywhere(woken, step.loan)
        step.timed("SPH forces")
        if len(woken):
            self._wake_up(woken, now.tick)

    def _wake_up(self, slots: Array, tick: int) -> None:
        step, cut = self.step, np.empty_like(slots)
        calls = slots, cut, self._steps.wake, step.trees["gas"].tree.order, self._records, self._trends
        if prediction.wake_up(step.team, len(slots), *calls, *step.particles, step.clock, tick, step.agenda):
            for followed in step.trees.values():
                tracking.make_due(followed.tree.groups, followed.tracker, followed.slot_of, cut)
        step.timed("kicks")

    def open(self, tick: int) -> None:
        step = self.step
        if len(step.gas_groups):
            slots = step.trees["gas"].tree, step.trees["gas"].tracker, self._trends
            present = step.clock, tick, step.team.ints
            prediction.follow_gas(step.team, len(step.gas_groups), *slots, *step.particles, *present)
            step.timed("tree refreshing")

    def _borrow(self, groups: Array, margin: float, mutual: bool) -> sph.Borrowed:
        """Put the records that these groups need from other ranks after the tree's own."""
        step, gas = self.step, self.step.trees["gas"]
        if not gas.outlines:
            return sph.NOTHING_BORROWED
        boxes = group_boxes(gas.tree, groups, step.agenda.active, step.state.gas.smoothing, margin, step.team)
        borrowed, loan = borrow(gas.tree, boxes, mutual, gas.outlines, step.team)
        step.loan, own, count = loan, len(gas.tree.order), sum(loan.post.received.tolist())
        if own + count > len(self._records):
            kept = self._records[:own]
            self._make_records(gas, 2 * count)
            self._records[:own] = kept
        self._records[own : own + count] = loan.post.send(self._records[loan.lent])
        return borrowed

    def _woken_from_anywhere(self, woken: Array, loan: Loan) -> Array:
        """Send the limits that were put on borrowed records to their owners."""
        wake, own = self._steps.wake, len(self.step.trees["gas"].tree.order)
        theirs = wake[own : own + sum(loan.post.received.tolist())]
        limits, theirs[:] = loan.post.reply(theirs), NOT_WOKEN
        if not len(called := (limits != NOT_WOKEN).nonzero()[0]):
            return woken[woken < own]
        anew = np.unique(loan.lent[called][wake[loan.lent[called]] == NOT_WOKEN])
        np.minimum.at(wake, loan.lent[called], limits[called])
        return np.concatenate([woken[woken < own], anew])

    def _make_records(self, gas: tracking.Followed, spare: int) -> None:
        step, self._records = self.step, sph.records_for(gas.tree, spare)
        wake, step.team = np.full(len(self._records), NOT_WOKEN, np.int32), with_room(step.team, len(self._records))
        self._steps = sph_forces.Steps(step.state.bodies.wanted, wake, np.empty_like(wake), np.zeros(1, np.int64))

    def _tree(self, tick: int) -> tracking.Followed | None:
        step, physics, state = self.step, self.step.physics, self.step.state
        if "gas" in step.trees:
            if step.trees["gas"].wear <= _REBUILD_WORK:
                return step.trees["gas"]
            del step.trees["gas"], self._records, self._trends  # to make room
        members = gas_until(state.bodies, state.baryons, physics.response, step.end_time, step.team)
        if not len(members) and state.ranks.count == 1:  # one of several still takes part
            return None
        gas = step.follow("gas", tick, members, neighbours.GROUP_SIZE)
        self._make_records(gas, len(members) // 2 * (state.ranks.count > 1))
        self._trends, longest = prediction.trends_for(gas.tree), sph.longest_smoothing(gas.tree)
        shortest = min(max(physics.min_smoothing, 1e-8 * longest), longest / 2)
        self._limits = sph.Smoothing(physics.neighbours, shortest, longest, physics.scheme.wendland)
        if tick == 0:
            refit(gas.tree, state.bodies.mass, state.bodies.mass, step.team)
            sph.guess_smoothing(gas.tree, physics.neighbours, state.gas.smoothing)
        step.timed("tree building")
        return gas
