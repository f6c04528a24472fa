"""Delay-time distributions of type Ia supernovae.

Each is a function of age in Gyr that is proportional to the number of explosions so far.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from gce.arrays import Floats
from gce.stars.imf import IMF, NAMED

DelayTimes = Callable[[Floats], Floats]

HUBBLE_TIME = 13.8  # Gyr: the age at which supernovae per Msun are quoted
_CHABRIER_SNIA_PER_MSUN = 1.03e-3
_PROGENITOR_MASSES = (3.0, 16.0)

# The fit in starmatrix 1.7.4 to the rates of Ruiz-Lapuente et al. (2000): Gaussians in log10(t/yr).
_FIT_START = 7.8
_FIT_WEIGHTS = np.array([0.170, 0.338, 0.115, 0.160, 0.020])
_FIT_CENTRES = np.array([7.744, 7.9867, 8.3477, 9.08, 9.58])
_FIT_WIDTHS = np.array([0.08198, 0.12489, 0.14675, 0.23, 0.17])


@cache
def ruiz_lapuente() -> DelayTimes:
    log_years = np.linspace(_FIT_START, 11.0, 8001)
    rate = np.exp(-0.5 * ((log_years[:, None] - _FIT_CENTRES) / _FIT_WIDTHS) ** 2) @ _FIT_WEIGHTS
    return tabulated(10.0 ** (log_years - 9.0), rate)


@cache
def greggio() -> DelayTimes:
    """Single degenerates that reach the Chandrasekhar mass (Greggio 2005), for her IMF slope of 2.35 and f(q) ∝ q.

    They explode when the companion of mass m leaves the main sequence, if its envelope can fill up the white dwarf:
    dN/dm ∝ m^-2.35 [(m/m₁)^3.35 - (m/8)^3.35], where m₁ is the lightest primary that will do.
    """
    log_years = np.linspace(7.0, 11.0, 4001)
    mass = 10.0 ** (0.0471 * log_years**2 - 1.2 * log_years + 7.3)
    core = np.maximum(0.3, np.maximum(0.3 + 0.1 * (mass - 2), 0.5 + 0.15 * (mass - 4)))
    primary = np.maximum(mass, np.maximum(2.0, 2.0 + 10.0 * (1.4 - (mass - core) - 0.6)))
    systems = mass**-2.35 * np.maximum((mass / primary) ** 3.35 - (mass / 8) ** 3.35, 0.0)
    time = 10.0 ** (log_years - 9.0)
    return tabulated(time, -systems * np.gradient(mass, time))


def power_law(slope: float, delay: float) -> DelayTimes:
    """A rate ∝ t^-slope after `delay`."""

    def exploded(age: Floats) -> Floats:
        log_age = np.log(np.maximum(age / delay, 1.0))
        return log_age if slope == 1.0 else np.expm1((1.0 - slope) * log_age) / (1.0 - slope)

    return exploded


def exponential(timescale: float, delay: float) -> DelayTimes:
    """A rate ∝ exp(-t/timescale) after `delay`."""
    return lambda age: -np.expm1(-np.maximum(age - delay, 0.0) / timescale)


def tabulated(times: Floats, rates: Floats) -> DelayTimes:
    """A rate that is linear between increasing `times`, and zero outside them."""
    totals = np.concatenate([[0.0], np.cumsum(np.diff(times) * (rates[1:] + rates[:-1]) / 2)])

    def exploded(age: Floats) -> Floats:
        age = np.clip(age, times[0], times[-1])
        left = np.searchsorted(times, age, side="right") - 1
        return np.asarray(totals[left] + (age - times[left]) * (rates[left] + np.interp(age, times, rates)) / 2)

    return exploded


def snia_per_msun(imf: IMF) -> float:
    """Supernovae in a Hubble time: the same share of the 3-16 Msun stars for every IMF."""
    return _exploding_share() * imf.number(*_PROGENITOR_MASSES)


@cache
def _exploding_share() -> float:
    return _CHABRIER_SNIA_PER_MSUN / NAMED["chabrier"](0.1, 100.0).number(*_PROGENITOR_MASSES)
