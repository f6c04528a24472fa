"""What dense gas does, in cgs: its effective equation of state, and the rate at which it forms stars."""

import math
from typing import NamedTuple

import numpy as np

from gce.arrays import Floats
from gce.constants import GYR, KPC, NEWTON, SOLAR_MASS
from gce.cooling.arrays import log_rate_grid
from gce.cooling.rates import CoolingTable
from gce.cooling.thermal import ENERGY_PER_KELVIN, cooling_time
from gce.machine.compiled import inlined
from gce.species import PRIMORDIAL

NODES_PER_DEX, _DECADES = 20, 8
# Springel & Hernquist's (2003) parameters, as IllustrisTNG sets them: A₀, T_SN, and the clouds' temperature.
_EVAPORATION, _SUPERNOVA_KELVIN, _CLOUD_KELVIN = 573.0, 5.73e7, 1e3
_IONISED, _NEUTRAL = ENERGY_PER_KELVIN / 0.588, ENERGY_PER_KELVIN / 1.22  # u/T of primordial gas
_SURFACE_UNIT = SOLAR_MASS / (KPC / 1e3) ** 2
_RATE_UNIT = SOLAR_MASS / (GYR / 1e9) / KPC**2


class DenseGas(NamedTuple):
    threshold: float  # g/cm³
    least_comoving: float  # in code units: the early universe is dense everywhere, and has no interstellar gas
    energies: Floats  # u from the threshold up, NODES_PER_DEX in density; empty without an equation of state


class Formation(NamedTuple):
    enabled: bool
    by_pressure: bool
    efficiency: float  # of the paper's law
    waits_for_cooling: bool  # likewise
    amplitude: float  # Σ_SFR in Msun/yr/kpc² at 1 Msun/pc²
    slope: float


def two_phase_energies(table: CoolingTable, stiffness: float) -> Floats:
    """u = q u_eff + (1 - q) u(1e4 K), for the cold clouds in supernova-heated gas of Springel & Hernquist (2003).

    u_eff = (1 - x) u_hot + x u_cloud, with u_hot = u_SN/(1 + A) + u_cloud and A = A₀ (ρ/ρ_th)^-0.8. The clouds' share
    obeys x/(1 - x)² = y ∝ √ρ Λ(u_hot), and the factor in y is the one that gives 1e4 K at the threshold.
    """
    density = np.logspace(0, _DECADES, _DECADES * NODES_PER_DEX + 1)
    cloud, warm = _NEUTRAL * _CLOUD_KELVIN, _IONISED * 1e4
    hot = _IONISED * _SUPERNOVA_KELVIN / (1 + _EVAPORATION * density**-0.8) + cloud
    cooling = 10 ** log_rate_grid(table, PRIMORDIAL[None].copy(), np.log10(hot / _IONISED))[0][0]
    at_threshold = (hot[0] - warm) / (hot[0] - cloud)
    y = at_threshold / (1 - at_threshold) ** 2 * np.sqrt(density) * cooling / cooling[0]
    hot_share = 2 / (1 + np.sqrt(1 + 4 * y))
    return np.asarray(stiffness * (cloud + hot_share * (hot - cloud)) + (1 - stiffness) * warm)


@inlined
def is_dense(dense: DenseGas, comoving: float, density_cgs: float) -> bool:
    return comoving * density_cgs > dense.threshold and comoving > dense.least_comoving


@inlined
def effective_energy(dense: DenseGas, density: float) -> float:
    position = min(NODES_PER_DEX * math.log10(density / dense.threshold), len(dense.energies) - 1.0)
    node = min(int(position), len(dense.energies) - 2)
    return float(dense.energies[node] + (position - node) * (dense.energies[node + 1] - dense.energies[node]))


@inlined
def formation_rate(
    law: Formation, dense: DenseGas, table: CoolingTable, density: float, energy: float, composition: Floats
) -> float:
    """The share of dense gas that turns into stars in a second.

    The paper's is c/max(t_dyn, t_cool) (its section 2.1). The pressure law of Schaye & Dalla Vecchia (2008) is
    A Σ^(n - 1) with Σ = √(γP/G), the surface density of a self-gravitating layer, and so gives Σ_SFR = A Σ^n.
    """
    if law.by_pressure:
        pressure = 2 / 3 * density * (effective_energy(dense, density) if len(dense.energies) else energy)
        surface = math.sqrt(5 / 3 * pressure / NEWTON) / _SURFACE_UNIT
        return float(law.amplitude * (_RATE_UNIT / _SURFACE_UNIT) * surface ** (law.slope - 1.0))
    if law.waits_for_cooling:
        return min(free_fall_rate(law, density), law.efficiency / cooling_time(table, energy, density, composition))
    return free_fall_rate(law, density)


@inlined
def free_fall_rate(law: Formation, density: float) -> float:
    return law.efficiency * math.sqrt(4 * math.pi * NEWTON * density)
