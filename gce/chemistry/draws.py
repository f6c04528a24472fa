"""Random numbers that depend only on the seed, a particle and a step, never on threads or order."""

import math

import numpy as np

from gce.machine.compiled import leaf

# One stream for each kind of decision.
FORMATION, RESTITUTION, OUTFLOW, CARRY, STRIPPED, LAUNCH, HEIGHT, AZIMUTH = range(8)
_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0


@leaf
def _mix(bits: np.uint64) -> np.uint64:
    """The SplitMix64 output function (Steele, Lea & Flood 2014)."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@leaf
def uniform(seed: int, stream: int, particle: int, step: int) -> float:
    """A number in [0, 1)."""
    bits = _mix(_mix(np.uint64(seed)) ^ np.uint64(stream))
    bits = _mix(_mix(bits ^ np.uint64(particle)) ^ np.uint64(step))
    return float(bits >> np.uint64(11)) * 2.0**-53


@leaf
def return_threshold(seed: int, particle: int, step: int, stratified: bool) -> float:
    """A star particle turns back into gas when E(t) passes this number, drawn once at its birth.

    Given that it is still a star at t, it then returns within Δt with the paper's probability
    [E(t + Δt) - E(t)] / [1 - E(t)]. Stratified thresholds follow the golden-ratio sequence from a random
    start: each is uniform, and any run of consecutive particles covers [0, 1) evenly.
    """
    if stratified:
        return (uniform(seed, RESTITUTION, 0, 0) + particle * _GOLDEN) % 1.0
    return uniform(seed, RESTITUTION, particle, step)


@leaf
def binomial(seed: int, stream: int, step: int, count: int, probability: float) -> int:
    """How many of `count` particles are chosen, each with `probability`.

    It skips from one chosen particle to the next, so the cost follows the number chosen.
    """
    if probability <= 0.0 or count == 0:
        return 0
    if probability >= 1.0:
        return count
    per_particle = math.log1p(-probability)
    chosen, particle = 0, 0
    while True:
        skipped = math.log1p(-uniform(seed, stream, particle, step)) / per_particle
        if skipped >= count - particle:
            return chosen
        chosen += 1
        particle += int(skipped) + 1


@leaf
def carried(carries: np.ndarray, flow: int, expected: float, available: int) -> int:
    """The whole particles in `expected` plus the fraction that this flow has carried from earlier steps."""
    carries[flow] += expected
    whole = min(int(carries[flow]), available)
    carries[flow] = (carries[flow] - whole) % 1.0
    return whole
