"""Closed-form solutions that the tests use too."""

import numpy as np
from scipy.optimize import brentq

from gce.arrays import Floats

_GAMMA = 5 / 3

# The yields of Weinberg et al. (2017), given to the main isotopes so that the species are the whole elements.
ISOTOPE_YIELDS = {"snii": {"O16": 0.015, "Fe56": 0.0012}, "snia": {"Fe56": 0.0017}, "recycling": 0.4}


def closed_box_fraction(gas_fraction: Floats, net_yield: float, recycling: float) -> Floats:
    """Instantaneous recycling: X = y/(1 - R) ln(1/g)."""
    return net_yield / (1 - recycling) * np.log(1 / gas_fraction)


def weinberg2017(
    time: Floats, prompt: float, delayed: float, *, depletion_time: float, mass_loading: float, recycling: float,
    sfh_timescale: float, snia_timescale: float, snia_delay: float, linear: bool = False,
) -> Floats:  # fmt: skip
    """An element's mass fraction after Weinberg, Andrews & Freudenburg (2017, ApJ 837, 183).

    Star formation goes as exp(-t/τ), or as t exp(-t/τ) if `linear`; τ may be infinite. `prompt` and `delayed`
    are the yields of core collapse and of all SN Ia, whose rate is exponential after a delay.
    """

    def rise(t: Floats, rate: float) -> Floats:
        """∫ (1 or t') exp(-rate (t - t')) dt' from 0 to t."""
        saturated = -np.expm1(-rate * t) / rate
        return (t - saturated) / rate if linear else saturated

    gas_rate = (1 + mass_loading - recycling) / depletion_time - 1 / sfh_timescale
    snia_rate = 1 / snia_timescale - 1 / sfh_timescale
    since = np.maximum(time - snia_delay, 0.0)
    from_snia = (rise(since, snia_rate) - rise(since, gas_rate)) / (gas_rate - snia_rate)
    amount = prompt * rise(time, gas_rate) + delayed * np.exp(snia_delay / sfh_timescale) / snia_timescale * from_snia
    return np.asarray(amount / depletion_time / (time if linear else 1.0))


def sod_tube(speed: Floats) -> tuple[Floats, Floats, Floats]:
    """Density, velocity and pressure at x/t, for (ρ, P) = (1, 1) on the left and (0.125, 0.1) on the right."""
    sound = np.sqrt(_GAMMA)

    def behind_fan(pressure: float) -> float:
        return float(3 * sound * (1 - pressure**0.2))

    def behind_shock(pressure: float) -> float:
        return float((pressure - 0.1) * np.sqrt(0.75 / 0.125 / (pressure + 0.25 * 0.1)))

    pressure = brentq(lambda p: behind_fan(p) - behind_shock(p), 0.1, 1.0)
    velocity, shocked = behind_fan(pressure), 0.125 * (4 * pressure + 0.1) / (pressure + 0.4)
    flow = np.clip(0.75 * (sound + speed), 0.0, velocity)
    fan_density = (1 - flow / (3 * sound)) ** 3
    regions = [speed < velocity, speed < velocity * shocked / (shocked - 0.125)]
    return (
        np.select(regions, [fan_density, shocked], 0.125),
        np.select(regions, [flow, velocity], 0.0),
        np.select(regions, [fan_density**_GAMMA, pressure], 0.1),
    )


def sedov_blast(radius: Floats, time: float) -> tuple[Floats, Floats, float]:
    """Density, velocity and the shock's radius for unit energy in unit density, by Sedov's parametric solution."""
    shock = 1.15167 * time**0.4
    v = 0.6 + 0.15 * np.geomspace(1e-12, 1, 4000)  # the flow's speed over (2r/5t)
    first, second, third = 4 / 3 * v, 4 * (_GAMMA * v - 1), 4 * (1 - v)
    fourth = (5 - 4 * v) / 2
    scaled = (first**-2 * fourth ** (-82 / 39) * second ** (10 / 13)) ** 0.2
    density = 4 * second ** (9 / 13) * fourth ** (82 / 13) * third**-6
    inside = radius / shock
    speed = np.interp(inside, scaled, v, right=0.0) * 0.4 * radius / time
    return np.interp(inside, scaled, density, right=1.0), speed, shock
