"""A simulation's log: its budgets of energy and of each species, a row for each global step."""

import numpy as np

from gce.arrays import Floats
from gce.chemistry.budget import budget_error
from gce.cosmo.background import Background
from gce.cosmo.snapshot import STAR
from gce.cosmo.state import SUBSTEPS, UPDATES, Baryons, Bodies, State
from gce.machine.compiled import leaf
from gce.species import SPECIES


def entry_names(passengers: tuple[str, ...]) -> tuple[str, ...]:
    return (*SPECIES, *(f"minor_{name}" for name in passengers))


def record(state: State, background: Background, passengers: tuple[str, ...] = ()) -> None:
    """Append the present row. Energies are physical and peculiar, and masses are in code units.

    The cosmic energy equation (Layzer 1963; Irvine 1961) keeps a(K + U + W) + ∫(K + U) da + ∫a dL constant,
    where L is what cooling and star formation remove, less what feedback adds.
    In a static box that is the total energy.
    """
    bodies, baryons, a = state.bodies, state.baryons, background.scale(state.moment)
    is_gas, masses = bodies.kind[: state.baryon_count] != STAR, bodies.mass[: state.baryon_count]
    names = entry_names(passengers)
    sums = np.zeros((4, len(names)))
    _species_sums(bodies, baryons, sums)
    totals = {
        "gas_mass": masses[is_gas].sum(),
        "stellar_mass": masses[~is_gas].sum(),
        "formed": baryons.formed.sum(),
        "kinetic": np.einsum("i,ij,ij->", bodies.mass, bodies.velocity, bodies.velocity) / (2 * a**2),
        "thermal": (masses * baryons.entropy * state.gas.energy_per_entropy)[is_gas].sum() / a**2,
        "potential": np.einsum("i,i->", bodies.mass, state.field.potential) / (2 * a),
    }
    sums, (removed, *summed) = state.ranks.sum(sums), state.ranks.sum([baryons.removed.sum(), *totals.values()])
    row = {"time": float(background.time(state.moment)), "a": a, **dict(zip(totals, summed, strict=True))}
    row |= {"substeps": state.tallies[SUBSTEPS], "updates": state.tallies[UPDATES]}
    row |= {f"gas_{name}": mass for name, mass in zip(names, sums[2], strict=True)}
    row |= {f"all_{name}": mass for name, mass in zip(names, sums[0], strict=True)}
    first, last = (state.history[0], state.history[-1]) if state.history else (row, row)
    moving, before = row["kinetic"] + row["thermal"], last["kinetic"] + last["thermal"]
    row["expansion_work"] = last.get("expansion_work", 0.0) + (moving + before) / 2 * (a - last["a"])
    row["conserved"] = a * (moving + row["potential"]) + row["expansion_work"] + removed
    scale = a * max(abs(row["potential"]), moving)
    row["energy_error"] = (row["conserved"] - first["conserved"]) / scale if scale > 0 else 0.0
    initial = np.array([first[f"all_{name}"] for name in names])
    row["mass_error"] = budget_error(initial, state.produced, sums[0])
    state.history.append({name: float(value) for name, value in row.items()})


@leaf
def _species_sums(bodies: Bodies, baryons: Baryons, sums: Floats) -> None:
    """Row 0: all baryons and their waiting yields. Row 2: all but stars. Rows 1 and 3 hold Kahan's compensations."""
    for particle in range(len(baryons.entropy)):
        for row in range(0, 3 if bodies.kind[particle] != STAR else 1, 2):
            for i in range(sums.shape[1]):
                fraction = baryons.composition[particle, i] + (baryons.waiting[particle, i] if row == 0 else 0.0)
                term = bodies.mass[particle] * fraction - sums[row + 1, i]
                total = sums[row, i] + term
                sums[row + 1, i], sums[row, i] = (total - sums[row, i]) - term, total
