"""SPH's pressure forces in the entropy form, its viscosity and conduction, and the steps that they allow."""

import math
from typing import NamedTuple

import numpy as np
from numba import uint32

from gce.arrays import Array, Floats
from gce.dynamics.neighbours import CHOSEN, MEMBERS, choose, largest_reach, list_members, search_around
from gce.dynamics.sph import (
    DENSITY,
    MASS,
    PRESSURE,
    SHEAR_LIMIT,
    SMOOTHING,
    SOUND,
    STEP,
    TINY,
    VELOCITY,
    Borrowed,
    Gas,
    separations,
    with_borrowed,
)
from gce.dynamics.sph_kernels import NORM, shape
from gce.dynamics.tree import Tree
from gce.machine.bits import highest_power_of_two
from gce.machine.compiled import inlined
from gce.machine.lane_memory import append, columns, load, store
from gce.machine.lanes import WIDTH, any_lane, filled, inverse_root, lane_numbers, largest, maximum, minimum, total
from gce.machine.primitives import atomic_add, atomic_min
from gce.machine.teamwork import Team, shared_loop

STEP_RATIO = 4.0  # between neighbours' time steps, at most (Saitoh & Makino 2009)
NOT_WOKEN = np.iinfo(np.int32).max
_LEAST_SWITCH = 0.05
_SWITCH_DECAY = 0.05  # in each sound crossing of the kernel
_ENERGY_PER_SOUND = 0.9  # u/c²


class Scheme(NamedTuple):
    wendland: bool
    viscosity: float
    conduction: float
    courant: float


class Steps(NamedTuple):
    """`wake` takes, by record, the bits of a float32 limit from neighbours, and `woken` lists those that have one."""

    wanted: Floats  # by particle
    wake: Array
    woken: Array
    woken_count: Array  # of one entry


@inlined
def switched(before: float, h: float, sound: float, steepening: float, elapsed: float) -> float:
    """The share of the viscosity to use: S/(c² + S) at once, with S = h² max(-d(∇·v)/dt, 0), and a slow decay to it.

    This is the switch of Cullen & Dehnen (2010) in the form of Borrow et al. (2022). `steepening` is -d(∇·v)/dt.
    """
    shock = h * h * max(steepening, 0.0)
    wanted, decay = max(shock / (sound * sound + shock), _LEAST_SWITCH), _SWITCH_DECAY * elapsed * sound / h
    return max(wanted, (before + wanted * decay) / (1.0 + decay))


@shared_loop(1)
def find_forces(
    first: int, end: int, thread: int, tree: Tree, groups: Array, active: Array, records: Array, borrowed: Borrowed,
    scheme: Scheme, hubble: float, tick_length: float, gas: Gas, steps: Steps, team: Team,
) -> int:  # fmt: skip
    """For the active particles: acceleration, heating, a shorter step if need be, and calls to wake up.

    dv_a/dt = -Σ_b m_b [f_a P_a/ρ_a² ∇W(h_a) + f_b P_b/ρ_b² ∇W(h_b) + Π_ab ∇W] (Springel & Hernquist 2002), with
    Π = -α v_sig w/2ρ (Monaghan 1997) times Balsara's (1995) limiter. Conduction (Price 2008) adds
    du_a/dt = -α_u Σ_b m_b/ρ |w| (u_a - u_b) |∇W|. Both act only on pairs that approach, at the speed |w|, so gas at
    rest in a potential, or in the Hubble flow, conducts nothing. `hubble` is a²H. Return the number of pair tests.

    Given a `tick_length`, steps are powers of two of it, and a neighbour is not told of a limit that gives the same.
    """
    ints, floats, their_steps, work = team.ints[thread], team.floats[thread], team.floats[thread, 4], 0
    chosen, courant = ints[CHOSEN], scheme.courant
    for row in range(first, end):
        group, before = groups[row], work
        members = ints[MEMBERS, : list_members(tree, group, active, ints)]
        if not len(members):
            continue
        search = search_around(tree, members, largest_reach(tree, members), True)
        search, candidates = with_borrowed(tree, borrowed, row, records, search, ints, floats)
        for slot in members.view(np.uint32):
            particle = uint32(tree.order[slot])
            count = choose(tree, search, slot, tree.reach[slot], candidates, ints, floats)
            work += candidates + 8 * count
            signal, shortest = _push(tree, slot, records, chosen, count, scheme, hubble, gas, their_steps)
            h, push = gas.smoothing[particle], gas.acceleration[particle]
            strength = math.sqrt(push[0] ** 2 + push[1] ** 2 + push[2] ** 2)
            step = min(steps.wanted[particle], 2.0 * courant * h / signal, 2.0 * courant * math.sqrt(h / strength))
            steps.wanted[particle] = min(step, STEP_RATIO * shortest)
            limit = too_long = np.float32(STEP_RATIO * step)
            if tick_length:
                ticks = 2 * highest_power_of_two(STEP_RATIO * step / tick_length)
                too_long = np.float32(ticks * tick_length * (1 - 1e-6))
            for start in range(0, count, WIDTH):
                slow = (load(their_steps, start) > too_long) & (lane_numbers() < count - start)
                if any_lane(slow):
                    for entry in range(start, append(chosen, start, load(chosen, start), slow)):
                        other = chosen[entry]
                        if atomic_min(steps.wake, other, limit.view(np.int32)) == NOT_WOKEN:
                            steps.woken[atomic_add(steps.woken_count, 0, 1)] = other
        tree.work[group] += work - before
    return work


@inlined
def _push(
    tree: Tree, slot: int, records: Array, chosen: Array, count: int, scheme: Scheme, hubble: float, gas: Gas,
    their_steps: Array,
) -> tuple[float, float]:  # fmt: skip
    """Sum one particle's pair forces. Return the fastest signal, and the shortest of its neighbours' steps."""
    own, particle = records[slot], uint32(tree.order[slot])
    per_h = 1.0 / own[SMOOTHING]
    along_x = along_y = along_z = heating = signal = filled(0.0)
    shortest = filled(np.inf)
    for start in range(0, count, WIDTH):
        other = columns(records, chosen, start)
        x, y, z = separations(tree, slot, other[0], other[1], other[2])
        squared = x * x + y * y + z * z
        per_r = inverse_root(maximum(squared, TINY))
        r, their_per_h = squared * per_r, 1.0 / other[SMOOTHING]
        their_per_area = their_per_h * their_per_h
        own_slope = shape(r * per_h, scheme.wendland)[1] * per_h**4
        their_slope = shape(r * their_per_h, scheme.wendland)[1] * their_per_area * their_per_area
        u, v, w = (
            own[VELOCITY] - other[VELOCITY],
            own[VELOCITY + 1] - other[VELOCITY + 1],
            own[VELOCITY + 2] - other[VELOCITY + 2],
        )
        approach = minimum((u * x + v * y + w * z) * per_r + hubble * r, 0.0)
        speed = own[SOUND] + other[SOUND] - 3.0 * approach
        limiter = (own[SHEAR_LIMIT] + other[SHEAR_LIMIT]) * (-0.25 * scheme.viscosity)
        viscous = limiter * speed * approach * (own_slope + their_slope) / (own[DENSITY] + other[DENSITY])
        # The particle itself, which also pads the list, has no separation and adds nothing.
        push = other[MASS] * (own[PRESSURE] * own_slope + other[PRESSURE] * their_slope + viscous)
        along_x -= push * (x * per_r)
        along_y -= push * (y * per_r)
        along_z -= push * (z * per_r)
        heating += other[MASS] * viscous * approach
        if scheme.conduction:
            warmer = (other[SOUND] * other[SOUND] - own[SOUND] * own[SOUND]) * (
                2 * _ENERGY_PER_SOUND * scheme.conduction
            )
            heating += other[MASS] * warmer * approach * (own_slope + their_slope) / (own[DENSITY] + other[DENSITY])
        signal, shortest = maximum(signal, speed), minimum(shortest, other[STEP])
        store(their_steps, start, other[STEP])
    sums, extremes = total((along_x, along_y, along_z, heating)), largest((signal, 0.0 - shortest))
    for axis in range(3):
        gas.acceleration[particle, axis] = NORM * sums[axis]
    gas.heating[particle] = NORM / 2 * sums[3]
    return extremes[0], -extremes[1]
