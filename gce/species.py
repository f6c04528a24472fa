"""The 13 species, whose mass fractions sum to 1.

N to Fe are the main isotopes; D counts as H, 3He as He, and `other` holds every remaining metal.
"""

import numpy as np

from gce.arrays import Floats

SPECIES = ("H", "He", "C12", "C13", "N", "O", "Ne", "Mg", "Si", "S", "Ca", "Fe", "other")
N_SPECIES = len(SPECIES)
H, HE, C12, C13, NITROGEN, OXYGEN, NE, MG, SI, SULFUR, CA, FE, OTHER = range(N_SPECIES)
FIRST_METAL = C12
METALS = slice(FIRST_METAL, N_SPECIES)
ALPHA = (OXYGEN, NE, MG, SI, SULFUR, CA)

# Element symbol and mass number of each species but `other`.
ISOTOPES = (
    ("H", 1), ("He", 4), ("C", 12), ("C", 13), ("N", 14), ("O", 16),
    ("Ne", 20), ("Mg", 24), ("Si", 28), ("S", 32), ("Ca", 40), ("Fe", 56),
)  # fmt: skip

PRIMORDIAL: Floats = np.zeros(N_SPECIES)
PRIMORDIAL[[H, HE]] = 0.76, 0.24
PRIMORDIAL.flags.writeable = False


def species_of(symbol: str, mass_number: int) -> int:
    """The species that an isotope counts toward."""
    isotope = (symbol.capitalize(), mass_number)
    if isotope[0] in ("H", "He"):
        return SPECIES.index(isotope[0])
    return ISOTOPES.index(isotope) if isotope in ISOTOPES else OTHER


def metallicity(composition: Floats) -> Floats:
    """Z of compositions along the last axis."""
    return np.asarray(composition[..., METALS].sum(axis=-1))


def total_mass(amounts: Floats) -> Floats:
    """The sum of the species along the last axis. Passengers, which follow them, are already a part of it."""
    return np.asarray(amounts[..., :N_SPECIES].sum(axis=-1))
