"""What the integrator and the pieces of physics share."""

import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gce.arrays import Array, Floats
from gce.cooling.rates import CoolingTable
from gce.cooling.ultraviolet import Ultraviolet
from gce.cosmo import tracking
from gce.cosmo.agenda import activate, agenda_for, soonest_end
from gce.cosmo.arranging import arranged
from gce.cosmo.background import TICKS, Background
from gce.cosmo.dense_gas import DenseGas, Formation
from gce.cosmo.domains import owners_of
from gce.cosmo.kicks import cells_at, positions_at
from gce.cosmo.snapshot import STAR
from gce.cosmo.softening import Softenings
from gce.cosmo.state import State
from gce.cosmo.units import DENSITY_CGS
from gce.cosmo.wind_model import WindModel
from gce.dynamics import gravity
from gce.dynamics.borrowing import Loan
from gce.dynamics.curve import frame
from gce.dynamics.growing import room_for_cells
from gce.dynamics.mesh import Mesh
from gce.dynamics.outlines import MOST_FOREIGN, Outlines
from gce.dynamics.sph_forces import Scheme
from gce.machine.teamwork import Team, with_room
from gce.stars.response import Response


@dataclass(frozen=True)
class Physics:
    """A run's settings in code units. `law` is None without gravity, and `mesh` without periodic gravity."""

    background: Background
    law: gravity.Law | None
    mesh: Mesh | None
    neighbours: float
    min_smoothing: float
    scheme: Scheme
    has_switch: bool
    accuracy: float
    longest_step: float  # in moments
    shortest_share: float  # of the longest step
    step_memory: float  # Gyr
    fresh_tree: bool
    table: CoolingTable
    cooling: bool
    ultraviolet: Ultraviolet | None
    response: Response
    dense: DenseGas
    formation: Formation
    winds: WindModel | None
    shares_ejecta: bool
    diffusivity: float
    shear_diffusion: float
    diffusion_interval: float  # Gyr
    seed: int
    softenings: Softenings

    def at(self, a: float) -> "Physics":
        """With the softenings at the scale factor `a`, and the floor on the smoothing length that follows them."""
        if (present := self.softenings.at(a)) == self.softenings:
            return self
        law = self.law._replace(softening=present.smallest) if self.law else None
        floor = self.min_smoothing * present.baryons / self.softenings.baryons
        return replace(self, law=law, min_smoothing=floor, softenings=present)


class Moment(NamedTuple):
    """The present substep."""

    tick: int
    draw: int  # numbers the substep within the run, for random draws
    a: float
    time: float  # Gyr
    hubble: float  # a²H
    density_cgs: float  # physical g/cm³ per comoving code density
    seed: int
    shortest: float  # a step below this has collapsed


def moment_at(physics: Physics, a: float, time: float, tick: int = 0, step: int = 0, shortest: float = 0.0) -> Moment:
    background = physics.background
    return Moment(
        tick=tick, draw=step * TICKS + tick, a=a, time=time, hubble=a * a * float(background.hubble(a)),
        density_cgs=DENSITY_CGS * background.h**2 / a**3, seed=physics.seed, shortest=shortest,
    )  # fmt: skip


class Step:
    """A global step in progress, on a State that is arranged from the one before."""

    def __init__(
        self, physics: Physics, before: State, moment: float, team: Team, seconds: dict[str, float],
        takes_over: bool = False,
    ) -> None:  # fmt: skip
        physics, background, ranks = physics.at(physics.background.scale(moment)), physics.background, before.ranks
        self.physics, self._seconds = physics, seconds
        self._lap, self._waited = time.perf_counter(), ranks.traffic.seconds
        self.clock = background.clock(before.moment, moment)
        cutoff = physics.mesh.cutoff if physics.mesh else 0.0
        owners = owners_of(before, self.clock.span, cutoff, team) if ranks.count > 1 else None
        state = self.state = arranged(before, owners, team, takes_over)
        self.particles = state.bodies, state.field, state.baryons, state.gas
        self.end_time = float(background.time(moment)) * (1 + 1e-12)
        self.longest = physics.longest_step * background.tau_per_moment(before.moment)
        self.everyone = np.arange(len(state.bodies.mass), dtype=np.int32)
        self.team = with_room(team, len(self.everyone) + MOST_FOREIGN * (ranks.count > 1))
        self.agenda = agenda_for(len(self.everyone))
        self.listed = self.baryons = self.everyone  # the active particles, and the baryons among them
        self.trees: dict[str, tracking.Followed] = {}  # of "masses" and of "gas"
        self.loan: Loan | None = None  # the other ranks' gas around the active groups
        # The rest holds for all ranks together.
        self.total, self.active_share, self.gas_is_active = int(ranks.sum(len(self.everyone))), 1.0, False
        self.has_baryons = ranks.any(state.baryon_count)
        self.has_stars = ranks.any(state.baryons.formed.any() or (state.bodies.kind == STAR).any())  # now or before
        has_one_frame = ranks.count > 1 or state.box is not None
        self._frame = frame(state.bodies.position, state.box, ranks) if has_one_frame else None
        self.timed("sorting")

    @property
    def gas_groups(self) -> Array:
        """Those of the gas tree that have active members."""
        return self.trees["gas"].active_groups if "gas" in self.trees and self.gas_is_active else self.everyone[:0]

    def follow(self, name: str, tick: int, members: Array, group_size: int) -> tracking.Followed:
        """A new tree. Ranks keep one frame for the whole step, since they exchange integer coordinates."""
        state, cells = self.state, room_for_cells(len(members))
        within = self._frame or frame(self.positions(tick, members), state.box)
        cells_at(self.team, len(members), state.bodies, self.clock, tick, members, *map(tuple, within), cells)
        self.trees[name] = tracking.Followed(cells, within, members, state.bodies.mass, group_size, self.team)
        return self.trees[name]

    def share_outline(self, name: str) -> None:
        if (ranks := self.state.ranks).count > 1:
            followed, active = self.trees[name], round(self.active_share * self.total)
            followed.outlines = Outlines(followed.tree, ranks, active, name == "masses", self.team)

    def positions(self, tick: int, particles: Array) -> Floats:
        found = np.empty((len(particles), 3))
        positions_at(self.team, len(particles), self.state.bodies, self.clock, tick, particles, found)
        return found

    def move_on(self, previous: int) -> int:
        """List the particles of the next tick at which a step ends on any rank, and return it."""
        ends, trees = self.state.bodies.end, list(self.trees.values())
        own, count = soonest_end(self.agenda, ends, previous, self.team)
        news = [own, count, *(tree.work for tree in trees), *(len(tree.tree.order) for tree in trees)]
        ticks, counts, *columns = self.state.ranks.gathered(np.array(news)).T.tolist()
        now = min(ticks)
        if own == now:
            activate(self.agenda, ends, now, self.team)
        self.listed = self.agenda.listed[: count if own == now else 0]
        for tree, work, members in zip(trees, columns, columns[len(trees) :], strict=False):
            tree.note_work(sum(work) / max(sum(members), 1), self.active_share)
        self.active_share = sum(some for tick, some in zip(ticks, counts, strict=True) if tick == now) / self.total
        return int(now)

    def finished(self, moment: float) -> State:
        state, ranks = self.state, self.state.ranks
        state.moment, state.produced, state.tallies = moment, ranks.sum(state.produced), ranks.sum(state.tallies)
        if ranks.count > 1:
            state.work = np.zeros((len(self.everyone), 2), np.float32)
            for name, tree in self.trees.items():
                tree.work_by_particle(state.work[:, int(name == "gas")])
        return state

    def timed(self, phase: str) -> None:
        """Charge the time since the last call to `phase`, but for that spent waiting for other ranks."""
        previous, self._lap = self._lap, time.perf_counter()
        self._seconds[phase] += self._lap - previous
        if waited := self.state.ranks.traffic.seconds - self._waited:
            self._waited = self.state.ranks.traffic.seconds
            self._seconds[phase] -= waited
            self._seconds["waiting for other ranks"] += waited


class Piece:
    """One piece of physics, for one global step. Each substep makes these calls in turn, on every piece."""

    def __init__(self, step: Step) -> None:
        self.step = step

    def start(self) -> None:
        """Once, before the first substep of a run."""

    def predict(self, now: Moment) -> None:
        """Bring what the others depend on to the present: the stars' ages, gravity and the trees."""

    def update(self, now: Moment) -> None:
        """Find the active gas's composition, density and energy."""

    def interact(self, now: Moment) -> None:
        """Let the active gas act on its neighbours."""

    def close(self, now: Moment) -> None:
        """After the kick that ends the active particles' steps."""

    def open(self, tick: int) -> None:
        """After the kick that starts their next ones."""
