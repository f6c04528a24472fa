"""Solar scales: bracket abundances, and compositions in solar proportions."""

from dataclasses import dataclass, field

import numpy as np

from gce.arrays import Floats
from gce.species import (
    ALPHA,
    C12,
    C13,
    FE,
    HE,
    ISOTOPES,
    METALS,
    N_SPECIES,
    OXYGEN,
    PRIMORDIAL,
    H,
    metallicity,
)


@dataclass(frozen=True)
class SolarScale:
    """The Sun's mass fractions of the 13 species, and of the minor isotopes of every element and isotope it lists."""

    fractions: Floats
    minor: dict[str, float] = field(default_factory=dict)

    @property
    def z(self) -> float:
        return float(metallicity(self.fractions))

    def mixture(self, z: float | str, o_fe: float = 0.0) -> Floats:
        """Gas of metallicity `z` (or "solar"), with every α element `o_fe` dex above solar ratios.

        Helium follows the line through primordial gas and the Sun.
        """
        z = self.z if z == "solar" else float(z)
        composition = self.fractions.copy()
        composition[list(ALPHA)] *= 10.0**o_fe
        composition[METALS] *= z / metallicity(composition)
        composition[HE] = PRIMORDIAL[HE] + (self.fractions[HE] - PRIMORDIAL[HE]) * z / self.z
        composition[H] = 1.0 - composition[HE] - z
        return composition

    def rescaling(self) -> Floats:
        """The matrix that puts a composition's metals in solar proportions and keeps its H, He and Z."""
        matrix = np.eye(N_SPECIES)
        matrix[METALS, METALS] = (self.fractions[METALS] / self.z)[:, None]
        return matrix

    def bracket(self, composition: Floats, top: int, bottom: int = H) -> Floats:
        """[top/bottom]: -inf without `top`, and NaN without either."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = composition[..., top] / composition[..., bottom]
            return np.asarray(np.log10(ratio * self.fractions[bottom] / self.fractions[top]))

    def brackets(self, composition: Floats) -> dict[str, Floats]:
        """The three ratios that every output table carries."""
        return {
            "O_H": self.bracket(composition, OXYGEN),
            "Fe_H": self.bracket(composition, FE),
            "O_Fe": self.bracket(composition, OXYGEN, FE),
        }


def log_epsilon(composition: Floats, species: int) -> Floats:
    """12 + log10 of the number of atoms per H atom. Carbon counts both isotopes."""
    members = (C12, C13) if species == C12 else (species,)
    atoms = sum(composition[..., member] / ISOTOPES[member][1] for member in members)
    with np.errstate(divide="ignore"):
        return np.asarray(12.0 + np.log10(atoms * 1.008 / composition[..., H]))
