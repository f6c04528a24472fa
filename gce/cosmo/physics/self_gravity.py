"""Tree gravity at every substep, the mesh at the ends of a global step, and the steps that they allow."""

import math

import numpy as np

from gce.arrays import Array, Floats
from gce.cosmo import kicks, tracking
from gce.cosmo.background import TICKS
from gce.cosmo.state import FRESH, Bodies
from gce.cosmo.step import Moment, Piece, Step
from gce.dynamics import gravity
from gce.dynamics.sph_forces import STEP_RATIO
from gce.machine.teamwork import LIGHT_GRAIN, shared_loop

_REBUILD_WORK = 1500  # pair tests per member after which the tree is rebuilt: several times the cost of that


class SelfGravity(Piece):
    def __init__(self, step: Step) -> None:
        self.step, softenings = step, step.physics.softenings
        self._softenings = softenings.by_particle(step.state) if step.physics.law and softenings else np.zeros(0)

    def start(self) -> None:
        """A rough pass, for the accelerations that the tree's criterion needs."""
        step = self.step
        if step.physics.law:
            self._find_field(step.physics.law, 0)
            self._limit_steps(1.0)
            step.trees.clear()

    def predict(self, now: Moment) -> None:
        step, law = self.step, self.step.physics.law
        if law:
            self._find_field(law, now.tick)
        softening = law.softening if law and not len(self._softenings) else 1.0
        self._limit_steps(2 * step.physics.accuracy * softening / now.a if law else 1.0)

    def _limit_steps(self, reach: float) -> None:
        step, state = self.step, self.step.state
        limits = reach, self._softenings, step.longest
        _limit_by_gravity(step.team, len(step.listed), state.bodies, state.field, step.listed, *limits)
        step.timed("kicks")

    def _find_field(self, law: gravity.Law, tick: int) -> None:
        step, state, clock, team = self.step, self.step.state, self.step.clock, self.step.team
        everyone, masses, synchronised = step.everyone, step.trees.get("masses"), tick in (0, TICKS)
        if masses is None or masses.work > _REBUILD_WORK * len(everyone):
            masses = tracking.Followed(state.bodies, clock, tick, everyone, state.box, gravity.GROUP_SIZE, team)
            if len(self._softenings):
                masses.tree.reach[: len(everyone)] = self._softenings[masses.tree.order]
            step.trees["masses"] = masses
            step.timed("tree building")
        share = len(step.listed) / len(everyone)
        count = tracking.refresh_masses(masses.tree, masses.tracker, state.bodies, clock, tick, share, team)
        step.timed("tree refreshing")
        walk = masses.tree, masses.tracker.active_groups, step.agenda.active, law, synchronised
        masses.work += gravity.find_field(team, count, *walk, state.field, team)
        step.timed("tree gravity")
        if synchronised and step.physics.mesh:
            positions, potential = np.empty((len(everyone), 3)), np.empty(len(everyone))
            kicks.positions_at(team, len(everyone), state.bodies, clock, tick, everyone, positions)
            step.physics.mesh.field(positions, state.bodies.mass, state.bodies.long_range, potential, team)
            state.field.potential[:] += potential
            step.timed("mesh gravity")


@shared_loop(LIGHT_GRAIN)
def _limit_by_gravity(
    first: int, end: int, _: int, bodies: Bodies, field: gravity.Field, listed: Array, reach: float,
    softenings: Floats, longest: float,
) -> None:  # fmt: skip
    """Δt = √(2ηε/|g|), which in τ is √(2ηε/a|acceleration|). `reach` is 2ηε/a, or 2η/a given `softenings`."""
    for particle in listed[first:end]:
        squared = 0.0
        for axis in range(3):
            squared += (field.acceleration[particle, axis] + bodies.long_range[particle, axis]) ** 2
        field.strength[particle] = math.sqrt(squared)
        own = reach * softenings[particle] if len(softenings) else reach
        bodies.wanted[particle] = min(math.sqrt(own / field.strength[particle]), longest)
        # A returning star takes a short step, so that the limiter wakes its new neighbours.
        if bodies.kind[particle] == FRESH:
            bodies.wanted[particle] /= STEP_RATIO
