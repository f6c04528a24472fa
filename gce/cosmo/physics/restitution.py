"""What star particles give back: yields to the gas nearby and, in the end, themselves."""

import numpy as np

from gce.arrays import Array, Floats
from gce.chemistry.draws import return_threshold
from gce.chemistry.ejecta import locate_metallicity, look_up, returned_fraction, spread_yields
from gce.cooling.rates import CoolingTable
from gce.cooling.thermal import node_energy
from gce.cosmo.physics.delivery import hand_over
from gce.cosmo.snapshot import STAR
from gce.cosmo.state import FRESH, Baryons, Bodies
from gce.cosmo.step import Moment, Piece, Step
from gce.cosmo.units import ENERGY_CGS
from gce.machine.compiled import kernel, leaf
from gce.machine.primitives import job
from gce.machine.teamwork import LIGHT_GRAIN, Team, share_out, shared_loop
from gce.stars.response import N_COUNTS, Response

# A star gives out its yields each time its age has grown by this share, plus RELEASE_GAP.
_RELEASE_GROWTH = 0.05
_GRAIN = 32
RELEASE_GAP = 5e-4  # Gyr: the least time between a star's releases of yields


class Restitution(Piece):
    def __init__(self, step: Step) -> None:
        self.step, self._givers, self._count = step, np.empty(step.state.baryon_count + 1, np.int32), 0
        self._has_stars = step.has_stars or step.physics.formation.enabled

    def start(self) -> None:
        state, physics = self.step.state, self.step.physics
        adopt_stars(state.bodies, state.baryons, physics.response, float(self.step.clock.time[-1]), physics.seed)

    def predict(self, now: Moment) -> None:
        step, state, self._count = self.step, self.step.state, 0
        if len(step.baryons) and self._has_stars:
            stars = state.bodies, state.baryons, step.physics.response, step.physics.table
            self._count = age_stars(*stars, now, step.baryons, state.produced, self._givers, step.team)
            step.timed("chemistry")

    def update(self, now: Moment) -> None:
        step = self.step
        if self._has_stars and "gas" in step.trees and step.state.ranks.any(self._count):
            hand_over(step, now.tick, self._givers[: self._count])
            step.timed("chemistry")


@leaf
def _returned_by(response: Response, baryons: Baryons, particle: int, time: float) -> float:
    z = locate_metallicity(response, baryons.composition[particle])
    return returned_fraction(response, z, time - baryons.birth[particle])


@leaf
def adopt_stars(bodies: Bodies, baryons: Baryons, response: Response, time: float, seed: int) -> None:
    """Stars in the initial conditions have survived so far, and have already given out what they owed."""
    for particle in range(len(baryons.birth)):
        if bodies.kind[particle] == STAR:
            gone = _returned_by(response, baryons, particle, time)
            baryons.released[particle] = max(time - baryons.birth[particle], 0.0)
            baryons.threshold[particle] = gone + (1.0 - gone) * return_threshold(seed, bodies.ids[particle], 0, False)


def gas_until(bodies: Bodies, baryons: Baryons, response: Response, time: float, team: Team) -> Array:
    """The gas, and the stars that may return by `time`, for which the gas tree must have room."""
    wanted = np.empty(len(baryons.birth), np.bool_)
    _flag_gas(team, len(wanted), bodies, baryons, response, time, wanted)
    return np.flatnonzero(wanted).astype(np.int32)


@shared_loop(LIGHT_GRAIN)
def _flag_gas(
    first: int, end: int, _: int, bodies: Bodies, baryons: Baryons, response: Response, time: float, flags: Array
) -> None:
    for particle in range(first, end):
        flags[particle] = (
            bodies.kind[particle] != STAR
            or _returned_by(response, baryons, particle, time) > baryons.threshold[particle]
        )


@kernel
def age_stars(
    bodies: Bodies, baryons: Baryons, response: Response, table: CoolingTable, now: Moment, listed: Array,
    produced: Floats, givers: Array, team: Team,
) -> int:  # fmt: skip
    """Work out the yields of the stars that are due, and turn back into gas those whose time has come.

    A star returns only when it is due, so every star that began an interval gives out all of it.
    List in `givers` the particles that have yields to hand over, and return their number.
    """
    share_out(team, job(_flag_due, (baryons.due, now.time, listed, givers)), len(listed), 4 * LIGHT_GRAIN)
    count = 0
    for particle in givers[: len(listed)]:
        givers[count] = particle
        count += particle >= 0
    released, work = np.zeros((count, len(produced))), np.empty((len(team.ints), 4, len(produced) + N_COUNTS))
    share_out(team, job(_age, (bodies, baryons, response, table, now, givers, released, work)), count, _GRAIN)
    for row in range(count):
        for i in range(len(produced)):
            produced[i] += released[row, i]
    return count


@leaf
def _flag_due(first: int, end: int, _: int, due: Floats, time: float, listed: Array, givers: Array) -> None:
    for row in range(first, end):
        givers[row] = listed[row] if time >= due[listed[row]] else -1


@leaf
def _age(
    first: int, end: int, thread: int, bodies: Bodies, baryons: Baryons, response: Response, table: CoolingTable,
    now: Moment, givers: Array, released: Floats, work: Floats,
) -> None:  # fmt: skip
    before, after, yields = work[thread, 0], work[thread, 1], work[thread, 2]
    for row in range(first, end):
        particle = givers[row]
        if bodies.kind[particle] != STAR:
            continue
        age, composition = now.time - baryons.birth[particle], baryons.composition[particle]
        z = locate_metallicity(response, composition)
        look_up(response.outputs, response.ages, z, baryons.released[particle], composition, before)
        look_up(response.outputs, response.ages, z, age, composition, after)
        spread_yields(before, after, composition, yields)
        for i in range(len(composition)):
            baryons.waiting[particle, i] += yields[i]
            released[row, i] = bodies.mass[particle] * yields[i]
        baryons.released[particle], baryons.due[particle] = age, now.time + _RELEASE_GROWTH * age + RELEASE_GAP
        if returned_fraction(response, z, age) > baryons.threshold[particle]:
            bodies.kind[particle] = FRESH
            baryons.entropy[particle] = node_energy(table, 0, composition) / ENERGY_CGS * now.a**2
            baryons.removed[particle] -= bodies.mass[particle] * baryons.entropy[particle] / now.a
