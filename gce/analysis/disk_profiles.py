"""A disk against an observed radial profile of its densities and of today's gas."""

from collections.abc import Callable, Iterator

import numpy as np
from astropy.table import Table

from gce.analysis.comparison import Curves, Panel
from gce.analysis.disk import today
from gce.analysis.disk_census import Census
from gce.analysis.observer import label_of
from gce.analysis.rings import in_dex, scores
from gce.arrays import Floats
from gce.errors import InputError

_LABELS = {"sigma_gas": "log Σ$_\\mathrm{gas}$", "sigma_stars": "log Σ$_\\star$", "sigma_sfr": "log Σ$_\\mathrm{SFR}$"}
_LABELS |= {f"log_{name}H": f"12 + log({name}/H)" for name in "OCN"}


class ProfileComparison:
    def __init__(self, observed: Table, tolerance: float) -> None:
        """`tolerance` is the error in dex of values that have none."""
        self.observed, self._data = observed, {}
        for name in observed.colnames[1::2]:
            values, errors = in_dex(name, np.asarray(observed[name])), np.asarray(observed[f"{name}_err"])
            if (known := np.isfinite(values)).any():
                errors = np.where(errors > 0, errors, tolerance)
                self._data[name] = np.asarray(observed["radius"])[known], values[known], errors[known]

    def _model(self, census: Census) -> Iterator[tuple[str, Floats, Floats]]:
        """In dex, at the rings that have a value."""
        columns = today(census.track, census.solar)
        for name in self._data:
            known = np.isfinite(values := in_dex(name, columns[name]))
            if not known.any():
                raise InputError(f"this model has no {name} to compare", "observed")
            yield name, columns["radius"][known], values[known]

    def log_likelihood(self, census: Census) -> float:
        """Gaussian in dex. Beyond its last ring with gas, the model keeps that ring's value."""
        total = 0.0
        for name, centres, model in self._model(census):
            radius, values, errors = self._data[name]
            misses = (np.interp(radius, centres, model) - values) / errors
            total -= float(np.sum(0.5 * misses**2 + np.log(errors * np.sqrt(2 * np.pi))))
        return total

    def scores(self, census: Census) -> dict[str, float]:
        return scores(today(census.track, census.solar), self.observed)

    def tables(self) -> dict[str, Callable[[Census], Table]]:
        return {"observed_profile": lambda _: self.observed}

    def panels(self) -> dict[str, Panel]:
        return {
            f"{name} by radius": Panel(
                "Radius [kpc]", _LABELS.get(name) or label_of(name), radius, values, None, errors, True
            )
            for name, (radius, values, errors) in self._data.items()
        }

    def curves(self, census: Census) -> Curves:
        radius = census.track.radius
        return {f"{name} by radius": (radius, np.interp(radius, at, model)) for name, at, model in self._model(census)}
