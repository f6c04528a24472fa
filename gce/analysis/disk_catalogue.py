"""A disk against a catalogue. Each star is compared with the model's stars at its own radius and height, so where
a survey looked does not matter."""

import dataclasses
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from astropy.table import Table

from gce.analysis.comparison import Curves, Panel
from gce.analysis.disk_census import Census
from gce.analysis.likelihood import Locus, StarLikelihood
from gce.analysis.observer import Observer, panels_of
from gce.arrays import Array, Floats
from gce.errors import InputError
from gce.inputs.catalogues import load_catalogue
from gce.inputs.disk_observed import cells_of
from gce.inputs.measurements import Measurements
from gce.inputs.population import solar_for
from gce.settings.disk import DiskSettings

_MOST_PIECES = 300, 40  # in time and in radius; a finer disk is merged
_LEAST_WEIGHT = 1e-9
_ABSENT = -10.0  # dex


class _MixtureObserver(Observer):
    """Gives the distributions of a catalogue that spans many cells. Its likelihood is found cell by cell instead."""

    def keep(self, rows: Array) -> Measurements:
        self.stars = _some(self._catalogue, rows)
        self._likelihood = StarLikelihood(self.stars)
        return self.stars

    def log_likelihood(self, settings: Any, locus: Locus) -> float:
        return np.nan


class _CellLikelihood(StarLikelihood):
    """Its outliers lie anywhere in the range of the whole catalogue."""

    def __init__(self, whole: StarLikelihood, rows: Array) -> None:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a cell may lack a quantity
            super().__init__(_some(whole._stars, rows))
        self._as_outlier = whole._as_outlier[rows]


class CatalogueComparison:
    def __init__(self, settings: DiskSettings, is_strict: bool) -> None:
        self.observer = observer = _MixtureObserver(settings, is_strict)  # type: ignore[arg-type]
        with warnings.catch_warnings(action="ignore"):  # the observer has given them
            catalogue = load_catalogue(settings, solar_for(settings))
        used = np.isfinite([catalogue.ratio(name) for name in observer.quantities]).any(axis=0)
        radius, height = (
            catalogue.values.get(name, np.full(len(catalogue), np.nan))[used] for name in ("radius", "height")
        )
        self._regions, cells = cells_of(radius, height, settings)
        inside = cells >= 0
        self._places, self._cells = {"radius": radius[inside], "height": height[inside]}, cells[inside]
        self.stars = observer.keep(inside)
        self._rows = [np.flatnonzero(self._cells == cell) for cell in range(len(self._regions))]
        whole = StarLikelihood(self.stars)
        self._likelihoods = [_CellLikelihood(whole, rows) for rows in self._rows]
        self._panels = {key: panel for key, panel in panels_of(self.stars).items() if panel.is_binned}

    def _loci(self, census: Census) -> Iterator[Locus]:
        """By cell. A piece runs across a ring, at one time; the weights are not yet cut to those that matter."""
        steps, rings = (
            np.arange(0, size, -(-size // most)) for size, most in zip(census.weights.shape, _MOST_PIECES, strict=True)
        )
        middles = (steps + np.append(steps[1:], len(census.weights)) - 1) / 2
        values = np.nan_to_num([census.values(name) for name in self.stars.quantities], nan=_ABSENT, neginf=_ABSENT)
        values = (values[:, np.floor(middles).astype(int)] + values[:, np.ceil(middles).astype(int)]) / 2
        padded = np.pad(values, ((0, 0), (0, 0), (1, 1)), "edge")
        at_edges = ((padded[..., 1:] + padded[..., :-1]) / 2)[..., np.append(rings, values.shape[2])]
        start, end = (part.reshape(len(values), -1) for part in (at_edges[..., :-1], at_edges[..., 1:]))
        for region in self._regions:
            weights = np.add.reduceat(np.add.reduceat(census.weights_in(region), steps), rings, axis=1).ravel()
            if not weights.any():
                where = f"R = {region[0]:.3g}-{region[1]:.3g} kpc and |z| from {region[2]:g} kpc"
                raise InputError(f"has stars at {where}, where the model has none; see --observed-where", "observed")
            yield Locus(start, end, weights / weights.sum())

    def _of_each(self, census: Census) -> Floats:
        survey, found = census.survey, np.empty(len(self.stars))
        scatter = [survey.scatter.get(name, 0.0) for name in self.stars.quantities]
        for rows, likelihood, locus in zip(self._rows, self._likelihoods, self._loci(census), strict=True):
            found[rows] = likelihood.of_each(_mattering(locus), scatter, survey.outliers)
        return found

    def _mixture(self, census: Census) -> Locus:
        """The model's stars, if it were surveyed in the catalogue's places."""
        shares, weights = np.bincount(self._cells, self.stars.weights) / self.stars.weights.sum(), np.zeros(1)
        for share, locus in zip(shares, self._loci(census), strict=True):
            weights = weights + share * locus.weights
        return _mattering(locus._replace(weights=weights))

    def log_likelihood(self, census: Census) -> float:
        return float(self.stars.weights @ self._of_each(census))

    def scores(self, census: Census) -> dict[str, float]:
        return {
            name: value
            for name, value in self.observer.scores(self._mixture(census)).items()
            if name != "log_likelihood"
        }

    def tables(self) -> dict[str, Callable[[Census], Table]]:
        return {
            "observed": self._table,
            "observed_model": lambda census: self.observer.distributions(self._mixture(census)),
        }

    def _table(self, census: Census) -> Table:
        anywhere = np.zeros((len(self.stars.quantities), 1))
        table = self.observer.observed_table(Locus(anywhere, anywhere, np.ones(1)))
        table["log_likelihood"] = self._of_each(census)
        for position, (name, values) in enumerate(self._places.items()):
            if np.isfinite(values).any():
                table.add_column(values, position, name)
                table[name].unit = "kpc"
        return table

    def panels(self) -> dict[str, Panel]:
        return self._panels

    def curves(self, census: Census) -> Curves:
        settings = self.observer.settings.model_copy(update={"survey": census.survey})
        return self.observer.curves(settings, self._mixture(census), self._panels)


def _mattering(locus: Locus) -> Locus:
    kept = locus.weights > _LEAST_WEIGHT
    return Locus(*(part[..., kept] for part in locus))


def _some(stars: Measurements, rows: Array) -> Measurements:
    arrays = {name: getattr(stars, name)[rows] for name in ("values", "errors", "limits", "weights")}
    return dataclasses.replace(stars, **arrays)
