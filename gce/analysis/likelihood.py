"""The likelihood of observed stars, given where a model's stars lie (Johnson et al. 2023)."""

import math
from typing import NamedTuple

import numpy as np

from gce.arrays import Array, Floats
from gce.inputs.measurements import Measurements
from gce.machine.compiled import compiled

_FINEST_ERROR = 1e-4
# A piece that is this much further in χ² than a star's nearest adds under 10⁻⁶ to its likelihood.
_DISTANT = 28.0
_vectorised = compiled(_nrt=False, fastmath=True)


class Locus(NamedTuple):
    """A model's stars, each share `weights` spread evenly from `start` to `end`, as [quantity, piece].

    For points, the two are the same. The weights are positive and sum to 1.
    """

    start: Floats
    end: Floats
    weights: Floats

    def shifted(self, shifts: Floats) -> "Locus":
        return Locus(self.start + shifts[:, None], self.end + shifts[:, None], self.weights)


class StarLikelihood:
    """ln L_i = ln Σ_j w_j N(x_i | piece j, σ_i² + scatter²), with the Gaussian averaged along each piece.

    Missing quantities drop out, and a limit counts with the probability of lying on its side. Outliers are
    spread evenly over the range of the measurements.
    """

    def __init__(self, stars: Measurements) -> None:
        self._stars, self._is_known = stars, np.isfinite(stars.values)
        self._is_detected = self._is_known & (stars.limits == 0)
        self._values, self._limits = np.where(self._is_known, stars.values, 0.0), stars.limits * self._is_known
        span = np.nanmax(stars.values + stars.errors, axis=0) - np.nanmin(stars.values - stars.errors, axis=0)
        anywhere = np.where(self._is_detected, np.maximum(span, _FINEST_ERROR), 2.0)
        self._as_outlier = -np.log(np.where(self._is_known, anywhere, 1.0)).sum(axis=1)
        self._scatter: list[float] | None = None

    def of_each(self, locus: Locus, scatter: list[float], outliers: float = 0.0) -> Floats:
        if scatter != self._scatter:
            width = np.maximum(np.hypot(self._stars.errors, scatter), _FINEST_ERROR)
            self._precisions, self._scatter = self._is_known / width, scatter
            self._heights = -(np.log(width * math.sqrt(2 * math.pi)) * self._is_detected).sum(axis=1)
        found = log_sums(self._values, self._precisions, self._limits, locus) + self._heights
        if outliers:
            return np.asarray(np.logaddexp(found + math.log1p(-outliers), self._as_outlier + math.log(outliers)))
        return np.asarray(found)

    def total(self, locus: Locus, scatter: list[float], outliers: float = 0.0) -> float:
        return float((self._stars.weights * self.of_each(locus, scatter, outliers)).sum())


def log_sums(values: Floats, precisions: Floats, limits: Array, locus: Locus) -> Floats:
    """ln Σ_j w_j ⟨exp(-χ²/2)⟩_j for each star. Arrays are [star, quantity], and a precision is 1/σ, or 0 if missing."""
    out, start = np.empty(len(values)), np.ascontiguousarray(locus.start)
    stars = (np.ascontiguousarray(array) for array in (values, precisions, limits))
    step, work = np.ascontiguousarray(locus.end - start), np.empty((4, len(locus.weights)))
    _log_sums(*stars, start, step, -2.0 * np.log(locus.weights), work, out)  # type: ignore[call-arg]
    return out


@_vectorised
def _log_sums(
    values: Floats, precisions: Floats, limits: Array, start: Floats, step: Floats, penalty: Floats, work: Floats,
    out: Floats,
) -> None:  # fmt: skip
    """At a fraction t along a piece, χ² - 2 ln w = c - 2 b t + a t²."""
    a, b, c, least = work[0], work[1], work[2], work[3]
    for star in range(len(values)):
        for j in range(len(penalty)):
            a[j], b[j], c[j] = 0.0, 0.0, penalty[j]
        for quantity in range(len(start)):
            value, precision, side = values[star, quantity], precisions[star, quantity], limits[star, quantity]
            origin, along = start[quantity], step[quantity]
            if side != 0:
                for j in range(len(penalty)):
                    width = math.sqrt(precision**-2 + along[j] ** 2 / 12)
                    c[j] -= 2.0 * _log_normal_tail(side * (value - origin[j] - along[j] / 2) / width)
            elif precision > 0.0:
                for j in range(len(penalty)):
                    length, distance = along[j] * precision, (value - origin[j]) * precision
                    a[j] += length * length
                    b[j] += length * distance
                    c[j] += distance * distance
        for j in range(len(penalty)):
            t = min(max(b[j] / (a[j] + 1e-100), 0.0), 1.0)
            least[j] = c[j] - t * (2.0 * b[j] - a[j] * t)
        nearest, total = least[0], 0.0
        for j in range(len(penalty)):
            nearest = min(nearest, least[j])
        for j in range(len(penalty)):
            if least[j] < nearest + _DISTANT:
                total += _mean_along(a[j], b[j], c[j] - nearest)
        out[star] = math.log(total) - nearest / 2


@_vectorised
def _mean_along(a: float, b: float, c: float) -> float:
    """∫exp[-(c - 2 b t + a t²)/2] dt from 0 to 1."""
    slope = (b - a / 2) ** 2
    if a < 1.0 and slope < 3.0:  # a short piece: the series about its middle is good to 10⁻⁴
        return math.exp((b - a / 4 - c) / 2) * (1 + (slope - a) / 24 + (slope * (slope - 6 * a) + 3 * a * a) / 1920)
    length = math.sqrt(a)
    foot = b / length
    near = max(-foot, foot - length)
    if near > 25.0:  # erfc would underflow
        return math.exp(-(c - foot**2 + near**2) / 2) * -math.expm1(-near * length - a / 2) / (near * length)
    between = math.erfc(near / math.sqrt(2.0)) - math.erfc((near + length) / math.sqrt(2.0))
    return math.exp((foot**2 - c) / 2) * math.sqrt(math.pi / 2) * between / length


@_vectorised
def _log_normal_tail(x: float) -> float:
    """ln of the probability that a standard normal exceeds x."""
    if x > 25.0:
        return -x * x / 2 - math.log(x * math.sqrt(2 * math.pi))
    return math.log(math.erfc(x / math.sqrt(2.0)) / 2) if x > -6.0 else 0.0


def density(locus: Locus, quantity: int, grid: Floats, widths: Floats) -> Floats:
    """Stars per unit of one quantity at `grid`, when each is measured with one of the errors `widths`."""
    one = Locus(locus.start[quantity][None], locus.end[quantity][None], locus.weights)
    points, limits = grid[:, None], np.zeros((len(grid), 1), np.int8)
    each = [np.exp(log_sums(points, np.full(points.shape, 1 / width), limits, one)) / width for width in widths]
    return np.asarray(np.mean(each, axis=0) / math.sqrt(2 * math.pi))


def drawn(locus: Locus, errors: Floats, random: np.random.Generator) -> Floats:
    """Mock stars as [star, quantity], measured with `errors` of that shape."""
    pieces, along = random.choice(len(locus.weights), len(errors), p=locus.weights), random.random(len(errors))
    true = locus.start[:, pieces] + along * (locus.end - locus.start)[:, pieces]
    return np.asarray(true.T + errors * random.standard_normal(errors.shape))
