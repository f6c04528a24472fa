"""How much gas must fall in to build a given stellar disk: a quick model of the masses alone."""

import numpy as np

from gce.arrays import Floats
from gce.machine.compiled import kernel
from gce.species import N_SPECIES
from gce.zones.disk import Disk, stretch_of
from gce.zones.draining import kept_shares
from gce.zones.gas_flows import add_lagging, cross_at_speed, has_flow, limit_crossing

_TOLERANCE, _MAX_PASSES = 1e-3, 40


def inflow_factors(disk: Disk, wanted: Floats, remaining: Floats, by_ring: bool) -> Floats:
    """The factor on each ring's inflow. `remaining` is the share of each step's stars that lasts to the end.

    With `by_ring`, each ring in isolation would make its `wanted` mass of stars. One more factor on all of them then
    makes the total right with the gas flowing. NaN means that no factor does.
    """
    supplied = (disk.inflow / (1.0 + disk.mass_loading)).sum(axis=1)
    factors = wanted / np.where(supplied > 0, supplied, np.inf) if by_ring else np.full(len(wanted), 1.0)
    factors *= 1.0 if by_ring else wanted.sum() / supplied.sum()
    recycled = np.full(len(wanted), 1.0 - remaining.mean())
    if by_ring:
        factors = _matched(disk, wanted, remaining, factors, recycled, False)
    if has_flow(disk.flow) or not by_ring:
        factors = _matched(disk, wanted.sum(keepdims=True), remaining, factors, recycled, True)
    return factors


def _matched(disk: Disk, wanted: Floats, remaining: Floats, factors: Floats, recycled: Floats, whole: bool) -> Floats:
    """By the secant method in the logarithms, for each ring or for the whole disk."""
    slope, last = np.ones(len(wanted)), None
    for _ in range(_MAX_PASSES):
        stars = _stars_made(disk, factors, recycled, remaining, whole and has_flow(disk.flow))
        with np.errstate(divide="ignore", invalid="ignore"):
            miss = np.where(wanted > 0, np.log(wanted / (stars.sum() if whole else stars)), 0.0).clip(-2.0, 2.0)
            if last is not None:
                slope = np.where(np.abs(last[1]) > _TOLERANCE, (last[0] - miss) / last[1], slope).clip(0.3, 10.0)
        last = miss, miss / slope
        factors = factors * np.exp(last[1])
        if np.abs(miss).max() < _TOLERANCE:
            return factors
    return np.where(np.abs(miss) < 10 * _TOLERANCE, factors, np.nan)


@kernel
def _stars_made(disk: Disk, factors: Floats, recycled: Floats, remaining: Floats, is_flowing: bool) -> Floats:
    """Stars return the share `recycled` at once, which is then updated to what they have returned by the end."""
    law, rings = disk.law, len(factors)
    gas, stars, formed, infall = np.zeros(rings), np.zeros(rings), np.zeros(rings), np.zeros(rings)
    crossing = np.zeros(rings + 1)
    for ring in range(rings):
        gas[ring] = disk.initial_gas[ring, :N_SPECIES].sum()
    for step in range(len(remaining)):
        duration = disk.time[step + 1] - disk.time[step]
        for ring in range(rings):
            infall[ring], area = factors[ring] * disk.inflow[ring, step], disk.areas[ring]
            stretch, sink = stretch_of(law, gas[ring] / area), 1.0 + disk.mass_loading[ring, step] - recycled[ring]
            exponent = disk.efficiency[ring, step] * law.factors[stretch] * sink * duration
            if law.slopes[stretch] != 1.0:
                exponent *= (gas[ring] / area / law.pivot) ** (law.slopes[stretch] - 1.0)
            old, new = kept_shares(exponent)
            available = gas[ring] + infall[ring]
            gas[ring] = max(old * gas[ring] + new * infall[ring], min(available, law.threshold * area))
            formed[ring] += (available - gas[ring]) / sink
            stars[ring] += (available - gas[ring]) / sink * remaining[step]
        if is_flowing:
            cross_at_speed(disk.flow, step, duration, gas, crossing)
            add_lagging(disk.flow, infall, 1.0, crossing)
            limit_crossing(gas, crossing)
            for ring in range(rings):
                gas[ring] = max(gas[ring] + crossing[ring + 1] - crossing[ring], 0.0)
    for ring in range(rings):
        if formed[ring] > 0.0:
            recycled[ring] = 1.0 - stars[ring] / formed[ring]
    return stars
