"""Closed-form solutions for one zone, which the tests use too."""

import numpy as np

from gce.arrays import Floats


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
