"""SPH's densities and velocity gradients, with the grad-h terms of Springel & Hernquist (2002).

Each slot of the gas tree has a record of sixteen float32, one cache line, which is all that its neighbours
read. In an expanding box every quantity is comoving and time is τ, with dτ = dt/a²; for γ = 5/3 the
equations are then the ordinary ones, but for the Hubble flow in the viscosity.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import float64, uint32

from gce.arrays import Array, Floats, aligned_zeros
from gce.dynamics.boxes import units_of
from gce.dynamics.fitting import fitted_tree, refit
from gce.dynamics.neighbours import (
    CHOSEN,
    GROUP_SIZE,
    MEMBERS,
    Search,
    add_candidate,
    all_groups,
    choose,
    collect,
    list_members,
    search_around,
)
from gce.dynamics.sph_kernels import NORM, own_excess, shape
from gce.dynamics.tree import RADIUS, Tree
from gce.machine.compiled import inlined, leaf
from gce.machine.lane_memory import first_columns, load, store
from gce.machine.lanes import (
    WIDTH,
    Lanes,
    as_ints,
    filled,
    inverse_root,
    lane_numbers,
    maximum,
    to_floats,
    total,
    where,
)
from gce.machine.teamwork import Team, shared_loop, team_for

# A record's columns. The first three hold the bits of the integer coordinates; PRESSURE is f P/ρ².
MASS, VELOCITY, SMOOTHING, DENSITY, PRESSURE, SOUND, SHEAR_LIMIT, STEP = 3, 4, 7, 8, 9, 10, 11, 12
SEARCH_MARGIN = 1.1
_NEIGHBOUR_TOLERANCE = 1e-3
TINY = 1e-30


class Gas(NamedTuple):
    """What SPH finds, by particle."""

    smoothing: Floats
    density: Floats
    energy_per_entropy: Floats  # u/A = 1.5 ρ^(2/3)
    grad_h: Floats  # f = 1/(1 + h/3ρ ∂ρ/∂h)
    divergence: Floats
    curl: Floats
    acceleration: Floats
    heating: Floats  # du/dτ by viscosity and conduction
    # These two are empty in a run that has no use for them.
    switch: Floats  # the viscosity, as a share of its largest
    shear: Floats  # the norm of the velocity gradient's symmetric, trace-free part


class Smoothing(NamedTuple):
    neighbours: float
    smallest: float
    largest: float
    wendland: bool = False


class Borrowed(NamedTuple):
    """Candidates from other ranks, for each row of a list of groups.

    Row i has `runs[edges[i] : edges[i + 1]]`. A run is a start and an end in `entries`, and what to add to those
    for the rows of their records.
    """

    edges: Array
    runs: Array
    entries: Array
    covered: Array  # by row: the reach up to which it has them all


NOTHING_BORROWED = Borrowed(
    np.zeros(0, np.int64), np.zeros((0, 3), np.int64), np.zeros(0, np.int32), np.zeros(0, np.float32)
)


@inlined
def with_borrowed(
    tree: Tree, borrowed: Borrowed, row: int, records: Array, search: Search, ints: Array, floats: Array
) -> tuple[Search, int]:
    """Collect a group's candidates, the borrowed ones too. Return the search with their reaches, and their number."""
    found, unit, longest = collect(tree, search, ints, floats), units_of(tree), search.longest
    if len(borrowed.covered):
        for run in range(borrowed.edges[row], borrowed.edges[row + 1]):
            for entry in range(borrowed.runs[run, 0], borrowed.runs[run, 1]):
                slot = borrowed.runs[run, 2] + borrowed.entries[entry]
                bits, reach = records[slot].view(np.int32), records[slot, SMOOTHING] if search.mutual else 0.0
                found = add_candidate(search, unit, slot, (bits[0], bits[1], bits[2]), reach, found, ints, floats)
                longest = max(longest, reach)
    return Search(search.centre, search.half, search.reach, search.mutual, longest), found


def no_gas(count: int) -> Gas:
    shapes = {"acceleration": (count, 3), "switch": 0, "shear": 0}
    return Gas(*(np.zeros(shapes.get(name, count)) for name in Gas._fields))


def records_for(tree: Tree, spare: int = 0) -> Array:
    return aligned_zeros((len(tree.order) + spare, WIDTH), np.float32)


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
    groups, everyone = all_groups(tree), np.ones(len(masses), np.bool_)
    find_density(team, len(groups), tree, groups, everyone, records, NOTHING_BORROWED, limits, gas, team)
    refit(tree, masses, gas.smoothing, team)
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
def separations(tree: Tree, slot: int, x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """From the first three columns of neighbours' records to the particle in `slot`."""
    return (
        to_floats(tree.cells[0, slot] - as_ints(x)) * tree.unit[0],
        to_floats(tree.cells[1, slot] - as_ints(y)) * tree.unit[1],
        to_floats(tree.cells[2, slot] - as_ints(z)) * tree.unit[2],
    )


@shared_loop(1)
def find_density(
    first: int, end: int, thread: int, tree: Tree, groups: Array, active: Array, records: Array, borrowed: Borrowed,
    limits: Smoothing, gas: Gas, team: Team,
) -> int:  # fmt: skip
    """For the active particles: h with (4π/3) h³ ρ = neighbours × m, then ρ, f, and the velocity's div and curl.

    A group that outgrows what it has borrowed stops, with -1 as `covered`. Return the number of pair tests.
    """
    ints, floats, work = team.ints[thread], team.floats[thread], 0
    for row in range(first, end):
        group, before = groups[row], work
        members = ints[MEMBERS, : list_members(tree, group, active, ints)]
        # Those whose h outgrows the search stay members, and search again further out.
        while len(members):
            reach = 0.0
            for slot in members:
                particle = tree.order[slot]
                gas.smoothing[particle] = min(max(gas.smoothing[particle], limits.smallest), limits.largest)
                reach = max(reach, SEARCH_MARGIN * gas.smoothing[particle])
            if len(borrowed.covered) and reach > borrowed.covered[row]:
                borrowed.covered[row] = -1.0
                break
            search, unsettled = search_around(tree, members, reach, False), 0
            search, candidates = with_borrowed(tree, borrowed, row, records, search, ints, floats)
            for slot in members.view(np.uint32):
                particle = uint32(tree.order[slot])
                searched = SEARCH_MARGIN * gas.smoothing[particle]
                count = choose(tree, search, slot, searched, candidates, ints, floats)
                work += candidates + 8 * count
                if not _settle(tree, slot, records, ints[CHOSEN], count, searched, limits, gas, floats):
                    members[unsettled] = slot
                    unsettled += 1
            members = members[:unsettled]
        tree.work[group] = work - before
    return work


@inlined
def _settle(
    tree: Tree, slot: int, records: Array, chosen: Array, count: int, searched: float, limits: Smoothing, gas: Gas,
    floats: Array,
) -> bool:  # fmt: skip
    """Solve for one particle's h. If it lies beyond `searched`, leave a better guess and return False."""
    particle, own = uint32(tree.order[slot]), records[slot]
    distances, masses = floats[4], floats[5]
    for start in range(0, count, WIDTH):
        other = first_columns(records, chosen, start)
        x, y, z = separations(tree, slot, other[0], other[1], other[2])
        squared = x * x + y * y + z * z
        store(distances, start, squared * inverse_root(maximum(squared, TINY)))
        store(masses, start, where(lane_numbers() < count - start, other[MASS], 0.0))

    h, low, high = gas.smoothing[particle], 0.0, np.inf
    weight, slope, excess = 0.0, 0.0, own[MASS] * own_excess(limits.neighbours, limits.wendland)
    for _ in range(100):
        weights = slopes = filled(0.0)
        for start in range(0, count, WIDTH):
            q = load(distances, start) * (1.0 / h)
            value, derivative = shape(q, limits.wendland)
            weights += load(masses, start) * value
            slopes -= load(masses, start) * q * derivative
        sums = total((weights, slopes))
        weight, slope = sums[0] - excess, float64(sums[1])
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
    along_x = along_y = across_1 = across_2 = across_3 = filled(0.0)
    for start in range(0, count, WIDTH):
        other, r = first_columns(records, chosen, start), load(distances, start)
        x, y, z = separations(tree, slot, other[0], other[1], other[2])
        u, v, w = (
            own[VELOCITY] - other[VELOCITY],
            own[VELOCITY + 1] - other[VELOCITY + 1],
            own[VELOCITY + 2] - other[VELOCITY + 2],
        )
        factor = load(masses, start) * shape(r * (1.0 / h), limits.wendland)[1] / maximum(r, 1e-15)
        divergence -= factor * (u * x + v * y + w * z)
        curl_1 += factor * (v * z - w * y)
        curl_2 += factor * (w * x - u * z)
        curl_3 += factor * (u * y - v * x)
        if len(gas.shear):
            along_x, along_y = along_x - factor * u * x, along_y - factor * v * y
            across_1 += factor * (v * z + w * y)
            across_2 += factor * (w * x + u * z)
            across_3 += factor * (u * y + v * x)
    gas.smoothing[particle], gas.density[particle] = h, NORM * weight / h**3
    gas.energy_per_entropy[particle] = 1.5 * np.cbrt(np.float32(NORM * weight)) ** 2 / h**2
    # Where h is pinned it no longer follows the density. A lone clump has no slope, so f is bounded.
    gas.grad_h[particle] = 3.0 * weight / max(slope, 0.3 * weight) if limits.smallest < h < limits.largest else 1.0
    gradient, scale = total((divergence, curl_1, curl_2, curl_3)), 1.0 / (weight * h)
    gas.divergence[particle] = gradient[0] * scale
    gas.curl[particle] = math.sqrt((gradient[1] * scale) ** 2 + (gradient[2] * scale) ** 2 + (gradient[3] * scale) ** 2)
    if len(gas.shear):
        first, second = total(along_x) - total(divergence) / 3, total(along_y) - total(divergence) / 3
        across = total(across_1) ** 2 + total(across_2) ** 2 + total(across_3) ** 2
        gas.shear[particle] = math.sqrt(first**2 + second**2 + (first + second) ** 2 + across / 2) / (weight * h)
    return True
