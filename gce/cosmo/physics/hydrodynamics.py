"""SPH on the active gas: its tree, densities and forces."""

import numpy as np

from gce.cosmo import kicks, prediction, tracking
from gce.cosmo.physics.restitution import gas_until
from gce.cosmo.step import Moment, Piece, Step
from gce.dynamics import neighbours, sph, sph_forces
from gce.dynamics.fitting import refit

_REBUILD_WORK = 5000  # pair tests per member after which the tree is rebuilt: several times the cost of that


class Hydrodynamics(Piece):
    def __init__(self, step: Step) -> None:
        self.step, wake = step, np.full(len(step.everyone), sph_forces.NOT_WOKEN, np.int32)
        self._steps = sph_forces.Steps(step.state.bodies.wanted, wake, np.empty_like(wake), np.zeros(1, np.int64))

    def predict(self, now: Moment) -> None:
        step = self.step
        step.gas_groups = step.gas_groups[:0]
        if len(step.baryons) and (gas := self._tree(now.tick)):
            slots = gas.tree, gas.tracker, self._records, self._trends
            count = prediction.refresh_gas(*slots, *step.particles, step.clock, now.tick, step.team)
            step.gas_groups = gas.tracker.active_groups[:count]
            step.timed("tree refreshing")

    def update(self, now: Moment) -> None:
        step, team = self.step, self.step.team
        if len(groups := step.gas_groups):
            active = step.trees["gas"].tree, groups, step.agenda.active, self._records
            step.trees["gas"].work += sph.find_density(team, len(groups), *active, self._limits, step.state.gas, team)
            step.timed("SPH density")

    def interact(self, now: Moment) -> None:
        step, state, physics, groups = self.step, self.step.state, self.step.physics, self.step.gas_groups
        if not len(groups):
            return
        gas, bodies, baryons, clock = step.trees["gas"], state.bodies, state.baryons, step.clock
        slots = gas.tree, groups, gas.tracker.paths, self._records, self._trends
        present = clock, now.tick, now.hubble
        prediction.complete_records(step.team, len(groups), *slots, bodies, baryons, state.gas, *present)
        active = gas.tree, groups, step.agenda.active, self._records, physics.scheme, now.hubble
        self._steps.woken_count[0] = 0
        gas.work += sph_forces.find_forces(step.team, len(groups), *active, state.gas, self._steps, step.team)
        step.timed("SPH forces")
        if len(woken := self._steps.woken[: self._steps.woken_count[0]]):
            kicks.wake_up(*step.particles, clock, now.tick, self._steps, step.agenda)
            for followed in step.trees.values():
                tracking.make_due(followed.tracker, woken)
        step.timed("kicks")

    def _tree(self, tick: int) -> tracking.Followed | None:
        step, physics, bodies, gas = self.step, self.step.physics, self.step.state.bodies, self.step.trees.get("gas")
        if gas and gas.work <= _REBUILD_WORK * len(gas.tree.order):
            return gas
        step.trees.pop("gas", None)
        if not len(members := gas_until(bodies, step.state.baryons, physics.response, step.end_time, step.team)):
            return None
        gas = tracking.Followed(bodies, step.clock, tick, members, step.state.box, neighbours.GROUP_SIZE, step.team)
        step.trees["gas"], longest = gas, sph.longest_smoothing(gas.tree)
        self._records, self._trends = sph.records_for(gas.tree), sph.records_for(gas.tree)
        shortest = min(max(physics.min_smoothing, 1e-8 * longest), longest / 2)
        self._limits = sph.Smoothing(physics.neighbours, shortest, longest, physics.scheme.wendland)
        if tick == 0:
            refit(gas.tree, bodies.position, bodies.mass, bodies.mass, step.team)
            sph.guess_smoothing(gas.tree, physics.neighbours, step.state.gas.smoothing)
        step.timed("tree building")
        return gas
