"""Cooling rates Λ_N = Λ/ρ² in erg cm³ s⁻¹ g⁻², so that du/dt = -Λ_N ρ (the paper's section 3)."""

import math
from typing import NamedTuple

from gce.arrays import Floats
from gce.machine.compiled import inlined
from gce.species import FIRST_METAL, N_SPECIES

LOG_T_MIN, LOG_T_MAX = 4.0, 8.5
_LN_10 = math.log(10.0)
_ROUNDING = 1e-13


class CoolingTable(NamedTuple):
    """Rows are evenly spaced from LOG_T_MIN to LOG_T_MAX. Total-Z cooling is the case of all coefficients 1."""

    coefficients: Floats  # [row, species]: ζ = c·X
    floor: Floats  # by row: ζ is at least this times Z; -inf where there is no floor
    offset: Floats  # ζ_N = (ζ - offset) × scale
    scale: Floats
    nodes: Floats  # increasing values of ζ_N, from 0
    rates: Floats  # [row, node]
    particles: Floats  # [0.05 dex in T, (X, Y, Z)]: free particles per atomic mass unit


@inlined
def normalised_zeta(table: CoolingTable, row: int, composition: Floats) -> tuple[float, bool]:
    """ζ_N = (c·X - ζ_0) ζ_1 (the paper's section 3 and Table 1), and whether the floor set it."""
    zeta = z = 0.0
    for i in range(N_SPECIES):
        zeta += table.coefficients[row, i] * composition[i]
        z += composition[i] if i >= FIRST_METAL else 0.0
    floored = z > 0.0 and zeta < table.floor[row] * z
    if floored:
        zeta = table.floor[row] * z
    return max((zeta - table.offset[row]) * table.scale[row], 0.0), floored


@inlined
def row_rate(table: CoolingTable, row: int, composition: Floats) -> tuple[float, bool]:
    zeta, floored = normalised_zeta(table, row, composition)
    return _rate_at_zeta(table, row, zeta), floored


@inlined
def metal_rate(table: CoolingTable, row: int, composition: Floats) -> tuple[float, bool]:
    """A row's Λ_N less that of the same hydrogen and helium alone, and whether the floor acted."""
    total, floored = row_rate(table, row, composition)
    bare = 0.0
    for i in range(FIRST_METAL):
        bare += table.coefficients[row, i] * composition[i]
    bare = (bare - table.offset[row]) * table.scale[row]
    return max(total - (_rate_at_zeta(table, row, bare) if bare > 0.0 else table.rates[row, 0]), 0.0), floored


@inlined
def _rate_at_zeta(table: CoolingTable, row: int, zeta: float) -> float:
    """Λ_N is linear in ζ_N between nodes, and goes on rising beyond the last."""
    nodes, node = table.nodes, 0
    for inner in range(1, len(nodes) - 1):
        node += zeta >= nodes[inner]
    low, high = table.rates[row, node], table.rates[row, node + 1]
    if zeta > nodes[node + 1] and high < low:
        return float(high)
    return float(low + (high - low) * (zeta - nodes[node]) / (nodes[node + 1] - nodes[node]))


@inlined
def rate(table: CoolingTable, log_t: float, composition: Floats) -> tuple[float, bool]:
    """Λ_N, and whether the floor acted. It is 0 below 1e4 K, and ∝ √T above the table.

    The coefficients flip sign from row to row, so it is the two rows' rates that are interpolated.
    """
    last = len(table.scale) - 1
    if not log_t >= LOG_T_MIN:
        return 0.0, False
    if log_t >= LOG_T_MAX:
        value, floored = row_rate(table, last, composition)
        return value * math.exp(0.5 * _LN_10 * (log_t - LOG_T_MAX)), floored
    position = (log_t - LOG_T_MIN) * (last / (LOG_T_MAX - LOG_T_MIN))
    row = min(int(position), last - 1)
    # The cooling step asks only for rows, and for the points halfway between them.
    weight = position - row
    if not _ROUNDING < weight < 1.0 - _ROUNDING:
        return row_rate(table, row + (weight > 0.5), composition)
    low, low_floored = row_rate(table, row, composition)
    high, high_floored = row_rate(table, row + 1, composition)
    rise = math.sqrt(high / low) if abs(weight - 0.5) < _ROUNDING else math.exp(weight * math.log(high / low))
    return low * rise, low_floored if weight < 0.5 else high_floored
