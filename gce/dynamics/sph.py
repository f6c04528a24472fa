"""SPH in the entropy form with grad-h terms (Springel & Hernquist 2002), with a cubic spline of support h.

Each slot of the gas tree has a record of sixteen float32, one cache line, which is all that its neighbours
read. In an expanding box every quantity is comoving and time is τ, with dτ = dt/a²; for γ = 5/3 the
equations are then the ordinary ones, but for the Hubble flow in the viscosity.
"""

import math
from typing import NamedTuple

import numpy as np

from gce.arrays import Array, Floats, aligned_zeros
from gce.dynamics.fitting import fitted_tree, refit
from gce.dynamics.neighbours import (
    CHOSEN,
    GROUP_SIZE,
    MEMBERS,
    all_groups,
    choose,
    collect,
    largest_reach,
    list_members,
)
from gce.dynamics.tree import RADIUS, Tree
from gce.machine.compiled import inlined, leaf
from gce.machine.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    append,
    as_ints,
    columns,
    filled,
    inverse_root,
    lane_numbers,
    largest,
    load,
    maximum,
    minimum,
    smallest,
    store,
    to_floats,
    total,
    where,
)
from gce.machine.primitives import atomic_add, atomic_min
from gce.machine.teamwork import Team, shared_loop, team_for

# A record's columns. The first three hold the bits of the integer coordinates; PRESSURE is f P/ρ².
MASS, VELOCITY, SMOOTHING, DENSITY, PRESSURE, SOUND, SHEAR_LIMIT, STEP = 3, 4, 7, 8, 9, 10, 11, 12
SPLINE_NORM = 8 / math.pi
STEP_RATIO = 4.0  # between neighbours' time steps, at most (Saitoh & Makino 2009)
NOT_WOKEN = np.iinfo(np.int32).max
_SEARCH_MARGIN = 1.1
_NEIGHBOUR_TOLERANCE = 1e-3
_TINY = 1e-30


class Gas(NamedTuple):
    """What SPH finds, by particle."""

    smoothing: Floats
    density: Floats
    energy_per_entropy: Floats  # u/A = 1.5 ρ^(2/3)
    grad_h: Floats  # f = 1/(1 + h/3ρ ∂ρ/∂h)
    divergence: Floats
    curl: Floats
    acceleration: Floats
    heating: Floats  # du/dτ by viscosity


class Smoothing(NamedTuple):
    neighbours: float
    smallest: float
    largest: float


class Steps(NamedTuple):
    """By particle. `wake` takes the bits of a float32 limit from neighbours, and `woken` lists who has one."""

    wanted: Floats
    wake: Array
    woken: Array
    woken_count: Array  # of one entry


def no_gas(count: int) -> Gas:
    return Gas(*(np.zeros((count, 3) if name == "acceleration" else count) for name in Gas._fields))


def records_for(tree: Tree) -> Array:
    return aligned_zeros((len(tree.order), WIDTH), np.float32)


def static_density(
    positions: Floats, masses: Floats, box: Floats | None, neighbours: float, smallest: float = 0.0
) -> tuple[Tree, Gas]:
    """Smoothing lengths and densities of gas at rest, and a tree whose reaches are those lengths."""
    gas, team = no_gas(len(masses)), team_for(len(masses))
    tree = fitted_tree(positions, box, masses, gas.smoothing, GROUP_SIZE, team)
    guess_smoothing(tree, neighbours, gas.smoothing)
    records = records_for(tree)
    records.view(np.int32)[:, :3], records[:, MASS] = tree.cells[:, : len(masses)].T, masses[tree.order]
    limits = Smoothing(float(neighbours), float(smallest), longest_smoothing(tree))
    groups = all_groups(tree)
    find_density(team, len(groups), tree, groups, np.ones(len(masses), np.bool_), records, limits, gas, team)
    refit(tree, positions, masses, gas.smoothing, team)
    return tree, gas


def longest_smoothing(tree: Tree) -> float:
    """A kernel may not meet its own periodic image."""
    return 0.49 * 2.0**32 * float(tree.unit.min())


@leaf
def guess_smoothing(tree: Tree, neighbours: float, smoothing: Floats) -> None:
    """A first smoothing length for every particle, from the size of its group."""
    for group in range(len(tree.groups) - 1):
        start, end = tree.groups[group], tree.groups[group + 1]
        above = tree.parents[tree.leaves[start] // WIDTH]
        size = tree.measures[tree.leaves[start] // WIDTH, RADIUS, tree.leaves[start] % WIDTH]
        size = max(size, 0.1 * tree.measures[above // WIDTH, RADIUS, above % WIDTH], 16.0 * tree.unit[0])
        for slot in range(start, end):
            smoothing[tree.order[slot]] = 0.5 * size * neighbours ** (1 / 3)


@inlined
def _spline(q: Lanes) -> tuple[Lanes, Lanes]:
    """W π h³/8 = 2 (1 - q)₊³ - 8 (½ - q)₊³ with q = r/h (Monaghan & Lattanzio 1985), and its slope in q."""
    outer, inner = maximum(1.0 - q, 0.0), maximum(0.5 - q, 0.0)
    outer_2, inner_2 = outer * outer, inner * inner
    return 2.0 * outer_2 * outer - 8.0 * inner_2 * inner, 24.0 * inner_2 - 6.0 * outer_2


@inlined
def _separations(tree: Tree, slot: int, x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """From the first three columns of neighbours' records to the particle in `slot`."""
    return (
        to_floats(tree.cells[0, slot] - as_ints(x)) * tree.unit[0],
        to_floats(tree.cells[1, slot] - as_ints(y)) * tree.unit[1],
        to_floats(tree.cells[2, slot] - as_ints(z)) * tree.unit[2],
    )


@shared_loop(1)
def find_density(
    first: int, end: int, thread: int, tree: Tree, groups: Array, active: Array, records: Array, limits: Smoothing,
    gas: Gas, team: Team,
) -> int:  # fmt: skip
    """For the active particles: h with (4π/3) h³ ρ = neighbours × m, then ρ, f, and the velocity's div and curl.

    Return the number of pair tests.
    """
    ints, floats, work = team.ints[thread], team.floats[thread], 0
    for group in groups[first:end]:
        members = ints[MEMBERS, : list_members(tree, group, active, ints)]
        # Those whose h outgrows the search stay members, and search again further out.
        while len(members):
            reach = 0.0
            for slot in members:
                particle = tree.order[slot]
                gas.smoothing[particle] = min(max(gas.smoothing[particle], limits.smallest), limits.largest)
                reach = max(reach, _SEARCH_MARGIN * gas.smoothing[particle])
            candidates, unsettled = collect(tree, members, reach, False, ints, floats[0]), 0
            for slot in members:
                particle = tree.order[slot]
                searched = _SEARCH_MARGIN * gas.smoothing[particle]
                count = choose(tree, slot, searched, candidates, ints, floats[0])
                work += candidates + 8 * count
                if not _settle(tree, slot, records, ints[CHOSEN], count, searched, limits, gas, floats):
                    members[unsettled] = slot
                    unsettled += 1
            members = members[:unsettled]
    return work


@inlined
def _settle(
    tree: Tree, slot: int, records: Array, chosen: Array, count: int, searched: float, limits: Smoothing, gas: Gas,
    floats: Array,
) -> bool:  # fmt: skip
    """Solve for one particle's h. If it lies beyond `searched`, leave a better guess and return False."""
    particle, own = tree.order[slot], records[slot]
    distances, masses = floats[1], floats[2]
    for start in range(0, count, WIDTH):
        other = columns(records, chosen, start)
        x, y, z = _separations(tree, slot, other[0], other[1], other[2])
        squared = x * x + y * y + z * z
        store(distances, start, squared * inverse_root(maximum(squared, _TINY)))
        store(masses, start, where(lane_numbers() < count - start, other[MASS], 0.0))

    h, low, high = gas.smoothing[particle], 0.0, np.inf
    weight = slope = 0.0
    for _ in range(100):
        weights = slopes = filled(0.0)
        for start in range(0, count, WIDTH):
            q = load(distances, start) * (1.0 / h)
            value, derivative = _spline(q)
            weights += load(masses, start) * value
            slopes -= load(masses, start) * q * derivative
        weight, slope = total(weights), total(slopes)
        ratio = 32 / 3 * weight / (own[MASS] * limits.neighbours)
        at_limit = h <= limits.smallest if ratio > 1.0 else h >= limits.largest
        if abs(ratio - 1.0) < _NEIGHBOUR_TOLERANCE or at_limit or h < tree.unit[0] or not ratio > 0.0:
            break
        low, high = (low, h) if ratio > 1.0 else (h, high)
        # Newton's step for a count that grows as h^(slope/weight), kept inside the bracket.
        change = (1.0 - ratio) / (1.0 + ratio) * 2.0 * weight / max(slope, 0.5 * weight)
        h *= min(max((2.0 + change) / max(2.0 - change, 0.5), 0.5), 1.6)
        if not low < h < high:
            h = (low + high) / 2
        h = min(max(h, limits.smallest), limits.largest)
        if h > searched:
            gas.smoothing[particle] = h
            return False

    divergence = curl_1 = curl_2 = curl_3 = filled(0.0)
    for start in range(0, count, WIDTH):
        other, r = columns(records, chosen, start), load(distances, start)
        x, y, z = _separations(tree, slot, other[0], other[1], other[2])
        u, v, w = (
            own[VELOCITY] - other[VELOCITY],
            own[VELOCITY + 1] - other[VELOCITY + 1],
            own[VELOCITY + 2] - other[VELOCITY + 2],
        )
        factor = load(masses, start) * _spline(r * (1.0 / h))[1] / maximum(r, 1e-15)
        divergence -= factor * (u * x + v * y + w * z)
        curl_1 += factor * (v * z - w * y)
        curl_2 += factor * (w * x - u * z)
        curl_3 += factor * (u * y - v * x)
    gas.smoothing[particle], gas.density[particle] = h, SPLINE_NORM * weight / h**3
    gas.energy_per_entropy[particle] = 1.5 * np.cbrt(np.float32(SPLINE_NORM * weight)) ** 2 / h**2
    # Where h is pinned it no longer follows the density. A lone clump has no slope, so f is bounded.
    gas.grad_h[particle] = 3.0 * weight / max(slope, 0.3 * weight) if limits.smallest < h < limits.largest else 1.0
    gas.divergence[particle] = total(divergence) / (weight * h)
    gas.curl[particle] = math.sqrt(total(curl_1) ** 2 + total(curl_2) ** 2 + total(curl_3) ** 2) / (weight * h)
    return True


@shared_loop(1)
def find_forces(
    first: int, end: int, thread: int, tree: Tree, groups: Array, active: Array, records: Array, viscosity: float,
    courant: float, hubble: float, gas: Gas, steps: Steps, team: Team,
) -> int:  # fmt: skip
    """For the active particles: acceleration, viscous heating, a shorter step if need be, and calls to wake up.

    dv_a/dt = -Σ_b m_b [f_a P_a/ρ_a² ∇W(h_a) + f_b P_b/ρ_b² ∇W(h_b) + Π_ab ∇W] (Springel & Hernquist 2002), with
    Π = -α v_sig w/2ρ (Monaghan 1997) times Balsara's (1995) limiter. `hubble` is a²H. Return the number of pair tests.
    """
    ints, reaches, their_steps, work = team.ints[thread], team.floats[thread, 0], team.floats[thread, 1], 0
    chosen = ints[CHOSEN]
    for group in groups[first:end]:
        members = ints[MEMBERS, : list_members(tree, group, active, ints)]
        candidates = collect(tree, members, largest_reach(tree, members), True, ints, reaches) if len(members) else 0
        for slot in members:
            particle = tree.order[slot]
            count = choose(tree, slot, tree.reach[slot], candidates, ints, reaches)
            work += candidates + 8 * count
            signal, shortest = _push(tree, slot, records, chosen, count, viscosity, hubble, gas, their_steps)
            h, push = gas.smoothing[particle], gas.acceleration[particle]
            strength = math.sqrt(push[0] ** 2 + push[1] ** 2 + push[2] ** 2)
            step = min(steps.wanted[particle], 2.0 * courant * h / signal, 2.0 * courant * math.sqrt(h / strength))
            steps.wanted[particle] = min(step, STEP_RATIO * shortest)
            limit = np.float32(STEP_RATIO * step)
            for start in range(0, count, WIDTH):
                slow = (load(their_steps, start) > limit) & (lane_numbers() < count - start)
                if any_lane(slow):
                    for entry in range(start, append(chosen, start, load(chosen, start), slow)):
                        other = tree.order[chosen[entry]]
                        if atomic_min(steps.wake, other, limit.view(np.int32)) == NOT_WOKEN:
                            steps.woken[atomic_add(steps.woken_count, 0, 1)] = other
    return work


@inlined
def _push(
    tree: Tree, slot: int, records: Array, chosen: Array, count: int, viscosity: float, hubble: float, gas: Gas,
    their_steps: Array,
) -> tuple[float, float]:  # fmt: skip
    """Sum one particle's pair forces. Return the fastest signal, and the shortest of its neighbours' steps."""
    own, particle = records[slot], tree.order[slot]
    per_h = 1.0 / own[SMOOTHING]
    along_x = along_y = along_z = heating = signal = filled(0.0)
    shortest = filled(np.inf)
    for start in range(0, count, WIDTH):
        other = columns(records, chosen, start)
        x, y, z = _separations(tree, slot, other[0], other[1], other[2])
        squared = x * x + y * y + z * z
        per_r = inverse_root(maximum(squared, _TINY))
        r, their_per_h = squared * per_r, 1.0 / other[SMOOTHING]
        their_per_area = their_per_h * their_per_h
        own_slope = _spline(r * per_h)[1] * per_h**4
        their_slope = _spline(r * their_per_h)[1] * their_per_area * their_per_area
        u, v, w = (
            own[VELOCITY] - other[VELOCITY],
            own[VELOCITY + 1] - other[VELOCITY + 1],
            own[VELOCITY + 2] - other[VELOCITY + 2],
        )
        approach = minimum((u * x + v * y + w * z) * per_r + hubble * r, 0.0)
        speed = own[SOUND] + other[SOUND] - 3.0 * approach
        limiter = (own[SHEAR_LIMIT] + other[SHEAR_LIMIT]) * (-0.25 * viscosity)
        viscous = limiter * speed * approach * (own_slope + their_slope) / (own[DENSITY] + other[DENSITY])
        # The particle itself, which also pads the list, has no separation and adds nothing.
        push = other[MASS] * (own[PRESSURE] * own_slope + other[PRESSURE] * their_slope + viscous)
        along_x -= push * (x * per_r)
        along_y -= push * (y * per_r)
        along_z -= push * (z * per_r)
        heating += other[MASS] * viscous * approach
        signal, shortest = maximum(signal, speed), minimum(shortest, other[STEP])
        store(their_steps, start, other[STEP])
    gas.acceleration[particle, 0] = SPLINE_NORM * total(along_x)
    gas.acceleration[particle, 1] = SPLINE_NORM * total(along_y)
    gas.acceleration[particle, 2] = SPLINE_NORM * total(along_z)
    gas.heating[particle] = SPLINE_NORM * total(heating) / 2
    return largest(signal), smallest(shortest)
