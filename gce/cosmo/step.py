"""What the integrator and the pieces of physics share."""

import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gce.cooling.rates import CoolingTable
from gce.cooling.ultraviolet import Ultraviolet
from gce.cosmo import tracking
from gce.cosmo.agenda import agenda_for
from gce.cosmo.background import TICKS, Background
from gce.cosmo.dense_gas import DenseGas, Formation
from gce.cosmo.snapshot import STAR
from gce.cosmo.softening import Softenings
from gce.cosmo.state import State
from gce.cosmo.units import DENSITY_CGS
from gce.cosmo.wind_model import WindModel
from gce.dynamics import gravity
from gce.dynamics.mesh import Mesh
from gce.dynamics.sph_forces import Scheme
from gce.machine.teamwork import Team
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
    softenings: Softenings | None = None

    def at(self, a: float) -> "Physics":
        """With the softenings at the scale factor `a`, and the floor on the smoothing length that follows them."""
        if not self.softenings or (present := self.softenings.at(a)) == self.softenings:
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
    """A global step in progress. `state` is a sorted copy of the one before."""

    def __init__(self, physics: Physics, before: State, moment: float, team: Team, seconds: dict[str, float]) -> None:
        physics = physics.at(physics.background.scale(moment))
        self.physics, self.team, self._seconds, self._lap = physics, team, seconds, time.perf_counter()
        self.state, background = before.sorted_copy(team), physics.background
        self.particles = self.state.bodies, self.state.field, self.state.baryons, self.state.gas
        self.clock = background.clock(before.moment, moment)
        self.end_time = float(background.time(moment)) * (1 + 1e-12)
        self.longest = physics.longest_step * background.tau_per_moment(before.moment)
        self.everyone = np.arange(len(before.bodies.mass), dtype=np.int32)
        self.agenda = agenda_for(len(self.everyone))
        self.listed = self.baryons = self.everyone  # the active particles, and the baryons among them
        self.trees: dict[str, tracking.Followed] = {}  # of "masses" and of "gas"
        self.gas_groups = self.everyone[:0]  # those of the gas tree that have active members
        self.has_stars = bool(before.baryons.formed.any() or (before.bodies.kind == STAR).any())  # now or before
        self.timed("sorting")

    def timed(self, phase: str) -> None:
        """Charge the time since the last call to `phase`."""
        previous, self._lap = self._lap, time.perf_counter()
        self._seconds[phase] += self._lap - previous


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
