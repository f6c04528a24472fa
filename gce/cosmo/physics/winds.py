"""Galactic winds: star-forming gas is launched, flies through its galaxy untouched, and lands in thin gas."""

import math

import numpy as np

from gce.arrays import Array, Floats
from gce.chemistry.draws import AZIMUTH, FORMATION, HEIGHT, LAUNCH, uniform
from gce.chemistry.ejecta import metal_total
from gce.cosmo.background import Clock
from gce.cosmo.physics.dark_dispersion import dispersions
from gce.cosmo.physics.hosts import DENSITY, PARTICLE, SMOOTHING, hosts_of
from gce.cosmo.physics.star_formation import Recipe, rate_of, recipe_of, step_seconds, waiting_time
from gce.cosmo.snapshot import DARK
from gce.cosmo.state import FRESH, WIND, Baryons, Bodies
from gce.cosmo.step import Moment, Piece, Step
from gce.cosmo.units import HUBBLE, TIME_GYR
from gce.cosmo.wind_model import WindModel, kinetic_budget, wind_speed
from gce.dynamics.sph import Gas
from gce.machine.compiled import inlined, leaf
from gce.machine.teamwork import shared_loop
from gce.species import FIRST_METAL
from gce.stars.response import Response

_DARK_NEIGHBOURS = 64
_STRIDE = 0.3  # of the surrounding gas's smoothing length, that a wind crosses in a step
_LAST_STRIDE = 0.1
_GRAIN = 128


class Winds(Piece):
    def __init__(self, step: Step) -> None:
        self.step, self._dark_neighbours = step, 0
        if step.physics.winds and step.physics.law:
            dark = step.state.ranks.sum(np.count_nonzero(step.state.bodies.kind == DARK))
            self._dark_neighbours = min(int(dark), _DARK_NEIGHBOURS)

    def predict(self, now: Moment) -> None:
        step = self.step
        if step.physics.winds:
            _land(step.state.bodies.kind, step.state.baryons.threshold, now.time, step.baryons)

    def close(self, now: Moment) -> None:
        step, state, physics, model = self.step, self.step.state, self.step.physics, self.step.physics.winds
        if not model or not step.gas_is_active:
            return
        gas, fastest = (state.bodies, state.baryons, state.gas), np.empty(len(step.baryons))
        rules = model, recipe_of(physics), physics.response
        _draw(step.team, len(fastest), *gas, *rules, step.clock, now, step.baryons, fastest)
        flying, drawn = step.baryons[fastest < 0], (fastest > model.min_speed).nonzero()[0]
        any_flying, any_drawn = state.ranks.max((len(flying), len(drawn)))
        if any_flying:
            hosts = hosts_of(step, now.tick, state.bodies.position[flying], np.full(len(flying), -1, np.int32))
            _look_around(*gas, model, now, flying, hosts)
        if any_drawn:
            particles, expansion = step.baryons[drawn], now.hubble / now.a**2 / HUBBLE or 1.0
            spreads = dispersions(step, particles, self._dark_neighbours) if self._dark_neighbours else 0.0 * drawn
            flight = model.longest_flight * TIME_GYR / (HUBBLE * physics.background.h * expansion)
            _launch_slow_enough(*gas, model, now, expansion, flight, particles, fastest[drawn], spreads)
        step.timed("winds")


@leaf
def _land(kinds: Array, landings: Array, time: float, listed: Array) -> None:
    for particle in listed:
        if kinds[particle] == WIND and time >= landings[particle]:
            kinds[particle] = FRESH


@shared_loop(_GRAIN)
def _draw(
    first: int, end: int, _: int, bodies: Bodies, baryons: Baryons, gas: Gas, model: WindModel, recipe: Recipe,
    response: Response, clock: Clock, now: Moment, listed: Array, fastest: Floats,
) -> None:  # fmt: skip
    """Gas is launched at η times its rate of star formation. Of the two fates, the one whose time comes first wins.

    A wind any faster than `fastest` would be too light for the draw, and few pass even the slowest. Winds get -1.
    """
    for row in range(first, end):
        particle = listed[row]
        rate, fastest[row] = (
            rate_of(bodies, baryons, gas, recipe, now, particle),
            -1.0 * (bodies.kind[particle] == WIND),
        )
        if rate:
            exposure = min(
                rate * step_seconds(bodies, clock, now, particle), waiting_time(bodies, now, FORMATION, particle)
            )
            budget = kinetic_budget(model, response, baryons.composition[particle])
            fastest[row] = math.sqrt(budget * exposure / waiting_time(bodies, now, LAUNCH, particle))


@leaf
def _launch_slow_enough(
    bodies: Bodies, baryons: Baryons, gas: Gas, model: WindModel, now: Moment, expansion: float, flight: float,
    particles: Array, fastest: Floats, dispersions: Floats,
) -> None:  # fmt: skip
    """`expansion` is H/H₀, and `flight` the longest, in Gyr."""
    for row, particle in enumerate(particles):
        speed = wind_speed(model, dispersions[row] / now.a, expansion)
        if speed < fastest[row]:
            _launch(bodies, baryons, gas, model, now, particle, speed * now.a)
            baryons.birth[particle], baryons.threshold[particle] = now.time, now.time + flight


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


@leaf
def _look_around(
    bodies: Bodies, baryons: Baryons, gas: Gas, model: WindModel, now: Moment, flying: Array, hosts: Floats
) -> None:
    """A wind takes on the density and smoothing length of the nearest gas. If thin, it lands after a short step."""
    for row, particle in enumerate(flying):
        host, velocity, stride = hosts[row], bodies.velocity[particle], _STRIDE
        if host[PARTICLE] < 0:
            continue
        gas.density[particle], gas.smoothing[particle] = host[DENSITY], host[SMOOTHING]
        if host[DENSITY] * now.density_cgs < model.landing_density:
            baryons.threshold[particle], stride = now.time, _LAST_STRIDE
        speed = max(math.sqrt(velocity[0] ** 2 + velocity[1] ** 2 + velocity[2] ** 2), model.min_speed * now.a)
        bodies.wanted[particle] = min(bodies.wanted[particle], stride * host[SMOOTHING] / speed)
