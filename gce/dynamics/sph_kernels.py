"""The smoothing kernels, which end at r = h: the cubic spline, and Wendland's C². Both are in units of NORM/h³."""

import math

from gce.machine.compiled import inlined, leaf
from gce.machine.lanes import Lanes, maximum

NORM = 8 / math.pi
_WENDLAND_PEAK = 21 / 16


@inlined
def shape(q: Lanes, wendland: bool) -> tuple[Lanes, Lanes]:
    """W at q = r/h, and its slope in q.

    The spline is 2 (1 - q)₊³ - 8 (½ - q)₊³ (Monaghan & Lattanzio 1985). Wendland's, ∝ (1 - q)₊⁴ (1 + 4q), keeps
    particles from pairing however many neighbours they have (Dehnen & Aly 2012).
    """
    outer = maximum(1.0 - q, 0.0)
    outer_2 = outer * outer
    if wendland:
        outer_3 = _WENDLAND_PEAK * outer_2 * outer
        return outer_3 * outer * (1.0 + 4.0 * q), -20.0 * q * outer_3
    inner = maximum(0.5 - q, 0.0)
    inner_2 = inner * inner
    return 2.0 * outer_2 * outer - 8.0 * inner_2 * inner, 24.0 * inner_2 - 6.0 * outer_2


@inlined
def own_excess(neighbours: float, wendland: bool) -> float:
    """What a particle adds too much to its own density: 0.0294 (N/100)^-0.977 W(0) (Dehnen & Aly 2012), as 1/N."""
    return 2.92 * _WENDLAND_PEAK / neighbours if wendland else 0.0


@leaf
def slope_over_r(r: float, h: float, wendland: bool) -> float:
    """|∇W|/r, which is finite at r = 0."""
    per_h = 1.0 / h
    q = r * per_h
    if wendland:
        return NORM * 20 * _WENDLAND_PEAK * max(1.0 - q, 0.0) ** 3 * per_h**5
    return NORM * (12.0 - 18.0 * q if q < 0.5 else 6.0 * max(1.0 - q, 0.0) ** 2 / q) * per_h**5
