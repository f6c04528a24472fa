"""Tables of stellar models."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gce.arrays import Array, Floats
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
        fitted = _continued(self.mass, self.ejecta, added)
        fitted /= np.maximum(fitted.sum(axis=1) / added, 1.0)[:, None]
        longer = self.rows(np.minimum(np.arange(len(self.mass) + len(added)), len(self.mass) - 1))
        new = slice(len(self.mass), None)
        longer.mass[new], longer.ejecta[new], longer.primary[new] = added, fitted, 0.0
        if names := list(self.minor_ejecta):
            # A line through gross ejecta would make up a yield of what only passes through.
            made, unburnt = self.passengers(names)
            passing = unburnt[-1] * [self.minor_birth[name][-1] for name in names] * fitted.sum(axis=1)[:, None]
            for name, column in zip(names, (_continued(self.mass, made, added) + passing).T, strict=True):
                longer.minor_ejecta[name][new] = column
        return longer

    def passengers(self, names: Sequence[str]) -> tuple[Floats, Floats]:
        """By [model, name]: the Msun made, and the share of the birth abundance that the ejecta still have.

        A net loss scales with what the star was born with, so that no abundance can turn negative.
        """
        birth, ejecta = np.zeros((2, len(self.mass), len(names)))
        for column, name in enumerate(names):
            if name in self.minor_ejecta:
                birth[:, column], ejecta[:, column] = self.minor_birth.get(name, 0.0), self.minor_ejecta[name]
        passing = birth * self.ejecta.sum(axis=1)[:, None]
        unburnt = np.divide(ejecta, passing, out=np.ones_like(birth), where=passing > ejecta)
        return np.maximum(ejecta - passing, 0.0), unburnt


def mixture_of(parts: Sequence[StellarModels], shares: Floats) -> StellarModels:
    """Tables of the same stars, mixed in the `shares` [part, model]."""

    def mixed(values: list[Any]) -> Floats:
        return np.asarray(np.einsum("pm,pm...->m...", shares, np.array(values)))

    first = parts[0]
    names = [name for name in first.minor_ejecta if all(name in part.minor_ejecta for part in parts)]
    return dataclasses.replace(
        first,
        ejecta=mixed([part.ejecta for part in parts]),
        minor_ejecta={name: mixed([part.minor_ejecta[name] for part in parts]) for name in names},
        explodes=None if first.explodes is None else mixed([part.explodes for part in parts]),
    )


def _continued(masses: Floats, values: Floats, added: Floats) -> Floats:
    masses, values = masses[-_FITTED_MODELS:], values[-_FITTED_MODELS:]
    slope, offset = np.polyfit(masses, values, 1) if len(masses) > 1 else (values[0] / masses[0], 0.0)
    return np.asarray(np.maximum(added[:, None] * slope + offset, 0.0))


def bracketing(x: Floats, nodes: Floats) -> tuple[np.ndarray, Floats]:
    """For linear interpolation with held edges: the node left of each x, and the weight of the next one."""
    left = np.clip(np.searchsorted(nodes, x, side="right") - 1, 0, len(nodes) - 2)
    return left, np.clip((x - nodes[left]) / (nodes[left + 1] - nodes[left]), 0.0, 1.0)


def neighbours(x: float, nodes: Floats) -> list[tuple[int, float]]:
    """The one or two nodes that interpolate to x, with their weights."""
    if len(nodes) == 1:
        return [(0, 1.0)]
    (left,), (weight,) = bracketing(np.array([x]), nodes)
    return [(int(node), float(share)) for node, share in ((left, 1.0 - weight), (left + 1, weight)) if share > 0]
