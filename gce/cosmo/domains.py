"""Which rank takes each particle: runs of the space-filling curve, dealt out by the work that was counted in them.

Ranks meet several times in a substep, so it is not enough that their totals agree. The work of gravity and of gas is
balanced for every size of time step, and the particles for memory's sake. A rank starts with one run of the curve,
and trades pieces of it wherever that gains more than the new borders cost.
"""

import numpy as np

from gce.arrays import Array, Floats
from gce.cosmo.state import State
from gce.dynamics.curve import KEY_BITS, find_keys, frame
from gce.errors import InputError
from gce.machine.compiled import inlined, leaf
from gce.machine.ranks import Ranks
from gce.machine.sorting import cuts_of
from gce.machine.teamwork import Team

_PIECES_PER_RANK = 32
_LEVELS = 14  # of time steps, each half the last; shorter ones count with the shortest
# Nanoseconds for an update of gravity and of gas: what every one takes, and what each pair test adds.
_FIXED, _PER_TEST = np.array([300.0, 500.0]), np.array([0.4, 0.7])
_MEMORY_SHARE = 0.25  # the weight of memory beside all the work
_BARYON_MEMORY = 3.0  # over a dark particle's
# Of the work in the two pieces beside it, and of that in the smaller part of a halo that it cuts: on two ranks, and on
# many, where all wait for the worst and so balance counts for more.
_BORDER_COST, _LEAST_BORDER_COST = 0.4, 0.03
_BINS, _AROUND_A_PLANE = 64, {-2: 0.3, -1: 0.7, 0: 1.0, 1: 1.0, 2: 0.7, 3: 0.3}  # along an axis, and their weights
_STAYING = 0.9  # a new origin moves most particles, and so must gain a tenth
_TRIES = 24  # over the number of ranks
_SWEEPS, _TRADING_RANGE = 8, 64  # the second in pieces


def owners_of(state: State, span: float, cutoff: float, team: Team) -> Array:
    """The rank for each particle, in a global step of `span` in τ. It depends only on the State, and not on a clock."""
    ranks, bodies, baryons = state.ranks, state.bodies, state.baryon_count
    keys, (origin, unit) = np.empty(len(bodies.mass), np.int64), frame(bodies.position, state.box, ranks)
    levels = np.clip(np.frexp(span * (1 - 1e-9) / bodies.wanted)[1], 0, _LEVELS - 1)
    tests = state.work if len(state.work) else np.zeros((len(keys), 2), np.float32)
    weights = np.empty(len(keys))
    own = _weigh(levels, tests, _FIXED, _PER_TEST, weights), len(keys) + (_BARYON_MEMORY - 1) * baryons
    work, memory = ranks.sum(np.array(own))
    per_particle = _MEMORY_SHARE * work / memory
    weights[:baryons] += _BARYON_MEMORY * per_particle
    weights[baryons:] += per_particle
    if state.box is not None:
        origin = _quiet_origin(bodies.position, weights, state.box, ranks)
    find_keys(team, len(keys), bodies.position, origin, unit, keys)
    cuts, sizes = _rounded(cuts_of(keys, weights, _PIECES_PER_RANK * ranks.count + 1, ranks))
    if len(cuts) + 1 < ranks.count:
        raise InputError(f"there are too few particles in different places for {ranks.count} ranks")
    pieces, sums = np.searchsorted(cuts, keys, "right"), np.zeros((len(cuts) + 1, 2 * _LEVELS + 1))
    _add_up(pieces, levels, tests, _FIXED, _PER_TEST, baryons, per_particle, sums)
    is_in_halo = sizes * 2.0**32 * unit[0] < cutoff
    return dealt_out(_loads(ranks.sum(np.ceil(sums).astype(np.int64))), ranks.count, is_in_halo)[pieces]


def _quiet_origin(positions: Floats, weights: Floats, box: Floats, ranks: Ranks) -> Floats:
    """Where to start the curve, so that the planes which halve and quarter it pass through little work."""
    work = np.zeros((3, _BINS))
    _project(positions, weights, _BINS / box, work)
    work = ranks.sum(work)
    near = np.sum([np.roll(work, shift, axis=1) * share for shift, share in _AROUND_A_PLANE.items()], axis=0)
    halves = near.reshape(3, 2, -1).sum(axis=1)
    scores = halves + 0.5 * np.roll(halves, _BINS // 4, axis=1)
    scores[:, 0] *= _STAYING
    return np.asarray(scores.argmin(axis=1) * box / _BINS)


@leaf
def _project(positions: Floats, weights: Floats, per_bin: Floats, work: Floats) -> None:
    for particle in range(len(weights)):
        for axis in range(3):
            work[axis, int(np.floor(positions[particle, axis] * per_bin[axis])) & _BINS - 1] += weights[particle]


def _rounded(keys: Array) -> tuple[Array, Floats]:
    """Between each two keys, the start of the curve's largest cell; and that cell's size as a share of the whole."""
    bits = np.array([int(differing).bit_length() - 1 for differing in keys[1:] ^ keys[:-1]], np.int64)
    return keys[1:] >> bits << bits, 2.0 ** (bits // 3 - KEY_BITS)


def _loads(sums: Array) -> Floats:
    """[piece, kind of load]. The substeps of a level, 2^(level - 1) of them, update it and all shorter steps."""
    substeps = np.append(1, 2 ** np.arange(_LEVELS - 1))
    active = np.cumsum(sums[:, :-1].reshape(-1, 2, _LEVELS)[:, :, ::-1], axis=2)[:, :, ::-1]
    loads = np.column_stack([(active * substeps).reshape(len(sums), -1), sums[:, -1]])
    return np.ascontiguousarray(loads[:, loads.any(axis=0)], float)


def dealt_out(loads: Floats, ranks: int, is_in_halo: Array | None = None) -> Array:
    """The rank for each piece. Every rank gets at least one. The last column of `loads` is memory.

    `is_in_halo` is by border. All the pieces that such borders join feel each other, so a cut there costs more.
    """
    work, cost = loads[:, :-1].sum(axis=1), max(_BORDER_COST * (2 / ranks) ** 2, _LEAST_BORDER_COST)
    borders = cost * (work[1:] + work[:-1])
    if is_in_halo is not None:
        wholes = np.bincount(halo := np.append(0, np.cumsum(~is_in_halo)), work)
        after = np.cumsum(wholes)[halo] - np.cumsum(work)
        borders += cost * np.minimum(after, wholes[halo] - after)[:-1]
    # Trading ends in the nearest minimum, so few ranks, whose search is quick, try runs from several first pieces.
    tries = max(_TRIES // ranks, 1)
    deals = [_traded(loads, borders, ranks, len(loads) // ranks * turn // tries) for turn in range(tries)]
    return min(deals, key=lambda deal: deal[0])[1]


def _traded(loads: Floats, borders: Floats, ranks: int, first: int) -> tuple[float, Array]:
    """The cost and the owners, starting from one run for each rank."""
    totals, count = np.roll(loads.sum(axis=1), -first), len(loads)
    middles = (np.cumsum(totals) - totals / 2) / totals.sum() * ranks
    starts, steps = np.searchsorted(middles, np.arange(ranks)), np.arange(ranks)
    starts = np.minimum(np.maximum.accumulate(starts - steps), count - ranks) + steps
    owners = np.roll(np.repeat(steps, np.diff(starts, append=count)), first).astype(np.int32)
    means = loads.sum(axis=0) / ranks
    excess = np.add.reduceat(np.roll(loads, -first, axis=0), starts) - means
    harm = _trade(loads, means, borders, owners, np.bincount(owners), excess)
    return harm + float(borders[owners[1:] != owners[:-1]].sum()), owners


@inlined
def _cost(tests: Array, fixed: Floats, per_test: Floats, particle: int, kind: int) -> float:
    return float(fixed[kind] + per_test[kind] * tests[particle, kind]) if tests[particle, kind] or not kind else 0.0


@leaf
def _weigh(levels: Array, tests: Array, fixed: Floats, per_test: Floats, weights: Floats) -> float:
    total = 0.0
    for particle in range(len(weights)):
        cost = _cost(tests, fixed, per_test, particle, 0) + _cost(tests, fixed, per_test, particle, 1)
        weights[particle] = cost * (1 << levels[particle])
        total += weights[particle]
    return total


@leaf
def _add_up(
    pieces: Array, levels: Array, tests: Array, fixed: Floats, per_test: Floats, baryons: int, memory: float,
    sums: Floats,
) -> None:  # fmt: skip
    for particle in range(len(pieces)):
        for kind in range(2):
            sums[pieces[particle], kind * _LEVELS + levels[particle]] += _cost(tests, fixed, per_test, particle, kind)
        sums[pieces[particle], -1] += memory * (_BARYON_MEMORY if particle < baryons else 1.0)


@leaf
def _trade(loads: Floats, means: Floats, borders: Floats, owners: Array, held: Array, excess: Floats) -> float:
    """Give pieces away or swap them while that helps, and return the harm left. `excess` is over the mean load."""
    for _ in range(_SWEEPS):
        trades = 0
        for piece in range(len(owners)):
            giver, best, partner, is_swap = owners[piece], 1e-9 * means[0], -1, False
            for other in range(max(piece - _TRADING_RANGE, 0), min(piece + _TRADING_RANGE + 1, len(owners))):
                taker = owners[other]
                for swaps in range(int(held[giver] == 1), 2 * (taker != giver)):
                    gain = _borders_at(borders, owners, piece, other)
                    owners[piece], owners[other] = taker, giver if swaps else taker
                    gain -= _borders_at(borders, owners, piece, other)
                    owners[piece], owners[other] = giver, taker
                    for kind in range(len(means)):
                        moved, mean = loads[piece, kind] - swaps * loads[other, kind], means[kind]
                        gain += _harm(excess[giver, kind], mean) - _harm(excess[giver, kind] - moved, mean)
                        gain += _harm(excess[taker, kind], mean) - _harm(excess[taker, kind] + moved, mean)
                    if gain > best:
                        best, partner, is_swap = gain, other, swaps == 1
            if partner >= 0:
                taker, trades = owners[partner], trades + 1
                _hand_over(loads, owners, held, excess, piece, taker)
                if is_swap:
                    _hand_over(loads, owners, held, excess, partner, giver)
        if not trades:
            break
    harm = 0.0
    for rank in range(len(excess)):
        for kind in range(len(means)):
            harm += _harm(excess[rank, kind], means[kind])
    return harm


@inlined
def _harm(excess: float, mean: float) -> float:
    """The square tells against the worst rank, for which all the others wait."""
    return abs(excess) + excess * excess / mean


@leaf
def _borders_at(borders: Floats, owners: Array, piece: int, other: int) -> float:
    cost = 0.0
    for border in (piece - 1, piece, other - 1 if other - 1 != piece else -1, other if other != piece - 1 else -1):
        if 0 <= border < len(borders) and owners[border] != owners[border + 1]:
            cost += borders[border]
    return cost


@leaf
def _hand_over(loads: Floats, owners: Array, held: Array, excess: Floats, piece: int, taker: int) -> None:
    for kind in range(loads.shape[1]):
        excess[owners[piece], kind] -= loads[piece, kind]
        excess[taker, kind] += loads[piece, kind]
    held[owners[piece]] -= 1
    held[taker] += 1
    owners[piece] = taker
