"""What one star ejects, at any mass and metallicity, by the way it dies."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gce.arrays import Floats
from gce.species import N_SPECIES
from gce.stars.response import MASSIVE_DEAD, N_OUTPUTS, SNII_COUNT, Ejecta
from gce.stars.yields import MAX_STELLAR_MASS, StellarModels, bracketing, neighbours

_MATRIX = N_SPECIES * N_OUTPUTS
# Increasing masses, and for each a row that holds the three arrays of an Ejecta side by side.
_Curve = tuple[Floats, Floats]


@dataclass(frozen=True)
class Fate:
    """`ejecta` is in Msun by [z, node], and linear between the `masses`."""

    masses: Floats
    ejecta: Ejecta


@dataclass(frozen=True)
class YieldSet:
    """Results are linear in Z between the tables' metallicities, and held outside them."""

    agb: StellarModels
    snii: StellarModels
    winds: StellarModels | None
    snii_min_mass: float
    passengers: tuple[str, ...]

    def fates(self, metallicities: Floats) -> tuple[Fate, Fate, Fate]:
        """Of AGB stars, of massive stars as their table has them, and of those that only collapse."""
        light, heavy, collapsed = [], [], []
        for z in metallicities:
            lows = [(weight, self._agb[low]) for low, weight in neighbours(z, self.agb.metallicities)]
            light.append([(weight, _held_to(curve, MAX_STELLAR_MASS)) for weight, curve in lows])
            heavy.append(self._massive(lows, self.snii, self._snii, z))
            collapsed.append(self._massive([], self.winds, self._winds, z) if self.winds else [(0.0, lows[0][1])])
        return _fate(light, massive=False), _fate(heavy, massive=True, explodes=True), _fate(collapsed, massive=True)

    def _massive(
        self, lows: list[tuple[float, _Curve]], models: StellarModels, curves: list[_Curve], z: float
    ) -> list[tuple[float, _Curve]]:
        """Between the lightest SN II and the table's first model, ejecta are interpolated from an AGB star's."""
        joined = []
        for high, high_weight in neighbours(z, models.metallicities):
            masses, rows = curves[high]
            for low_weight, curve in lows or [(1.0, (np.zeros(1), 0.0 * rows[:1]))]:
                light, light_rows = _held_to(curve, self.snii_min_mass) if lows else curve
                below = light < masses[0]
                lighter = light_rows[below]
                lighter[:, _MATRIX + N_OUTPUTS + len(self.passengers) + SNII_COUNT] = 1.0
                joined.append((low_weight * high_weight, (np.append(light[below], masses), np.vstack([lighter, rows]))))
        return joined

    @cached_property
    def _agb(self) -> list[_Curve]:
        curves = []
        for models in map(self.agb.at, self.agb.metallicities):
            masses, rows = _curve(models, self.passengers)
            # Lighter stars leave the lightest model's remnant, so their ejecta fall to zero at its mass.
            lightest = np.clip(models.remnant[0], 0.0, 0.999 * masses[0])
            curves.append((np.insert(masses, 0, lightest), np.insert(rows, 0, 0.0, axis=0)))
        return curves

    @cached_property
    def _snii(self) -> list[_Curve]:
        return [_curve(self.snii.at(z).extrapolated(), self.passengers) for z in self.snii.metallicities]

    @cached_property
    def _winds(self) -> list[_Curve]:
        assert self.winds is not None
        return [_curve(self.winds.at(z).extrapolated(), self.passengers) for z in self.winds.metallicities]


def snia_outputs(models: StellarModels, metallicities: Floats, passengers: Sequence[str]) -> Floats:
    """[z, output] of one supernova, whatever its progenitor's composition."""
    none = np.zeros(len(models.z))
    rows = np.column_stack(
        [models.ejecta, *(models.minor_ejecta.get(name, none) for name in passengers), none, none + 1, none]
    )
    return np.array([sum(weight * rows[row] for row, weight in neighbours(z, models.z)) for z in metallicities])


def _curve(models: StellarModels, passengers: Sequence[str]) -> _Curve:
    count = len(models.mass)
    mixed, made = np.zeros((count, N_SPECIES, N_OUTPUTS)), np.zeros((count, N_OUTPUTS + len(passengers)))
    mixed[:, :, :N_SPECIES] = models.matrices().transpose(0, 2, 1) * models.mass[:, None, None]
    made[:, N_SPECIES:SNII_COUNT], unburnt = models.passengers(passengers)
    made[:, SNII_COUNT] = 1.0 if models.explodes is None else models.explodes
    return models.mass, np.hstack([mixed.reshape(count, -1), made, unburnt * models.ejecta.sum(axis=1)[:, None]])


def _held_to(curve: _Curve, mass: float) -> _Curve:
    """Beyond the heaviest AGB model, stars have its Q."""
    masses, rows = curve
    return curve if mass <= masses[-1] else (np.append(masses, mass), np.vstack([rows, rows[-1] * mass / masses[-1]]))


def _fate(terms: list[list[tuple[float, _Curve]]], massive: bool, explodes: bool = False) -> Fate:
    """From the weighted curves that make up each metallicity."""
    nodes = np.unique(np.concatenate([[0.0, MAX_STELLAR_MASS], *(masses for at_z in terms for _, (masses, _) in at_z)]))
    table = np.zeros((len(terms), len(nodes), terms[0][0][1][1].shape[1]))
    for total, at_z in zip(table, terms, strict=True):
        for weight, (masses, rows) in at_z:
            left, right = bracketing(nodes, masses)
            total += rows[left] * (weight * (1.0 - right))[:, None] + rows[left + 1] * (weight * right)[:, None]
    passengers = (table.shape[2] - _MATRIX - N_OUTPUTS) // 2
    mixed, made, kept = (part.copy() for part in np.split(table, [_MATRIX, _MATRIX + N_OUTPUTS + passengers], axis=2))
    made[..., SNII_COUNT] *= explodes
    made[..., MASSIVE_DEAD] = nodes * massive
    return Fate(nodes, Ejecta(mixed.reshape(len(terms), len(nodes), N_SPECIES, N_OUTPUTS), made, kept))
