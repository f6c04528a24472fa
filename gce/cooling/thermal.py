"""Temperature, specific energy and the cooling step, in cgs.

ln u is linear in ln T between nodes 0.05 dex apart. Λ_N is then a power law in u between them, and
du/dt = -Λ_N ρ has an exact solution for any Δt (as in Townsend 2009).
"""

import math

import numpy as np

from gce.arrays import Floats
from gce.constants import ATOMIC_MASS, BOLTZMANN
from gce.cooling.rates import LOG_T_MAX, LOG_T_MIN, CoolingTable, rate
from gce.machine.compiled import inlined, leaf
from gce.species import HE, H

SPACING = 0.05
LAST = round((LOG_T_MAX - LOG_T_MIN) / SPACING)
_NODE_TEMPERATURES = 10.0 ** np.linspace(LOG_T_MIN, LOG_T_MAX, LAST + 1)
ENERGY_PER_KELVIN = 1.5 * BOLTZMANN / ATOMIC_MASS  # u = this × T/μ
_PRIMORDIAL_HELIUM = 0.064  # atoms per H atom in Sutherland & Dopita (1993)


def free_particles(electrons: Floats) -> Floats:
    """`CoolingTable.particles`, from the electrons per H atom of primordial gas at each node.

    Hydrogen ionises first. Metals are taken to have mass 17, and to lose electrons in step with helium.
    """
    hydrogen, helium = np.minimum(electrons, 1.0), np.maximum(electrons - 1.0, 0.0) / _PRIMORDIAL_HELIUM
    return np.column_stack([(1 + hydrogen) / 1.008, (1 + helium) / 4.0026, 1 / 17 + helium / 4])


@inlined
def node_energy(table: CoolingTable, node: int, composition: Floats) -> float:
    x, y, particles = composition[H], composition[HE], table.particles[node]
    per_mass = particles[0] * x + particles[1] * y + particles[2] * (1.0 - x - y)
    return float(ENERGY_PER_KELVIN * _NODE_TEMPERATURES[node] * per_mass)


@leaf
def energy(table: CoolingTable, temperature: float, composition: Floats) -> float:
    position = (math.log10(temperature) - LOG_T_MIN) / SPACING
    if not 0.0 < position < LAST:
        edge = LAST if position > 0.0 else 0
        return float(node_energy(table, edge, composition) * temperature / _NODE_TEMPERATURES[edge])
    node = int(position)
    low, high = node_energy(table, node, composition), node_energy(table, node + 1, composition)
    return float(low * (high / low) ** (position - node))


@inlined
def _node_below(table: CoolingTable, u: float, composition: Floats) -> int:
    """The last node whose energy is below u, which is above that of node 0."""
    if u <= node_energy(table, 1, composition):
        return 0
    # Fully ionised gas of this energy would be the coolest.
    node = int(min(max(LAST + math.log10(u / node_energy(table, LAST, composition)) / SPACING - 1e-6, 0.0), LAST))
    while node < LAST and node_energy(table, node + 1, composition) < u:
        node += 1
    return node


@leaf
def temperature(table: CoolingTable, u: float, composition: Floats) -> float:
    coolest = node_energy(table, 0, composition)
    if not u > coolest:
        return float(_NODE_TEMPERATURES[0] * u / coolest)
    node = _node_below(table, u, composition)
    low = node_energy(table, node, composition)
    if node == LAST:
        return float(_NODE_TEMPERATURES[LAST] * u / low)
    fraction = math.log(u / low) / math.log(node_energy(table, node + 1, composition) / low)
    return float(_NODE_TEMPERATURES[node] * 10.0 ** (SPACING * fraction))


@leaf
def cool(table: CoolingTable, u: float, density: float, duration: float, composition: Floats) -> tuple[float, bool]:
    """u after du/dt = -Λ_N(u) ρ for `duration` (Townsend 2009), down to 1e4 K; and whether ζ's floor acted."""
    if not u > node_energy(table, 0, composition):
        return u, False
    node = _node_below(table, u, composition)
    upper_rate, floored = rate(table, LOG_T_MIN + SPACING * min(node + 1, LAST), composition)
    while node >= 0:
        low, lower_rate = node_energy(table, node, composition), rate(table, LOG_T_MIN + SPACING * node, composition)[0]
        power = 0.5
        if node < LAST:
            power = 1.0 - math.log(upper_rate / lower_rate) / math.log(node_energy(table, node + 1, composition) / low)
        power = power if abs(power) > 1e-9 else 1e-9
        timescale = low / (lower_rate * density)
        to_node = timescale * math.expm1(power * math.log(u / low)) / power
        if to_node > duration:
            return min(low * math.exp(math.log1p(power * (to_node - duration) / timescale) / power), u), floored
        u, duration, upper_rate, node = low, duration - to_node, lower_rate, node - 1
    return u, floored


@leaf
def cooling_time(table: CoolingTable, u: float, density: float, composition: Floats) -> float:
    """u/|du/dt|, with the rate taken at no less than 1e4 K."""
    log_t = max(math.log10(temperature(table, u, composition)), LOG_T_MIN)
    return u / (rate(table, log_t, composition)[0] * density)
