"""One global step: the mesh's half kicks around all the substeps of tree gravity, SPH and baryon physics."""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gce.arrays import Array
from gce.chemistry.diffusion import Diffusion
from gce.cooling.rates import CoolingTable
from gce.cosmo import kicks, prediction, restitution, subgrid, tracking
from gce.cosmo.agenda import agenda_for, move_on
from gce.cosmo.background import TICKS, Background, Clock, at
from gce.cosmo.snapshot import GAS, STAR
from gce.cosmo.state import SUBSTEPS, UPDATES, State
from gce.cosmo.units import DENSITY_CGS
from gce.dynamics import gravity, neighbours, sph
from gce.dynamics.fitting import refit
from gce.dynamics.mesh import Mesh
from gce.dynamics.tree import Tree
from gce.errors import RunError
from gce.machine.teamwork import team_for
from gce.stars.response import Response

# Pair tests per member after which a tree is rebuilt: several times the cost of that.
_GRAVITY_WORK, _GAS_WORK = 1500, 5000
_DIFFUSION_CYCLES = 4
# Gas counts as thin, and diffuses once in this many global steps, if D Δτ over them is under this share of h².
_THIN_STEPS, _THIN_SHARE = 8, 0.005
# Particles may move this share of the mesh's cut-off in a global step, at their rms speed.
_MESH_DRIFT = 0.06


@dataclass(frozen=True)
class Physics:
    """A run's settings in code units. `law` is None without gravity, and `mesh` without periodic gravity."""

    background: Background
    law: gravity.Law | None
    mesh: Mesh | None
    neighbours: float
    min_smoothing: float
    viscosity: float
    courant: float
    accuracy: float
    longest_step: float  # in moments
    shortest_share: float  # of the longest step
    table: CoolingTable
    cooling: bool
    response: Response
    threshold: float  # g/cm³
    efficiency: float
    diffusivity: float
    diffusion_interval: float  # Gyr
    seed: int


class _Followed:
    """A tree that is in use, and the work done on it."""

    def __init__(self, tree: Tree, tracker: tracking.Tracker) -> None:
        self.tree, self.tracker, self.work = tree, tracker, 0


class Integrator:
    """Advances States. The result depends only on the State given, not on earlier calls or the thread count."""

    def __init__(self, physics: Physics, particles: int, seconds: dict[str, float] | None = None) -> None:
        """`seconds` is a defaultdict, which takes the time spent in each phase."""
        self.physics, self.seconds = physics, defaultdict(float) if seconds is None else seconds
        self._team = team_for(particles)
        self._everyone, self._scratch = np.arange(particles, dtype=np.int32), np.empty(particles + 1, np.int32)
        self._wake = np.full(particles, sph.NOT_WOKEN, np.int32)
        self._failure = np.array([kicks.NO_FAILURE])
        self._lap = time.perf_counter()
        self._masses: _Followed | None = None
        self._gas: _Followed | None = None

    def start(self, state: State) -> State:
        """Find the first densities, forces and steps."""
        state = self._begin(state, state.moment + self.physics.longest_step)
        state.bodies.end[:], state.bodies.wanted[:] = 0, self._longest
        restitution.adopt_stars(
            state.bodies, state.baryons, self.physics.response, float(self._clock.time[-1]), self.physics.seed
        )
        if self.physics.law:
            # A rough pass, for the accelerations that the tree's criterion needs.
            self._gravity(self.physics.law, 0, self._everyone)
            kicks.limit_by_gravity(state.bodies, state.field, self._everyone, 1.0, self._longest, self._team)
            self._masses = None
        self._substep(0, self._everyone)
        return state

    def next_moment(self, state: State, output: float) -> float:
        """Where the next global step should end, on the way to `output`."""
        length, mesh = self.physics.longest_step, self.physics.mesh
        speed = math.sqrt(np.einsum("ij,ij->", state.bodies.velocity, state.bodies.velocity) / len(state.bodies.mass))
        if mesh and speed > 0:
            length = min(
                length, _MESH_DRIFT * mesh.cutoff / speed / self.physics.background.tau_per_moment(state.moment)
            )
        steps = math.ceil((output - state.moment) / length - 1e-9)
        return output if steps <= 1 else state.moment + (output - state.moment) / steps

    def advance(self, previous: State, moment: float, watch: Callable[[float], None]) -> State:
        """The State at `moment`; `previous` is left as it was. `watch` gets the fraction done, and may raise."""
        state = self._begin(previous, moment)
        bodies, clock, team = state.bodies, self._clock, self._team
        half_pull = float(np.polyval(clock.gravity, 0.5))
        kicks.kick_by_mesh(bodies, half_pull, team)
        now, listed = 0, self._everyone
        while now < TICKS:
            kicks.open_steps(bodies, state.field, state.baryons, state.gas, clock, now, listed, team)
            now, count = move_on(self._agenda, bodies.end, now, team)
            self._timed("kicks")
            self._substep(now, listed := self._agenda.listed[:count])
            watch(now / TICKS)
        kicks.kick_by_mesh(bodies, float(np.polyval(clock.gravity, 1.0)) - half_pull, team)
        state.undiffused = 0.0 if self._thin_gas_is_due() else state.undiffused + clock.span
        state.moment, state.step = moment, state.step + 1
        self._masses = self._gas = None
        self._timed("kicks")
        return state

    def _timed(self, phase: str) -> None:
        previous, self._lap = self._lap, time.perf_counter()
        self.seconds[phase] += self._lap - previous

    def _begin(self, previous: State, moment: float) -> State:
        self._lap = time.perf_counter()
        self.state = state = previous.sorted_copy(self._team)
        background = self.physics.background
        self._clock: Clock = background.clock(state.moment, moment)
        self._end_time = float(background.time(moment)) * (1 + 1e-12)
        self._longest = self.physics.longest_step * background.tau_per_moment(state.moment)
        self._agenda = agenda_for(len(self._everyone))
        self._active = self._agenda.active
        self._steps = sph.Steps(state.bodies.wanted, self._wake, self._scratch, np.zeros(1, np.int64))
        self._masses = self._gas = None
        compositions = state.baryons.composition
        self._has_stars = bool(state.baryons.formed.any() or (state.bodies.kind[: state.baryon_count] == STAR).any())
        self._is_mixed = not self._has_stars and bool((compositions == compositions[:1]).all())
        self._timed("sorting")
        return state

    def _substep(self, tick: int, listed: Array) -> None:
        state, physics, clock, team = self.state, self.physics, self._clock, self._team
        a, gyr = at(clock.scale, float(tick)), at(clock.time, float(tick))
        now = subgrid.Moment(
            tick=tick, draw=state.step * TICKS + tick, a=a, time=gyr,
            hubble=a * a * float(physics.background.hubble(a)),
            density_cgs=DENSITY_CGS * physics.background.h**2 / a**3, seed=physics.seed, cooling=physics.cooling,
            threshold=physics.threshold, efficiency=physics.efficiency, shortest=physics.shortest_share * self._longest,
        )  # fmt: skip
        baryons = listed[: np.searchsorted(listed, np.int32(state.baryon_count))]
        givers = self._scratch[:0]
        if len(baryons) and (self._has_stars or math.isfinite(physics.threshold)):
            stars = state.bodies, state.baryons, physics.response, physics.table
            count = restitution.age_stars(*stars, now, baryons, state.produced, self._scratch, team)
            givers, self._is_mixed = self._scratch[:count], self._is_mixed and not count
            self._timed("chemistry")
        if physics.law:
            self._gravity(physics.law, tick, listed)
        reach = 2 * physics.accuracy * physics.law.softening / a if physics.law else 1.0
        kicks.limit_by_gravity(state.bodies, state.field, listed, reach, self._longest, team)
        self._timed("kicks")
        if len(baryons):
            self._hydrodynamics(now, baryons, givers)
        particles = state.bodies, state.field, state.baryons, state.gas
        subgrid.close_steps(*particles, physics.table, clock, now, listed, self._failure, team)
        state.tallies[UPDATES] += len(listed)
        state.tallies[SUBSTEPS] += 1
        if self._failure[0] != kicks.NO_FAILURE:
            raise self._breakdown(int(self._failure[0]), now)
        self._timed("kicks")

    def _gravity(self, law: gravity.Law, tick: int, listed: Array) -> None:
        state, physics, team, synchronised = self.state, self.physics, self._team, tick in (0, TICKS)
        if self._masses is None or self._masses.work > _GRAVITY_WORK * len(self._everyone):
            tree, tracker = tracking.tracked_tree(
                state.bodies, self._clock, tick, self._everyone, state.box, gravity.GROUP_SIZE, self._team
            )
            self._masses = _Followed(tree, tracker)
            self._timed("tree building")
        masses, share = self._masses, len(listed) / len(self._everyone)
        count = tracking.refresh_masses(masses.tree, masses.tracker, state.bodies, self._clock, tick, share, team)
        self._timed("tree refreshing")
        groups = masses.tracker.active_groups[:count]
        masses.work += gravity.find_field(masses.tree, groups, self._active, law, synchronised, state.field, team)
        self._timed("tree gravity")
        if synchronised and physics.mesh:
            positions, potential = np.empty((len(listed), 3)), np.empty(len(listed))
            kicks.positions_at(state.bodies, self._clock, tick, self._everyone, positions, team)
            physics.mesh.field(positions, state.bodies.mass, state.bodies.long_range, potential, team)
            state.field.potential[:] += potential
            self._timed("mesh gravity")

    def _gas_tree(self, tick: int) -> _Followed | None:
        state = self.state
        if self._gas is None or self._gas.work > _GAS_WORK * len(self._gas.tree.order):
            members = restitution.gas_until(
                state.bodies, state.baryons, self.physics.response, self._end_time, self._team
            )
            if not len(members):
                return None
            tree, tracker = tracking.tracked_tree(
                state.bodies, self._clock, tick, members, state.box, neighbours.GROUP_SIZE, self._team
            )
            self._gas, longest = _Followed(tree, tracker), sph.longest_smoothing(tree)
            self._records, self._trends = sph.records_for(tree), sph.records_for(tree)
            shortest = min(max(self.physics.min_smoothing, 1e-8 * longest), longest / 2)
            self._limits = sph.Smoothing(self.physics.neighbours, shortest, longest)
            if tick == 0:
                refit(tree, state.bodies.position, state.bodies.mass, state.bodies.mass, self._team)
                sph.guess_smoothing(tree, self.physics.neighbours, state.gas.smoothing)
            self._timed("tree building")
        return self._gas

    def _hydrodynamics(self, now: subgrid.Moment, listed: Array, givers: Array) -> None:
        state, physics, clock, team = self.state, self.physics, self._clock, self._team
        if (followed := self._gas_tree(now.tick)) is None:
            return
        tree, tracker, bodies, baryons, gas = followed.tree, followed.tracker, state.bodies, state.baryons, state.gas
        records, trends, limits = self._records, self._trends, self._limits
        count = prediction.refresh_gas(
            tree, tracker, records, trends, bodies, state.field, baryons, gas, clock, now.tick, team
        )
        groups = tracker.active_groups[:count]
        self._timed("tree refreshing")
        if len(givers):
            restitution.hand_over(tree, bodies, baryons, clock, now.tick, givers, team)
            self._timed("chemistry")
        if not len(groups):
            return
        followed.work += sph.find_density(tree, groups, self._active, records, limits, gas, team)
        self._timed("SPH density")
        if physics.cooling:
            subgrid.cool_gas(bodies, baryons, gas, physics.table, clock, now, listed, state.tallies, team)
            self._timed("cooling")
        prediction.complete_records(tree, groups, tracker, records, trends, bodies, baryons, gas, clock, now.tick, team)
        followed.work += sph.find_forces(
            tree, groups, self._active, records, physics.viscosity, physics.courant, now.hubble, gas, self._steps, team
        )
        self._timed("SPH forces")
        if len(woken := self._scratch[: self._steps.woken_count[0]]):
            kicks.wake_up(bodies, state.field, baryons, gas, clock, now.tick, self._steps, self._agenda)
            for in_use in filter(None, (followed, self._masses)):
                tracking.make_due(in_use.tracker, woken)
        self._timed("kicks")
        if physics.diffusivity > 0 and now.tick and not self._is_mixed:
            self._diffuse(tree, groups, now.tick)

    def _thin_gas_is_due(self) -> bool:
        return (self.state.step + 1) % _THIN_STEPS == 0

    def _diffuse(self, tree: Tree, groups: Array, tick: int) -> None:
        """Diffusion is slow beside the shortest steps, so it acts an interval apart, and in thin gas more rarely."""
        state, clock, physics = self.state, self._clock, self.physics
        interval = kicks.power_of_two_below(TICKS * physics.diffusion_interval / (self._end_time - clock.time[-1]))
        if tick % interval:
            return
        spans = (
            physics.diffusivity
            * clock.span
            / TICKS
            * np.maximum(tick - state.bodies.begin[: state.baryon_count], interval)
        )
        taking_part = self._active[: state.baryon_count]
        if physics.diffusion_interval > 0:
            is_thin = _THIN_SHARE * state.gas.smoothing**2 > physics.diffusivity * clock.span * _THIN_STEPS
            spans[is_thin] = physics.diffusivity * (state.undiffused + clock.span)
            taking_part = taking_part & (~is_thin | (tick == TICKS and self._thin_gas_is_due()))
        lists = neighbours.lists_of(tree, groups, taking_part, True, self._team)
        diffusion = Diffusion(tree, lists, state.bodies.mass, state.gas, spans, _DIFFUSION_CYCLES, self._team)
        diffusion.apply(state.baryons.composition)
        self._timed("diffusion")

    def _breakdown(self, particle: int, now: subgrid.Moment) -> RunError:
        bodies = self.state.bodies
        kind = {GAS: "gas", STAR: "star"}.get(int(bodies.kind[particle]), "dark-matter")
        cause = "has a NaN or an infinite value"
        if bodies.wanted[particle] < now.shortest and np.isfinite(bodies.velocity[particle]).all():
            cause = f"needs a step of {bodies.wanted[particle] / self._longest:.2g} of the longest, below time_step.min"
        when = f"z = {1 / now.a - 1:.4g}" if self.physics.background.expanding else f"t = {now.time:.4g} Gyr"
        place = ", ".join(f"{x:.6g}" for x in bodies.position[particle])
        return RunError(f"at {when}, {kind} particle {bodies.ids[particle]} at ({place}) kpc/h {cause}")
