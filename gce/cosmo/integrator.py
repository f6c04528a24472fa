"""The skeleton of a global step: the mesh's half kicks around substeps that call each piece of physics."""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from gce.cosmo import kicks
from gce.cosmo.background import TICKS, at
from gce.cosmo.physics.hydrodynamics import Hydrodynamics
from gce.cosmo.physics.interstellar import Interstellar
from gce.cosmo.physics.mixing import Mixing
from gce.cosmo.physics.radiation import Radiation
from gce.cosmo.physics.restitution import Restitution
from gce.cosmo.physics.self_gravity import SelfGravity
from gce.cosmo.physics.star_formation import StarFormation
from gce.cosmo.physics.step_memory import StepMemory
from gce.cosmo.physics.winds import Winds
from gce.cosmo.snapshot import GAS, STAR
from gce.cosmo.state import SUBSTEPS, UPDATES, WIND, State
from gce.cosmo.step import Moment, Physics, Piece, Step, moment_at
from gce.errors import RunError
from gce.machine.courtesy import Courtesy
from gce.machine.teamwork import team_for

# In the order of their calls.
_PIECES: tuple[type[Piece], ...] = (
    Restitution, Winds, StepMemory, SelfGravity, Hydrodynamics, Radiation, Interstellar, Mixing, StarFormation,
)  # fmt: skip
# Particles may move this share of the mesh's cut-off in a global step, at their rms speed.
_MESH_DRIFT = 0.06


class Integrator:
    """Advances States. The result depends only on the State given, not on earlier calls or the thread count."""

    def __init__(self, physics: Physics, particles: int, seconds: dict[str, float] | None = None) -> None:
        """`seconds` is a defaultdict, which takes the time spent in each phase."""
        self.physics, self.seconds = physics, defaultdict(float) if seconds is None else seconds
        self._team, self._failure = team_for(particles), np.array([kicks.NO_FAILURE])
        self.courtesy = Courtesy(self._team)

    def start(self, state: State, takes_over: bool = False) -> State:
        """Find the first densities, forces and steps."""
        needed = {"switch": self.physics.has_switch, "shear": self.physics.shear_diffusion > 0}
        arrays = {name: np.zeros(state.baryon_count * is_needed) for name, is_needed in needed.items()}
        state.gas, moment = state.gas._replace(**arrays), state.moment + self.physics.longest_step
        step = Step(self.physics, state, moment, self._team, self.seconds, takes_over)
        step.state.bodies.end[:], step.state.bodies.wanted[:] = 0, step.longest
        for piece in (pieces := [kind(step) for kind in _PIECES]):
            piece.start()
        self._substep(step, pieces, 0)
        return step.finished(state.moment)

    def next_moment(self, state: State, output: float) -> float:
        """Where the next global step should end, on the way to `output`."""
        length, mesh = self.physics.longest_step, self.physics.mesh
        own = np.einsum("ij,ij->", state.bodies.velocity, state.bodies.velocity), len(state.bodies.mass)
        squares, count = state.ranks.sum(own)
        speed = math.sqrt(squares / count)
        if mesh and speed > 0:
            length = min(
                length, _MESH_DRIFT * mesh.cutoff / speed / self.physics.background.tau_per_moment(state.moment)
            )
        steps = math.ceil((output - state.moment) / length - 1e-9)
        return output if steps <= 1 else state.moment + (output - state.moment) / steps

    def advance(
        self, previous: State, moment: float, watch: Callable[[float], None], takes_over: bool = False
    ) -> State:
        """The State at `moment`. `watch` gets the fraction done, and may raise.

        `previous` is left as it was, unless the new State `takes_over` its memory.
        """
        step, tick = Step(self.physics, previous, moment, self._team, self.seconds, takes_over), 0
        pieces, state, clock, team = [kind(step) for kind in _PIECES], step.state, step.clock, self._team
        half_pull = float(np.polyval(clock.gravity, 0.5))
        kicks.kick_by_mesh(team, len(step.everyone), state.bodies, half_pull)
        while tick < TICKS:
            kicks.open_steps(team, len(step.listed), *step.particles, clock, tick, step.listed)
            step.timed("kicks")
            for piece in pieces:
                piece.open(tick)
            tick = step.move_on(tick)
            step.timed("kicks")
            self._substep(step, pieces, tick)
            self.courtesy.look()
            watch(tick / TICKS)
        kicks.kick_by_mesh(team, len(step.everyone), state.bodies, float(np.polyval(clock.gravity, 1.0)) - half_pull)
        state.step += 1
        return step.finished(moment)

    def _substep(self, step: Step, pieces: list[Piece], tick: int) -> None:
        state, a, time = step.state, at(step.clock.scale, float(tick)), at(step.clock.time, float(tick))
        now = moment_at(self.physics, a, time, tick, state.step, self.physics.shortest_share * step.longest)
        step.baryons = step.listed[: np.searchsorted(step.listed, np.int32(state.baryon_count))]
        for piece in pieces:
            piece.predict(now)
        for piece in pieces:
            piece.update(now)
        for piece in pieces:
            piece.interact(now)
        closing = step.clock, tick, step.listed, now.shortest, self._failure
        kicks.close_steps(step.team, len(step.listed), *step.particles, *closing)
        if self._failure[0] != kicks.NO_FAILURE:
            raise _breakdown(step, int(self._failure[0]), now)
        state.tallies[UPDATES] += len(step.listed)
        state.tallies[SUBSTEPS] += state.ranks.is_first
        step.timed("kicks")
        for piece in pieces:
            piece.close(now)


def _breakdown(step: Step, particle: int, now: Moment) -> RunError:
    bodies = step.state.bodies
    kind = {GAS: "gas", WIND: "wind", STAR: "star"}.get(int(bodies.kind[particle]), "dark-matter")
    cause = "has a NaN or an infinite value"
    if bodies.wanted[particle] < now.shortest and np.isfinite(bodies.velocity[particle]).all():
        cause = f"needs a step of {bodies.wanted[particle] / step.longest:.2g} of the longest, below time_step.min"
    when = f"z = {1 / now.a - 1:.4g}" if step.physics.background.expanding else f"t = {now.time:.4g} Gyr"
    place = ", ".join(f"{x:.6g}" for x in bodies.position[particle])
    return RunError(f"at {when}, {kind} particle {bodies.ids[particle]} at ({place}) kpc/h {cause}")
