"""The Q matrix of one stellar model (Talbot & Arnett 1973; Ferrini et al. 1992).

Q_ij is the fraction of a star's initial species j that it ejects as species i. The classical core-mass
formulae divide by the birth abundances and need clipping, which loses mass. Here the same nuclear paths
are filled in order, each up to what its source still holds and its product still lacks. So no entry is
negative, every column sums to the ejected fraction, and Q times the birth composition is the model's ejecta.
"""

from collections.abc import Sequence

import numpy as np

from gce.arrays import Floats
from gce.species import C12, C13, FIRST_METAL, HE, METALS, N_SPECIES, NE, NITROGEN, OTHER, OXYGEN, H

_ROUNDING = 1e-11
_CNO = (C12, C13, NITROGEN, OXYGEN)
_NITROGEN_SEEDS = (C12, C13, OXYGEN)
_METALS = range(FIRST_METAL, N_SPECIES)


class _Paths:
    """Mass moved from birth species to ejected species, with a last axis of models."""

    def __init__(self, supply: Floats, demand: Floats) -> None:
        self.supply, self.demand = supply.copy(), demand.copy()
        self.moved = np.zeros((N_SPECIES, *supply.shape))

    def move(self, source: int, product: int, limit: Floats | float = np.inf) -> Floats:
        amount = np.clip(limit, 0.0, np.minimum(self.supply[source], self.demand[product]))
        self.supply[source] -= amount
        self.demand[product] -= amount
        self.moved[product, source] += amount
        return np.asarray(amount)

    def share(self, source: int, products: Sequence[int], limit: Floats | float = np.inf) -> None:
        """Move one source to several products, in proportion to what each lacks."""
        lacking = self.demand[list(products)]
        portions = _ratio(lacking, lacking.sum(axis=0)) * np.minimum(limit, self.supply[source])
        for product, portion in zip(products, portions, strict=True):
            self.move(source, product, portion)


def q_matrices(birth: Floats, ejecta: Floats, primary: Floats) -> Floats:
    """Q[model, i, j] from birth mass fractions and from ejecta per unit initial mass, each [model, species].

    `primary` is the part of the ejected 13C and N that the table marks as made from H and He.
    """
    birth, ejecta, primary = birth.T, ejecta.T, primary.T
    ejected = ejecta.sum(axis=0)
    paths = _Paths(ejected * birth, ejecta)
    light = birth[H] + birth[HE]
    # The fraction of the star that is ejected from inside the helium-exhausted core.
    core = np.maximum(ejecta[METALS].sum(axis=0) - ejected * birth[METALS].sum(axis=0), 0.0) / light

    for species in range(NE, N_SPECIES):
        paths.move(species, species)
    # What rounding leaves of a species that only passes through must not be made out of hydrogen.
    paths.demand[NE:][paths.demand[NE:] < _ROUNDING * ejecta[NE:]] = 0.0
    for species in _CNO:
        paths.move(species, OTHER, core * birth[species])
    _cno_cycle(paths, primary)
    # What is left of a metal was destroyed; capturing a neutron or an α particle usually makes it `other`.
    for species in _METALS:
        paths.move(species, OTHER)
        paths.share(species, _METALS)

    paths.move(H, H)
    new_metals = paths.demand[METALS].sum(axis=0)
    paths.share(H, _METALS, np.maximum(new_metals * birth[H] / light, new_metals - paths.supply[HE]))
    paths.share(HE, _METALS)
    paths.move(HE, HE)
    for species in range(N_SPECIES):
        paths.share(species, range(N_SPECIES))

    # Normalising each column keeps its sum exact even for a trace species; an absent one passes through.
    totals = paths.moved.sum(axis=0)
    columns = np.where(totals > 0, _ratio(paths.moved, totals), np.eye(N_SPECIES)[:, :, None])
    return np.ascontiguousarray((columns * ejected).transpose(2, 0, 1))


def _cno_cycle(paths: _Paths, primary: Floats) -> None:
    """Secondary N from 12C, 13C and O, and secondary 13C from 12C; the rest of the four survives."""
    paths.move(NITROGEN, NITROGEN)
    secondary_c13 = np.maximum(paths.demand[C13] - primary[C13] - paths.supply[C13], 0.0)
    # Seeds that are missing from the ejecta were certainly burnt.
    for seed in _NITROGEN_SEEDS:
        missing = paths.supply[seed] - paths.demand[seed] - (secondary_c13 if seed == C12 else 0.0)
        paths.move(seed, NITROGEN, np.minimum(missing, paths.demand[NITROGEN] - primary[NITROGEN]))
    # Fresh C and O hide the remainder, which comes from one layer and so from each seed alike.
    seeds = paths.supply[list(_NITROGEN_SEEDS)]
    portions = _ratio(seeds, seeds.sum(axis=0)) * (paths.demand[NITROGEN] - primary[NITROGEN])
    for seed, portion in zip(_NITROGEN_SEEDS, portions, strict=True):
        paths.move(seed, NITROGEN, portion)
    paths.move(C13, C13)
    paths.move(C12, C13, paths.demand[C13] - primary[C13])
    paths.move(C12, C12)
    paths.move(OXYGEN, OXYGEN)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
