"""Solar scales: bracket abundances, and compositions in solar proportions."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gce.arrays import Floats
from gce.nuclides import IN_SPECIES, STABLE, atomic_mass, minor_isotopes, symbol_of
from gce.species import ALPHA, HE, ISOTOPES, METALS, N_SPECIES, OTHER, PRIMORDIAL, SPECIES, H, metallicity

# Atoms per H atom after the Big Bang, in standard nucleosynthesis.
_BIG_BANG = {"H2": 2.6e-5, "He3": 1.0e-5, "Li7": 4.7e-10, "Li": 4.7e-10}


@dataclass(frozen=True)
class SolarScale:
    """The Sun's mass fractions of the 13 species, and of the minor isotopes of every element and isotope it lists.

    `elements` are those that a run follows. They decide the passengers in its compositions, and its ratios.
    """

    fractions: Floats
    minor: dict[str, float] = field(default_factory=dict)
    elements: tuple[str, ...] = ()

    @property
    def z(self) -> float:
        return float(metallicity(self.fractions))

    @cached_property
    def passengers(self) -> tuple[str, ...]:
        """Oxygen and iron come along with any element, so that every ratio is of whole elements."""
        return tuple(
            name for name in dict.fromkeys(self.elements and ("O", "Fe", *self.elements)) if minor_isotopes(name)
        )

    @cached_property
    def sun(self) -> Floats:
        return np.append(self.fractions, [self.minor[name] for name in self.passengers])

    def mixture(self, z: float | str, o_fe: float = 0.0) -> Floats:
        """Gas of metallicity `z` (or "solar"), with every α element `o_fe` dex above solar ratios."""
        return self.mixtures(np.asarray(self.z if z == "solar" else float(z)), np.asarray(o_fe))

    def mixtures(self, z: Floats, o_fe: Floats) -> Floats:
        """For arrays of one shape. Helium follows the line through primordial gas and the Sun."""
        composition = np.tile(self.fractions, (*z.shape, 1))
        composition[..., list(ALPHA)] *= 10.0 ** o_fe[..., None]
        composition[..., METALS] *= (z / metallicity(composition))[..., None]
        composition[..., HE] = PRIMORDIAL[HE] + (self.fractions[HE] - PRIMORDIAL[HE]) * z / self.z
        composition[..., H] = 1.0 - composition[..., HE] - z
        return self.with_passengers(composition)

    def with_passengers(self, species: Floats) -> Floats:
        """Each in its solar ratio to its element's main isotope, or else to `other`, on top of the Big Bang's."""
        if not self.passengers:
            return species
        hosts = [SPECIES.index(IN_SPECIES.get(symbol_of(name), ("other",))[0]) for name in self.passengers]
        hosts = [OTHER if host in (H, HE) else host for host in hosts]
        first = (
            np.array([_BIG_BANG.get(name, 0.0) * atomic_mass(name) / 1.008 for name in self.passengers]) * PRIMORDIAL[H]
        )
        riding = first + (self.sun[N_SPECIES:] - first) * species[..., hosts] / self.fractions[hosts]
        return np.concatenate([species, np.maximum(riding, 0.0)], axis=-1)

    def rescaling(self) -> Floats:
        """The matrix that puts a composition's metals in solar proportions and keeps its H, He and Z."""
        matrix = np.eye(N_SPECIES)
        matrix[METALS, METALS] = (self.fractions[METALS] / self.z)[:, None]
        return matrix

    def entries(self, name: str) -> list[int]:
        """Those of a composition that add up to an element or isotope, as far as it is followed."""
        species = [SPECIES.index(part) for part in IN_SPECIES.get(name, (name,) * (name == "other"))]
        return [*species, N_SPECIES + self.passengers.index(name)] if name in self.passengers else species

    def amount(self, composition: Floats, name: str) -> Floats:
        first, *others = self.entries(name)
        return np.asarray(sum((composition[..., entry] for entry in others), composition[..., first]))

    def whole(self, name: str) -> float:
        """The Sun's mass fraction of an element with all its isotopes, followed or not; 0 if the scale lacks it."""
        main = [SPECIES.index(part) for part in IN_SPECIES.get(name, ())]
        return float(self.fractions[main].sum() + self.minor.get(name, 0.0))

    def as_nuclides(self, name: str, mass: float) -> Floats:
        """A mass of one element or isotope as a composition. An element has its solar mixture of isotopes."""
        amounts, main = np.zeros(len(self.sun)), [SPECIES.index(part) for part in IN_SPECIES.get(name, ())]
        per_solar = mass / self.whole(name) if name != "other" else 0.0
        amounts[main] = per_solar * self.fractions[main]
        amounts[OTHER] = mass - amounts.sum()
        for entry, passenger in enumerate(self.passengers, N_SPECIES):
            if passenger == name or passenger in STABLE.get(name, ()):
                amounts[entry] = per_solar * self.minor[passenger]
            elif symbol_of(name) == passenger and name not in IN_SPECIES:
                amounts[entry] = mass
        return amounts

    def bracket(self, composition: Floats, top: int | str, bottom: int | str = H) -> Floats:
        """[top/bottom], each a name or a species' number: -inf without `top`, and NaN without `bottom`."""
        above, below = (name if isinstance(name, str) else SPECIES[name] for name in (top, bottom))
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.log10(self._over_sun(composition, above) / (divisor := self._over_sun(composition, below)))
        return np.where(divisor > 0, ratio, np.nan)

    def brackets(self, composition: Floats) -> dict[str, Floats]:
        """The ratios that every output table carries: three, and two for each element that is followed."""
        names = [name for name in dict.fromkeys(("O", "Fe", *self.elements)) if name not in ("H", "H1")]
        with np.errstate(divide="ignore", invalid="ignore"):
            hydrogen, *logs = np.log10([self._over_sun(composition, name) for name in ("H", *names)])
            hydrogen, iron = (np.where(log > -np.inf, log, np.nan) for log in (hydrogen, logs[1]))
        columns = {"O_H": logs[0] - hydrogen, "Fe_H": logs[1] - hydrogen, "O_Fe": logs[0] - iron}
        for name, log in zip(names[2:], logs[2:], strict=True):
            columns[f"{name}_H"], columns[f"{name}_Fe"] = log - hydrogen, log - iron
        return columns

    def log_epsilon(self, composition: Floats, name: str) -> Floats:
        """12 + log10 of the number of atoms per H atom."""
        atoms = sum(composition[..., entry] / self._atomic_mass(entry) for entry in self.entries(name))
        with np.errstate(divide="ignore"):
            return np.asarray(12.0 + np.log10(atoms * 1.008 / composition[..., H]))

    def _atomic_mass(self, entry: int) -> float:
        if entry < N_SPECIES:
            return 1.008 if entry == H else ISOTOPES[entry][1]
        return atomic_mass(*minor_isotopes(self.passengers[entry - N_SPECIES]))

    def _over_sun(self, composition: Floats, name: str) -> Floats:
        return self.amount(composition, name) / self.amount(self.sun, name)
