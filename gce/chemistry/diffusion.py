"""Metal diffusion between SPH particles, in the paper's integrated pair form (section 2.4.2)."""

import math
from typing import NamedTuple

import numpy as np

from gce.arrays import Array, Floats
from gce.dynamics.neighbours import Lists
from gce.dynamics.sph import Gas
from gce.dynamics.sph_kernels import slope_over_r
from gce.dynamics.tree import Tree
from gce.machine.ranks import Post
from gce.machine.teamwork import LIGHT_GRAIN, Team, shared_loop

# The share of its difference from its neighbours that a particle may lose in one cycle.
_ACCURATE_SHARE = 0.25
_SAFE_SHARE = 1.0 - 1e-6
_GRAIN = 128


class Copies(NamedTuple):
    """The last particles, from `own` on, are copies of other ranks'. `post` sends them this rank's rows `lent`."""

    own: int
    post: Post
    lent: Array

    def refresh(self, values: Array) -> None:
        arrived = self.post.send(values[self.lent])
        values[self.own : self.own + len(arrived)] = arrived


class Diffusion:
    """The exchange over one step, for particles in fixed places.

    A pair moves ½(1 - exp(-2 K_ab Δt)) of the way to equality, with K_ab = 4 D m_b/(ρ_a + ρ_b) |∇W|/r.
    ∇W is the mean of the two particles' gradients with their grad-h factors, as in the pressure force, which
    keeps the mean rate right on disordered particles too.

    The formula overshoots once a particle's pair weights sum past 1. So the step is split into up to
    `max_cycles`, and whatever excess is left is scaled away alike for both members of a pair. Any step then
    conserves each species and makes no new maximum or minimum.

    `spans` holds D Δt by particle, and a pair takes the longer of its two. Where D varies, `spans` holds Δt and
    `coefficients` D, of which a pair takes the harmonic mean. `lists` must be mutual. Both ranks of a pair find the
    same exchange for it, and each changes only its own particle.
    """

    def __init__(
        self, tree: Tree, lists: Lists, masses: Floats, gas: Gas, spans: Floats, max_cycles: int, team: Team,
        coefficients: Floats | None = None, wendland: bool = False, copies: Copies | None = None,
    ) -> None:  # fmt: skip
        varying = np.zeros(0) if coefficients is None else coefficients
        slots = np.flatnonzero(lists.counts).astype(np.int32)
        if copies:
            slots = slots[tree.order[slots] < copies.own]
        exchange, shares = np.empty(len(lists.entries), np.float32), np.zeros(len(tree.order))
        _rates(team, len(slots), tree, lists, slots, masses, gas, spans, varying, wendland, exchange, shares)
        largest, self._copies = shares.max(initial=0.0), copies
        if copies:
            by_particle = np.empty_like(shares)
            by_particle[tree.order] = shares
            copies.refresh(by_particle)
            shares, largest = by_particle[tree.order], copies.post.ranks.max(largest)
        self.cycles = int(min(max(math.ceil(min(largest / _ACCURATE_SHARE, 1e9)), 1), max_cycles))
        _integrate(team, len(slots), tree.order, lists, slots, masses, 1.0 / self.cycles, shares, exchange)
        self._pairs = team, tree.order, lists, slots, masses, exchange

    def apply(self, compositions: Floats) -> None:
        """Advance [particle, species] in place."""
        team, order, lists, slots, masses, exchange = self._pairs
        gains = np.empty((len(slots), compositions.shape[1]))
        for _ in range(self.cycles):
            if self._copies:
                self._copies.refresh(compositions)
            _find_gains(team, len(slots), order, lists, slots, exchange, compositions, gains)
            _add_gains(team, len(slots), order, slots, masses, compositions, gains)


@shared_loop(_GRAIN)
def _rates(
    first: int, end: int, _: int, tree: Tree, lists: Lists, slots: Array, masses: Floats, gas: Gas, spans: Floats,
    coefficients: Floats, wendland: bool, exchange: Array, shares: Floats,
) -> None:  # fmt: skip
    """K_ab Δt/m_b, by arithmetic that gives the same bits for both orders of a pair; and each particle's Σ K_ab Δt."""
    for slot in slots[first:end]:
        a = tree.order[slot]
        for entry in range(lists.starts[slot], lists.starts[slot] + lists.counts[slot]):
            other = lists.entries[entry]
            b, squared = tree.order[other], 0.0
            for axis in range(3):
                squared += (np.int32(tree.cells[axis, slot] - tree.cells[axis, other]) * tree.unit[axis]) ** 2
            r = math.sqrt(squared)
            slope = gas.grad_h[a] * slope_over_r(r, tree.reach[slot], wendland)
            slope += gas.grad_h[b] * slope_over_r(r, tree.reach[other], wendland)
            if len(coefficients):
                slope *= 2.0 / (1.0 / coefficients[a] + 1.0 / coefficients[b])
            exchange[entry] = 2.0 * max(spans[a], spans[b]) * slope / (gas.density[a] + gas.density[b])
            shares[slot] += masses[b] * exchange[entry]


@shared_loop(_GRAIN)
def _integrate(
    first: int, end: int, _: int, order: Array, lists: Lists, slots: Array, masses: Floats, fraction: float,
    shares: Floats, exchange: Array,
) -> None:  # fmt: skip
    """Turn rates into the mass that a pair swaps in a `fraction` of the step."""
    for slot in slots[first:end]:
        own = masses[order[slot]]
        for entry in range(lists.starts[slot], lists.starts[slot] + lists.counts[slot]):
            other = lists.entries[entry]
            theirs = masses[order[other]]
            limit = min(fraction, _SAFE_SHARE / max(shares[slot], shares[other]))
            exponent = exchange[entry] * limit * (own + theirs)
            swapped = exponent * (1.0 - exponent * (0.5 - exponent / 6)) if exponent < 0.01 else -math.expm1(-exponent)
            exchange[entry] = own * theirs / (own + theirs) * swapped


@shared_loop(_GRAIN)
def _find_gains(
    first: int, end: int, _: int, order: Array, lists: Lists, slots: Array, exchange: Array, compositions: Floats,
    gains: Floats,
) -> None:  # fmt: skip
    for row in range(first, end):
        slot = slots[row]
        own, gain = compositions[order[slot]], gains[row]
        for i in range(len(gain)):
            gain[i] = 0.0
        for entry in range(lists.starts[slot], lists.starts[slot] + lists.counts[slot]):
            theirs, swapped = compositions[order[lists.entries[entry]]], np.float64(exchange[entry])
            for i in range(len(gain)):
                gain[i] += swapped * (theirs[i] - own[i])


@shared_loop(LIGHT_GRAIN)
def _add_gains(
    first: int, end: int, _: int, order: Array, slots: Array, masses: Floats, compositions: Floats, gains: Floats
) -> None:
    for row in range(first, end):
        particle = order[slots[row]]
        for i in range(gains.shape[1]):
            compositions[particle, i] += gains[row, i] / masses[particle]
