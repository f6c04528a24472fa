"""Heating and cooling under a UV background, in cgs: photo-ionised H and He, Compton scattering, and ζ's metals.

du/dt is linear in u between the table's nodes. The step then has an exact solution for any Δt, which approaches
the thermal equilibrium and never passes it.
"""

import math
from typing import NamedTuple

import numpy as np

from gce.arrays import Floats
from gce.constants import ATOMIC_MASS
from gce.cooling import ultraviolet as uv
from gce.cooling.rates import LOG_T_MAX, LOG_T_MIN, CoolingTable, metal_rate
from gce.cooling.thermal import ENERGY_PER_KELVIN
from gce.cooling.ultraviolet import Irradiation
from gce.machine.compiled import inlined
from gce.species import HE, H

_LAST = len(uv.LOG_T) - 1
_DEX = 1 / math.log(10.0)
# By node: how far along the metals' table it lies, and a factor that is 0 below that table and ∝ √T above it.
_ALONG = np.clip((uv.LOG_T - LOG_T_MIN) / (LOG_T_MAX - LOG_T_MIN), 0.0, 1.0)
_BEYOND = (uv.LOG_T >= LOG_T_MIN) * 10.0 ** (0.5 * np.maximum(uv.LOG_T - LOG_T_MAX, 0.0))


class _Parcel(NamedTuple):
    density: float
    hydrogen: float  # atoms per atomic mass unit
    helium: float
    metals: float  # mass fraction
    row: int  # of densities
    weight: float  # of the next row


class _Metals(NamedTuple):
    """Λ_N at two neighbouring rows of the metals' table, kept since many nodes lie between the same two."""

    row: int
    low: float
    high: float
    floored: bool


@inlined
def _parcel(density: float, composition: Floats) -> _Parcel:
    hydrogen, helium = composition[H] * (1 / 1.008), composition[HE] * (1 / 4.0026)
    position = (_DEX * math.log(density * hydrogen * (1 / ATOMIC_MASS)) - uv.LOG_N_MIN) * (1 / uv.LOG_N_SPACING)
    position = min(position, uv.DENSITIES - 1.0) if position > 0.0 else 0.0
    row = min(int(position), uv.DENSITIES - 2)
    return _Parcel(density, hydrogen, helium, 1.0 - composition[H] - composition[HE], row, position - row)


@inlined
def _cell(light: Irradiation, gas: _Parcel, node: int, column: int) -> float:
    row, at = np.uint32(gas.row), np.uint32(node)
    low = light.cells[row, at, column]
    return float(low + gas.weight * (light.cells[np.uint32(row + 1), at, column] - low))


@inlined
def _summed(light: Irradiation, gas: _Parcel, node: int, column: int) -> float:
    """Hydrogen's `column` and helium's, which is the next, per atomic mass unit of the gas."""
    return gas.hydrogen * _cell(light, gas, node, column) + gas.helium * _cell(light, gas, node, column + 1)


@inlined
def _energy(light: Irradiation, gas: _Parcel, node: int) -> float:
    """Metals count as they do in `thermal.free_particles`."""
    metals = gas.metals * (1 / 17 + 0.25 * _cell(light, gas, node, uv.FREED_BY_HE))
    particles = gas.hydrogen + gas.helium + _summed(light, gas, node, uv.FREED_BY_H) + metals
    return float(ENERGY_PER_KELVIN * uv.TEMPERATURES[node] * particles)


@inlined
def _bracket(light: Irradiation, gas: _Parcel, u: float) -> tuple[int, float, float]:
    """The node below u, its energy, and that of the next."""
    if_ionised = u / (ENERGY_PER_KELVIN * (2.0 * gas.hydrogen + 3.0 * gas.helium + 0.56 * gas.metals))
    position = _DEX * math.log(if_ionised) * (1 / uv.GUESS_SPACING)
    node = int(light.guesses[gas.row, int(min(position, uv.GUESSES - 1.0)) if position > 0.0 else 0])
    low, high = _energy(light, gas, node), _energy(light, gas, node + 1)
    while u < low and node > 0:
        node, low, high = node - 1, _energy(light, gas, node - 1), low
    while u >= high and node < _LAST - 1:
        node, low, high = node + 1, high, _energy(light, gas, node + 2)
    return node, low, high


@inlined
def _node_rates(
    light: Irradiation, table: CoolingTable, gas: _Parcel, node: int, composition: Floats, kept: _Metals
) -> tuple[float, float, _Metals]:
    """Heating and cooling in erg/s/g, and the metals' rows to keep for the next node."""
    electrons, nucleons = _summed(light, gas, node, uv.FREED_BY_H) * (1 / ATOMIC_MASS), gas.density * (1 / ATOMIC_MASS)
    heating = electrons * nucleons * _summed(light, gas, node, uv.HEATING_BY_H)
    cooling = electrons * (nucleons * _summed(light, gas, node, uv.COOLING_BY_H) + light.compton[node])
    if _BEYOND[node] > 0.0 and gas.metals > 1e-12:
        last = len(table.scale) - 1
        position = _ALONG[node] * last
        row = min(int(position), last - 1)
        if row != kept.row:
            low, floored = (kept.high, False) if row == kept.row + 1 else metal_rate(table, row, composition)
            high = kept.low if row == kept.row - 1 else metal_rate(table, row + 1, composition)[0]
            kept = _Metals(row, low, high, floored)
        cooling += gas.density * _BEYOND[node] * (kept.low + (position - row) * (kept.high - kept.low))
    return heating, cooling, kept


@inlined
def heating_and_cooling(
    light: Irradiation, table: CoolingTable, u: float, density: float, composition: Floats
) -> tuple[float, float]:
    """The two sides of du/dt, in erg/s/g."""
    gas = _parcel(density, composition)
    node, low, high = _bracket(light, gas, u)
    heating, cooling, kept = _node_rates(light, table, gas, node, composition, _Metals(-2, 0.0, 0.0, False))
    next_heating, next_cooling, _ = _node_rates(light, table, gas, node + 1, composition, kept)
    weight = (u - low) / (high - low)
    return heating + weight * (next_heating - heating), cooling + weight * (next_cooling - cooling)


@inlined
def ionisation(light: Irradiation, u: float, density: float, composition: Floats) -> tuple[float, float, float]:
    """The temperature, the electrons from H and He per H atom, and the neutral share of hydrogen."""
    gas = _parcel(density, composition)
    node, low, high = _bracket(light, gas, u)
    weight = (u - low) / (high - low)
    temperature = electrons = ionised = 0.0
    for at, share in ((node, 1.0 - weight), (node + 1, weight)):
        temperature += share * uv.TEMPERATURES[at]
        electrons += share * _summed(light, gas, at, uv.FREED_BY_H)
        ionised += share * _cell(light, gas, at, uv.FREED_BY_H)
    return temperature, electrons / gas.hydrogen, max(1.0 - ionised, 0.0)


@inlined
def evolve(
    light: Irradiation, table: CoolingTable, u: float, density: float, duration: float, composition: Floats,
    coldest: float,
) -> tuple[float, bool]:  # fmt: skip
    """u after `duration` at a fixed density, and whether ζ's floor acted at the start. Cooling ends at `coldest`."""
    gas, coldest = _parcel(density, composition), min(coldest, u)
    node, low, high = _bracket(light, gas, u)
    heating, cooling, kept = _node_rates(light, table, gas, node, composition, _Metals(-2, 0.0, 0.0, False))
    low_gain, floored = heating - cooling, kept.floored
    heating, cooling, kept = _node_rates(light, table, gas, node + 1, composition, kept)
    slope = (heating - cooling - low_gain) / (high - low)
    gain = low_gain + slope * (u - low)
    direction = 1 if gain > 0.0 else -1
    node, ahead, gain_ahead = (node + 1, high, heating - cooling) if gain > 0.0 else (node, low, low_gain)
    # Cross whole intervals for as long as time remains and no equilibrium lies in the way.
    while ahead > coldest and gain * gain_ahead > 0.0 and max(abs(gain), abs(gain_ahead)) * duration > abs(ahead - u):
        change = gain_ahead / gain - 1.0
        needed = (ahead - u) / gain * (math.log(gain_ahead / gain) / change if abs(change) > 1e-8 else 1.0)
        if needed >= duration:
            break
        u, gain, duration, node = ahead, gain_ahead, duration - needed, node + direction
        if not 0 <= node <= _LAST:
            return u, floored
        heating, cooling, kept = _node_rates(light, table, gas, node, composition, kept)
        ahead, gain_ahead = _energy(light, gas, node), heating - cooling
        slope = (gain_ahead - gain) / (ahead - u)
    exponent = slope * duration
    moved = gain * (math.expm1(min(exponent, 700.0)) / slope if abs(exponent) > 1e-4 else duration * (1 + exponent / 2))
    return (min(u + moved, ahead) if direction > 0 else max(u + moved, ahead, coldest)), floored
