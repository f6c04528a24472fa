"""Tree gravity at every substep, the mesh at the ends of a global step, and the steps that they allow."""

import math

import numpy as np

from gce.arrays import Array, Floats
from gce.cosmo import tracking
from gce.cosmo.background import TICKS
from gce.cosmo.state import FRESH, Bodies
from gce.cosmo.step import Moment, Piece, Step
from gce.dynamics import gravity
from gce.dynamics.sph_forces import STEP_RATIO
from gce.dynamics.visitors import find_field_on_ranks
from gce.machine.teamwork import LIGHT_GRAIN, shared_loop

_REBUILD_WORK = 700  # pair tests per member after which the tree is rebuilt: a few times the cost of that
# With `fresh_tree`, it is also rebuilt when this share is active. One that only follows its particles has nodes that
# a disk shears all one way. Their neglected quadrupoles add up to a torque, which a tighter tolerance hardly lessens.
_CROWD = 0.05


class SelfGravity(Piece):
    def __init__(self, step: Step) -> None:
        self.step, physics = step, step.physics
        self._softenings = physics.softenings.by_particle(step.state) if physics.law else np.zeros(0)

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

    def open(self, tick: int) -> None:
        step = self.step
        if (masses := step.trees.get("masses")) and len(masses.active_groups):
            present = step.state.bodies, step.clock, tick, step.team.ints
            tracking.follow_masses(step.team, len(masses.active_groups), masses.tree, masses.tracker, *present)
            step.timed("tree refreshing")

    def _limit_steps(self, reach: float) -> None:
        step, state = self.step, self.step.state
        limits = reach, self._softenings, step.longest
        _limit_by_gravity(step.team, len(step.listed), state.bodies, state.field, step.listed, *limits)
        step.timed("kicks")

    def _find_field(self, law: gravity.Law, tick: int) -> None:
        step, state, clock, team = self.step, self.step.state, self.step.clock, self.step.team
        masses, synchronised, active = self._tree(tick), tick in (0, TICKS), step.agenda.active
        tree, tracker = masses.tree, masses.tracker
        count = tracking.refresh_masses(tree, tracker, state.bodies, clock, tick, step.active_share, team)
        step.share_outline("masses")
        step.timed("tree refreshing")
        groups = masses.active_groups = tracker.active_groups[:count]
        masses.work += find_field_on_ranks(tree, groups, active, law, synchronised, state.field, masses.outlines, team)
        step.timed("tree gravity")
        if synchronised and step.physics.mesh:
            slots = tree.cells, tree.weight, tree.order
            step.physics.mesh.add_field(*slots, state.bodies.long_range, state.field.potential, team)
            step.timed("mesh gravity")

    def _tree(self, tick: int) -> tracking.Followed:
        step = self.step
        is_crowd = step.physics.fresh_tree and step.active_share > _CROWD
        if "masses" not in step.trees or step.trees["masses"].is_worn(step.active_share, _REBUILD_WORK) or is_crowd:
            step.trees.pop("masses", None)  # to make room
            tree = step.follow("masses", tick, step.everyone, gravity.GROUP_SIZE).tree
            if len(self._softenings):
                tree.reach[: len(tree.order)] = self._softenings[tree.order]
            step.timed("tree building")
        return step.trees["masses"]


@shared_loop(LIGHT_GRAIN)
def _limit_by_gravity(
    first: int, end: int, _: int, bodies: Bodies, field: gravity.Field, listed: Array, reach: float,
    softenings: Floats, longest: float,
) -> None:  # fmt: skip
    """Δt = √(2ηε/|g|), which in τ is √(2ηε/a|acceleration|). `reach` is 2ηε/a, or 2η/a given `softenings`."""
    for particle in listed[first:end].view(np.uint32):
        squared = 0.0
        for axis in range(3):
            squared += (field.acceleration[particle, axis] + bodies.long_range[particle, axis]) ** 2
        field.strength[particle] = math.sqrt(squared)
        own = reach * softenings[particle] if len(softenings) else reach
        bodies.wanted[particle] = min(math.sqrt(own / field.strength[particle]), longest)
        # A returning star takes a short step, so that the limiter wakes its new neighbours.
        if bodies.kind[particle] == FRESH:
            bodies.wanted[particle] /= STEP_RATIO
