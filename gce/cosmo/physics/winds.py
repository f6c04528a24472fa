"""Galactic winds: star-forming gas is launched, flies through its galaxy untouched, and lands in thin gas."""

import math
from typing import NamedTuple

import numpy as np

from gce.arrays import Array
from gce.chemistry.draws import AZIMUTH, FORMATION, HEIGHT, LAUNCH, uniform
from gce.chemistry.ejecta import metal_total
from gce.cosmo.background import Clock
from gce.cosmo.physics.star_formation import Recipe, rate_of, recipe_of, step_seconds, waiting_time
from gce.cosmo.snapshot import DARK
from gce.cosmo.state import FRESH, WIND, Baryons, Bodies
from gce.cosmo.step import Moment, Piece, Step
from gce.cosmo.units import HUBBLE, TIME_GYR
from gce.cosmo.wind_model import WindModel, kinetic_budget, wind_speed
from gce.dynamics.neighbours import CANDIDATES, nearest, within
from gce.dynamics.sph import Gas
from gce.dynamics.tree import Tree
from gce.machine.compiled import inlined, leaf
from gce.machine.teamwork import Team, shared_loop
from gce.species import FIRST_METAL
from gce.stars.response import Response

_DARK_NEIGHBOURS = 64
_STRIDE = 0.3  # of the surrounding gas's smoothing length, that a wind crosses in a step
_LAST_STRIDE = 0.1
_GRAIN = 128


class _Setting(NamedTuple):
    """What winds need to know of the present."""

    expansion: float  # H/H₀
    flight: float  # the longest, in Gyr
    dark_neighbours: int


class Winds(Piece):
    def __init__(self, step: Step) -> None:
        self.step, self._dark_neighbours = step, 0
        if step.physics.winds and step.physics.law:
            self._dark_neighbours = min(int(np.count_nonzero(step.state.bodies.kind == DARK)), _DARK_NEIGHBOURS)

    def predict(self, now: Moment) -> None:
        step = self.step
        if step.physics.winds:
            _land(step.state.bodies.kind, step.state.baryons.threshold, now.time, step.baryons)

    def close(self, now: Moment) -> None:
        step, state, physics = self.step, self.step.state, self.step.physics
        if not physics.winds or not len(step.gas_groups):
            return
        expansion, gas_tree = now.hubble / now.a**2 / HUBBLE or 1.0, step.trees["gas"].tree
        flight = physics.winds.longest_flight * TIME_GYR / (HUBBLE * physics.background.h * expansion)
        trees = gas_tree, step.trees["masses"].tree if self._dark_neighbours else gas_tree
        rules = physics.winds, recipe_of(physics), physics.response, _Setting(expansion, flight, self._dark_neighbours)
        gas = state.bodies, state.baryons, state.gas
        _blow(step.team, len(step.baryons), *gas, *trees, *rules, step.clock, now, step.baryons, step.team)
        step.timed("winds")


@leaf
def _land(kinds: Array, landings: Array, time: float, listed: Array) -> None:
    for particle in listed:
        if kinds[particle] == WIND and time >= landings[particle]:
            kinds[particle] = FRESH


@shared_loop(_GRAIN)
def _blow(
    first: int, end: int, thread: int, bodies: Bodies, baryons: Baryons, gas: Gas, gas_tree: Tree, masses: Tree,
    model: WindModel, recipe: Recipe, response: Response, setting: _Setting, clock: Clock, now: Moment, listed: Array,
    team: Team,
) -> None:  # fmt: skip
    """Gas is launched at η times its rate of star formation. Of the two fates, the one whose time comes first wins."""
    ints, floats = team.ints[thread], team.floats[thread, 0]
    for particle in listed[first:end]:
        rate = rate_of(bodies, baryons, gas, recipe, now, particle)
        if bodies.kind[particle] == WIND:
            _look_around(bodies, baryons, gas, gas_tree, model, now, particle, ints, floats)
        elif rate:
            exposure = min(
                rate * step_seconds(bodies, clock, now, particle), waiting_time(bodies, now, FORMATION, particle)
            )
            budget = kinetic_budget(model, response, baryons.composition[particle])
            # A wind any faster than this would be too light for the draw. Few pass even the slowest, and need a search.
            fastest = math.sqrt(budget * exposure / waiting_time(bodies, now, LAUNCH, particle))
            if fastest > model.min_speed:
                dispersion = _dispersion(
                    bodies, masses, particle, gas.smoothing[particle], setting.dark_neighbours, ints, floats
                )
                speed = wind_speed(model, dispersion / now.a, setting.expansion)
                if speed < fastest:
                    _launch(bodies, baryons, gas, model, now, particle, speed * now.a)
                    baryons.birth[particle], baryons.threshold[particle] = now.time, now.time + setting.flight


@inlined
def _place(bodies: Bodies, particle: int) -> tuple[float, float, float]:
    return bodies.position[particle, 0], bodies.position[particle, 1], bodies.position[particle, 2]


@inlined
def _dispersion(
    bodies: Bodies, masses: Tree, particle: int, radius: float, wanted: int, ints: Array, floats: Array
) -> float:
    """Along one axis, of the dark matter in a sphere that grows until it holds `wanted` particles."""
    count, found = 0, ints[CANDIDATES]
    while count < wanted and radius < np.inf:
        entries, count = within(masses, _place(bodies, particle), radius, ints, floats), 0
        for entry in range(entries):
            found[count] = masses.order[found[entry]]
            count += bodies.kind[found[count]] == DARK
        radius *= min(1.1 * (wanted / (count + 1.0)) ** (1 / 3), 2.0)
    variance = 0.0
    for axis in range(3 if count > 1 else 0):
        mean = 0.0
        for dark in found[:count]:
            mean += bodies.velocity[dark, axis] / count
        for dark in found[:count]:
            variance += (bodies.velocity[dark, axis] - mean) ** 2 / (3 * (count - 1))
    return math.sqrt(variance)


@inlined
def _launch(
    bodies: Bodies, baryons: Baryons, gas: Gas, model: WindModel, now: Moment, particle: int, speed: float
) -> None:
    """In a random direction, with its share of heat. The metals that it leaves behind wait to be handed over."""
    height = 2.0 * uniform(now.seed, HEIGHT, bodies.ids[particle], now.draw) - 1.0
    azimuth, across = (
        2.0 * math.pi * uniform(now.seed, AZIMUTH, bodies.ids[particle], now.draw),
        math.sqrt(1.0 - height**2),
    )
    heat = model.thermal_share / (1.0 - model.thermal_share) * speed**2 / 2
    gained, direction = heat + speed**2 / 2, (across * math.cos(azimuth), across * math.sin(azimuth), height)
    for axis in range(3):
        gained += bodies.velocity[particle, axis] * speed * direction[axis]
        bodies.velocity[particle, axis] += speed * direction[axis]
    baryons.entropy[particle] = baryons.entropy[particle] * gas.energy_per_entropy[particle] + heat
    baryons.removed[particle] -= bodies.mass[particle] * gained / now.a
    bodies.kind[particle], gas.energy_per_entropy[particle] = WIND, 1.0
    bodies.wanted[particle] = min(bodies.wanted[particle], _STRIDE * gas.smoothing[particle] / speed)
    if len(gas.switch):
        gas.switch[particle] = 1.0  # it will land in a shock
    composition, metals = baryons.composition[particle], metal_total(baryons.composition[particle])
    for i in range(len(composition)):
        left = (1.0 - model.metal_loading) * composition[i] * (1.0 if i >= FIRST_METAL else -metals / (1.0 - metals))
        composition[i] -= left
        baryons.waiting[particle, i] += left
    baryons.due[particle] = 0.0


@inlined
def _look_around(
    bodies: Bodies, baryons: Baryons, gas: Gas, tree: Tree, model: WindModel, now: Moment, particle: int, ints: Array,
    floats: Array,
) -> None:  # fmt: skip
    """A wind takes on the density and smoothing length of the nearest gas. If thin, it lands after a short step."""
    slot = nearest(tree, _place(bodies, particle), ints, floats)
    if slot < 0:
        return
    host, stride = tree.order[slot], _STRIDE
    gas.density[particle], gas.smoothing[particle] = gas.density[host], gas.smoothing[host]
    if gas.density[host] * now.density_cgs < model.landing_density:
        baryons.threshold[particle], stride = now.time, _LAST_STRIDE
    # The host may be launched by another thread just now, so its own speed is not to be read.
    speed = math.sqrt(
        bodies.velocity[particle, 0] ** 2 + bodies.velocity[particle, 1] ** 2 + bodies.velocity[particle, 2] ** 2
    )
    bodies.wanted[particle] = min(
        bodies.wanted[particle], stride * gas.smoothing[host] / max(speed, model.min_speed * now.a)
    )
