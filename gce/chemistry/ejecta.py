"""What a star particle ejects between two ages, and how that enters the gas. Every model calls these."""

import math

from gce.arrays import Floats
from gce.machine.compiled import inlined, leaf
from gce.machine.products import product_adder
from gce.species import FIRST_METAL, N_SPECIES
from gce.stars.response import AGES_PER_DEX, FIRST_AGE, N_OUTPUTS, Ejecta, Response

# A node of a table, and the weight of the one after it.
Between = tuple[int, float]
_AGES_PER_E_FOLD = AGES_PER_DEX / math.log(10.0)
_add_product, _add_row = product_adder(N_SPECIES, N_OUTPUTS), product_adder(1, N_OUTPUTS)


@leaf
def species_total(amounts: Floats) -> float:
    total = 0.0
    for i in range(N_SPECIES):
        total += amounts[i]
    return total


@leaf
def metal_total(amounts: Floats) -> float:
    total = 0.0
    for i in range(FIRST_METAL, N_SPECIES):
        total += amounts[i]
    return total


@leaf
def locate_metallicity(response: Response, composition: Floats) -> Between:
    nodes, z = response.metallicities, metal_total(composition)
    node = 0
    while node < len(nodes) - 2 and z >= nodes[node + 1]:
        node += 1
    return node, min(max((z - nodes[node]) / (nodes[node + 1] - nodes[node]), 0.0), 1.0)


@leaf
def locate_age(ages: Floats, age: float) -> Between:
    node = 0 if age < FIRST_AGE else min(1 + int(_AGES_PER_E_FOLD * math.log(age * (1 / FIRST_AGE))), len(ages) - 2)
    return node, min(max((age - ages[node]) / (ages[node + 1] - ages[node]), 0.0), 1.0)


@leaf
def returned_fraction(response: Response, z: Between, age: float) -> float:
    """E(t) = ∫Φ(M) (1 - M_r/M) dM over the stars that have died, plus the SN Ia (the paper's section 2.3)."""
    if age <= 0.0:
        return 0.0
    (row, up), (column, right), table = z, locate_age(response.ages, age), response.returned
    low = table[row, column] + right * (table[row, column + 1] - table[row, column])
    high = table[row + 1, column] + right * (table[row + 1, column + 1] - table[row + 1, column])
    return float(low + up * (high - low))


@inlined
def add_outputs(out: Floats, table: Ejecta, node: int, age: Between, birth: Floats, mass: float, scale: float) -> None:
    """Add `scale` times the outputs of `mass` of stars at one node in Z. `birth` is their mass in each species."""
    (column, right), made, kept = age, table.made, table.kept
    _add_product(out, table.mixed, node, column, right, birth, scale)
    _add_row(out, made, node, column, right, mass, scale)
    if kept.shape[2]:
        early, late, rest, riding = scale * (1.0 - right), scale * right, out[N_OUTPUTS:], out[N_SPECIES:]
        lower, upper = made[node, column, N_OUTPUTS:], made[node, column + 1, N_OUTPUTS:]
        for k in range(len(rest)):
            rest[k] += mass * early * lower[k] + mass * late * upper[k]
        lower, upper, born = kept[node, column], kept[node, column + 1], birth[N_SPECIES:]
        for k in range(len(lower)):
            riding[k] += born[k] * (early * lower[k] + late * upper[k])


@leaf
def look_up(table: Ejecta, ages: Floats, z: Between, age: float, composition: Floats, out: Floats) -> None:
    """Σ_j q_ij(Z, age) X_j (the paper's section 2.3). With `Response.outputs`, all that one Msun has ejected."""
    for i in range(len(out)):
        out[i] = 0.0
    if age > 0.0:
        (node, up), when = z, locate_age(ages, age)
        add_outputs(out, table, node, when, composition, 1.0, 1.0 - up)
        add_outputs(out, table, node + 1, when, composition, 1.0, up)


@leaf
def spread_yields(before: Floats, after: Floats, composition: Floats, out: Floats) -> None:
    """The paper's scheme: ΔX_i = ∫p_i dt / [1 - E(t)], from the cumulative ejecta at two ages.

    The divisor makes up for the particles that have already turned back into gas. The species' yields sum to zero.
    """
    earlier = species_total(before)
    returned = species_total(after) - earlier
    for i in range(len(composition)):
        out[i] = (after[i] - before[i] - returned * composition[i]) / (1.0 - earlier)


@leaf
def returned_composition(before: Floats, after: Floats, out: Floats) -> None:
    """The scheme of Lia, Portinari & Carraro (2002): a returning particle has X_i = ∫e_i dt / ∫e dt."""
    for i in range(len(out)):
        out[i] = after[i] - before[i]
    returned = species_total(out)
    for i in range(len(out)):
        out[i] /= returned


@leaf
def hold_back(available: Floats, share: float, incoming: Floats, waiting: Floats) -> None:
    """Offer `waiting` again with `incoming`, and cut that so that share × available + incoming is not negative.

    What is cut waits. It is balanced by holding back part of the positive species, so the mass that arrives
    stays the same and the species in `waiting` sum to zero.
    """
    shortfall, positive = 0.0, 0.0
    for i in range(len(available)):
        offered = incoming[i] + waiting[i]
        incoming[i] = max(offered, -share * available[i])
        waiting[i] = offered - incoming[i]
        if i < N_SPECIES:
            shortfall -= waiting[i]
            positive += max(offered, 0.0)
    if shortfall > 0.0 and positive > 0.0:
        held = min(shortfall / positive, 1.0)
        for i in range(N_SPECIES):
            if incoming[i] > 0.0:
                waiting[i] = held * incoming[i]
                incoming[i] -= waiting[i]


@leaf
def deliver(gas: Floats, incoming: Floats, waiting: Floats) -> None:
    """Add signed `incoming` to `gas`; whatever would make a species negative waits for a later delivery."""
    hold_back(gas, 1.0, incoming, waiting)
    for i in range(len(gas)):
        gas[i] += incoming[i]
