"""Tables of stellar models, and their Q matrices at any mass and metallicity."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gce.arrays import Array, Floats
from gce.species import N_SPECIES
from gce.stars.qmatrix import q_matrices

MAX_STELLAR_MASS = 300.0
_FITTED_MODELS = 4
_EXTRAPOLATION_NODES = np.concatenate([np.arange(5.0, 100.0, 5.0), np.arange(100.0, MAX_STELLAR_MASS + 1, 20.0)])


@dataclass(frozen=True)
class StellarModels:
    """The models of one channel, a row each, sorted by metallicity and then by mass.

    `ejecta` is gross, in Msun; `birth` holds mass fractions; `primary` is the part of the ejecta that the
    source marks as made from H and He (only 13C and N are ever marked). For SN Ia, `mass` is the ejected mass.
    """

    mass: Floats
    z: Floats
    birth: Floats
    ejecta: Floats
    primary: Floats
    # By element or isotope, for those that the source gives: the part of `birth` and `ejecta` in its minor isotopes.
    minor_birth: dict[str, Floats] = field(default_factory=dict)
    minor_ejecta: dict[str, Floats] = field(default_factory=dict)
    explodes: Floats | None = None  # 1 for a supernova and 0 for a star that only collapses; None if not stated

    @property
    def remnant(self) -> Floats:
        return np.asarray(self.mass - self.ejecta.sum(axis=1))

    @property
    def metallicities(self) -> Floats:
        return np.unique(self.z)

    def at(self, z: float) -> "StellarModels":
        """The models of one tabulated metallicity."""
        return self.rows(self.z == z)

    def rows(self, rows: Array) -> "StellarModels":
        arrays = self.mass[rows], self.z[rows], self.birth[rows], self.ejecta[rows], self.primary[rows]
        birth, ejecta = ({name: x[rows] for name, x in part.items()} for part in (self.minor_birth, self.minor_ejecta))
        return StellarModels(*arrays, birth, ejecta, None if self.explodes is None else self.explodes[rows])

    def matrices(self) -> Floats:
        per_mass = 1.0 / self.mass[:, None]
        return q_matrices(self.birth, self.ejecta * per_mass, self.primary * per_mass)

    def extrapolated(self) -> "StellarModels":
        """Models of one metallicity, continued along lines fitted to the four heaviest and floored at zero.

        A line through the last two alone would follow the onset of fallback to negative ejecta.
        """
        added = _EXTRAPOLATION_NODES[self.mass[-1] * 1.05 < _EXTRAPOLATION_NODES]
        if not len(added):
            return self
        masses, ejecta = self.mass[-_FITTED_MODELS:], self.ejecta[-_FITTED_MODELS:]
        slope, offset = np.polyfit(masses, ejecta, 1) if len(masses) > 1 else (ejecta[0] / masses[0], 0.0)
        fitted = np.maximum(added[:, None] * slope + offset, 0.0)
        fitted /= np.maximum(fitted.sum(axis=1) / added, 1.0)[:, None]
        return StellarModels(
            np.concatenate([self.mass, added]),
            np.full(len(self.mass) + len(added), self.z[0]),
            np.concatenate([self.birth, np.tile(self.birth[-1], (len(added), 1))]),
            np.concatenate([self.ejecta, fitted]),
            np.concatenate([self.primary, np.zeros_like(fitted)]),
        )


@dataclass(frozen=True)
class YieldSet:
    """Models for the three channels. Results are linear in Z between tables, and held outside them."""

    agb: StellarModels
    snii: StellarModels
    snia: StellarModels

    @property
    def metallicities(self) -> Floats:
        return np.unique(np.concatenate([self.agb.z, self.snii.z, self.snia.z]))

    @cached_property
    def masses(self) -> Floats:
        """Every mass at which `expelled` has a kink."""
        return np.unique(np.concatenate([masses for masses, _ in self._agb_curves + self._snii_curves]))

    def expelled(self, mass: Floats, z: float) -> Floats:
        """M Q(M, Z) in Msun, as [mass, i, j]: linear in mass, also across the gap between the channels."""
        total = np.zeros((len(mass), N_SPECIES**2))
        for low, low_weight in neighbours(z, self.agb.metallicities):
            for high, high_weight in neighbours(z, self.snii.metallicities):
                (light, light_values), (heavy, heavy_values) = self._agb_curves[low], self._snii_curves[high]
                below = light < heavy[0]
                nodes = np.concatenate([light[below], heavy])
                values = np.concatenate([light_values[below], heavy_values])
                left, weight = bracketing(mass, nodes)
                between = values[left] * (1.0 - weight[:, None]) + values[left + 1] * weight[:, None]
                total += low_weight * high_weight * between
        return total.reshape(-1, N_SPECIES, N_SPECIES)

    def snia_ejecta(self, z: float) -> Floats:
        """Msun of each species from one supernova, whatever its progenitor's composition."""
        return np.sum([weight * self.snia.ejecta[row] for row, weight in neighbours(z, self.snia.z)], axis=0)

    @cached_property
    def _agb_curves(self) -> list[tuple[Floats, Floats]]:
        curves = []
        for z in self.agb.metallicities:
            models = self.agb.at(z)
            masses, values = _curve(models)
            # Lighter stars leave the lightest model's remnant, so their ejecta fall to zero at its mass.
            lightest = np.clip(models.remnant[0], 0.0, 0.999 * masses[0])
            curves.append((np.insert(masses, 0, lightest), np.insert(values, 0, 0.0, axis=0)))
        return curves

    @cached_property
    def _snii_curves(self) -> list[tuple[Floats, Floats]]:
        return [_curve(self.snii.at(z).extrapolated()) for z in self.snii.metallicities]


def _curve(models: StellarModels) -> tuple[Floats, Floats]:
    return models.mass, models.matrices().reshape(len(models.mass), -1) * models.mass[:, None]


def bracketing(x: Floats, nodes: Floats) -> tuple[np.ndarray, Floats]:
    """For linear interpolation with held edges: the node left of each x, and the weight of the next one."""
    left = np.clip(np.searchsorted(nodes, x, side="right") - 1, 0, len(nodes) - 2)
    return left, np.clip((x - nodes[left]) / (nodes[left + 1] - nodes[left]), 0.0, 1.0)


def neighbours(x: float, nodes: Floats) -> list[tuple[int, float]]:
    """The one or two nodes that interpolate to x, with their weights."""
    weights = (float(np.interp(x, nodes, unit)) for unit in np.eye(len(nodes)))
    return [(node, weight) for node, weight in enumerate(weights) if weight > 0]
