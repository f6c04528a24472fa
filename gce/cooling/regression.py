"""Finding ζ: the one combination of abundances that predicts the cooling rate at each temperature."""

from dataclasses import dataclass

import numpy as np
import scipy  # loads linalg and optimize when they are used, which only a fit does

from gce.arrays import Floats
from gce.constants import HYDROGEN_MASS
from gce.cooling.rates import LOG_T_MAX, LOG_T_MIN
from gce.species import C12, C13, HE, ISOTOPES, N_SPECIES, OTHER, H

LOG_T = np.round(np.linspace(LOG_T_MIN, LOG_T_MAX, 46), 1)
NODES = np.array([0, 0.01, 0.02, 0.03, 0.04, 0.1, 0.2, 0.4, 0.6, 0.8, 1])
# The species that have a coefficient of their own; 13C shares that of 12C.
COOLANTS = [species for species in range(C12, OTHER) if species != C13]
_SLICE_SIZE = 5
_RIDGE = 1e-7


@dataclass(frozen=True)
class ElementRates:
    """Λ/n_H² at each of LOG_T is `per_atom[T, H]` plus Σ per_atom[T, i] n_i/n_H, in erg cm³/s."""

    per_atom: Floats

    def rates(self, compositions: Floats) -> Floats:
        """Λ_N as [mixture, temperature]."""
        masses = np.array([1.008, *(mass for _, mass in ISOTOPES[1:]), np.inf])
        hydrogen = compositions[:, H, None]
        return np.asarray((compositions / masses * 1.008) @ self.per_atom.T * hydrogen / HYDROGEN_MASS**2)


@dataclass(frozen=True)
class Fit:
    """The columns of a cooling table at LOG_T, for NODES."""

    coefficients: Floats
    offset: Floats
    scale: Floats
    rates: Floats


def by_element(compositions: Floats, species: list[int]) -> Floats:
    """The columns `species`, with both isotopes in that of carbon."""
    merged = compositions.copy()
    merged[:, C12] += merged[:, C13]
    return merged[:, species]


def to_coefficients(values: Floats, species: list[int]) -> Floats:
    coefficients = np.zeros(N_SPECIES)
    coefficients[species] = values
    coefficients[C13] = coefficients[C12]
    return coefficients


def fit_zeta(compositions: Floats, rates: Floats) -> Fit:
    """From a sample's rates [mixture, LOG_T]. Helium is a predictor too, since it displaces hydrogen."""
    species = [HE, *COOLANTS]
    predictors, rows = by_element(compositions, species), []
    for response in rates.T:
        direction = sliced_inverse_regression(predictors, response)
        zeta = predictors @ direction
        offset, scale = zeta.min(), 1.0 / np.ptp(zeta)
        rows.append((to_coefficients(direction, species), offset, scale, _curve((zeta - offset) * scale, response)))
    return Fit(*map(np.array, zip(*rows, strict=True)))


def sliced_inverse_regression(predictors: Floats, response: Floats) -> Floats:
    """The unit vector along which the slices' means differ most, relative to the whole sample's spread (Li 1991).

    Points are weighted by 1/response², so that relative errors count alike.
    """
    order = np.argsort(response, kind="stable")
    weights = (response.min() / response[order]) ** 2
    weights /= weights.sum()
    centred = predictors[order] - weights @ predictors[order]
    spread = np.sqrt(weights @ centred**2)
    spread[spread < 1e-12] = np.inf  # a predictor that never varies gets no weight
    standard = centred / spread
    starts = np.arange(0, len(order) - _SLICE_SIZE + 1, _SLICE_SIZE)
    shares = np.add.reduceat(weights, starts)
    means = np.add.reduceat(standard * weights[:, None], starts) / shares[:, None]
    covariance = standard.T * weights @ standard + _RIDGE * np.eye(len(spread))
    direction = scipy.linalg.eigh(means.T * shares @ means, covariance)[1][:, -1] / spread
    rises = weights @ (centred @ direction * response[order])
    return np.asarray(np.copysign(1.0, rises) * direction / np.linalg.norm(direction))


def _curve(zeta: Floats, response: Floats) -> Floats:
    """Rates at NODES by least squares in relative error. A slight stiffness carries them over nodes without data."""
    basis = np.column_stack([np.interp(zeta, NODES, unit) for unit in np.eye(len(NODES))])
    typical = np.median(response)
    slopes = np.diff(np.eye(len(NODES)), axis=0) / np.diff(NODES)[:, None]
    bends = 1e-3 * np.diff(slopes, axis=0) * typical / response.max()
    matrix = np.vstack([basis * (typical / response)[:, None], bends])
    wanted = np.concatenate([np.ones(len(zeta)), np.zeros(len(bends))])
    lowest = 0.5 * response.min() / typical
    return np.asarray(typical * scipy.optimize.lsq_linear(matrix, wanted, bounds=(lowest, np.inf), method="bvls").x)


def non_negative_refit(coefficients: Floats, compositions: Floats, anchor: Floats) -> Floats:
    """For each row of `coefficients`, the non-negative ones that best give its c·Z/Z over a sample.

    The mixture `anchor` outweighs the whole sample, so it keeps its rate.
    """
    metals = by_element(np.vstack([compositions, anchor]), COOLANTS)
    ratios = metals / metals.sum(axis=1)[:, None]
    ratios[-1] *= len(ratios)
    return np.array(
        [to_coefficients(scipy.optimize.nnls(ratios, ratios @ row[COOLANTS])[0], COOLANTS) for row in coefficients]
    )
