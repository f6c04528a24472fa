"""A flat universe of matter and Λ, or a static one; and the clock of one global step.

The code's time is τ, with dτ = dt/a², and its velocities are dx/dτ. Drifts and pressure forces then have no
factors of a, and gravity has one.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import hyp2f1

from gce.arrays import Floats
from gce.cosmo.units import GRAVITY, HUBBLE, TIME_GYR
from gce.machine.compiled import leaf

TICKS = 2**30  # in a global step, evenly spaced in τ
_TERMS = 7
_NODES = (1 - np.cos(np.linspace(0, np.pi, _TERMS))) / 2
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(6)


class Clock(NamedTuple):
    """Polynomials in tick/TICKS, highest power first."""

    span: float  # of τ
    gravity: Floats  # ∫a dτ
    time: Floats  # Gyr
    scale: Floats  # a


@leaf
def at(polynomial: Floats, tick: float) -> float:
    value, share = 0.0, tick * (1.0 / TICKS)
    for power in range(_TERMS):  # a fixed count unrolls
        value = value * share + polynomial[power]
    return value


@dataclass(frozen=True)
class Background:
    """A `moment` is ln a if the universe is `expanding`, and otherwise the time in Gyr."""

    h: float
    omega_m: float
    expanding: bool = True

    @property
    def mean_density(self) -> float:
        return self.omega_m * 3 * HUBBLE**2 / (8 * math.pi * GRAVITY)

    def scale(self, moment: float) -> float:
        return math.exp(moment) if self.expanding else 1.0

    def hubble(self, a: Floats | float) -> Floats | float:
        return HUBBLE * (self.omega_m / a**3 + 1.0 - self.omega_m) ** 0.5 * self.expanding

    def time(self, moment: Floats | float) -> Floats:
        """In Gyr."""
        if not self.expanding:
            return np.asarray(moment)
        matter_only = np.exp(1.5 * moment) / math.sqrt(self.omega_m)
        root = math.sqrt(max(1.0 - self.omega_m, 1e-30))
        return np.asarray(2 / (3 * HUBBLE) * np.arcsinh(root * matter_only) / root * TIME_GYR / self.h)

    def scale_at(self, time: Floats) -> Floats:
        """a at a time in Gyr, in an expanding universe."""
        root = math.sqrt(max(1.0 - self.omega_m, 1e-30))
        return np.asarray(
            (np.sinh(1.5 * HUBBLE * root * time * self.h / TIME_GYR) / root * math.sqrt(self.omega_m)) ** (2 / 3)
        )

    def growth(self, a: float) -> float:
        """The linear growing mode, which is a at early times."""
        return float(a * hyp2f1(1 / 3, 1, 11 / 6, -(a**3) * (1 / self.omega_m - 1)))

    def growth_rate(self, a: float) -> float:
        """d ln D/d ln a."""
        return self.matter_share(a) * (2.5 * a / self.growth(a) - 1.5)

    def matter_share(self, a: float) -> float:
        return self.omega_m / (self.omega_m + a**3 * (1.0 - self.omega_m))

    def tau_per_moment(self, moment: float) -> float:
        a = self.scale(moment)
        return 1.0 / (a * a * float(self.hubble(a))) if self.expanding else self.h / TIME_GYR

    def clock(self, start: float, end: float) -> Clock:
        if not self.expanding:
            span = (end - start) * self.tau_per_moment(start)
            lines = np.array([[span, 0.0], [end - start, start], [0.0, 1.0]])
            return Clock(span, *np.pad(lines, ((0, 0), (_TERMS - 2, 0))))
        half = (end - start) * _NODES[:, None] / 2
        a = np.exp(start + half * (1 + _GAUSS_NODES))
        dt = half * _GAUSS_WEIGHTS / self.hubble(a)
        tau, moments = (dt / a**2).sum(axis=1), start + (end - start) * _NODES
        curves = np.column_stack([(dt / a).sum(axis=1), self.time(moments), np.exp(moments)])
        return Clock(float(tau[-1]), *np.linalg.solve(np.vander(tau / tau[-1]), curves).T.copy())
