"""A disk against binned distributions of its stars."""

from collections.abc import Callable
from functools import cache

import numpy as np
from astropy.table import Table

from gce.analysis.comparison import Curves, Panel
from gce.analysis.disk_census import REGION_COLUMNS, Census
from gce.analysis.observer import label_of
from gce.arrays import Floats
from gce.inputs.distributions import ANY_HEIGHT, ANY_IRON, Distribution

_STRAY_SHARE = 1e-3  # of counted stars may be anywhere, so that one in an empty bin does not forbid a model
_MOST_PANELS = 12


def distance(one: Distribution, shares: Floats) -> float:
    """Wasserstein-1: the area between the two cumulative distributions. Without model stars, the bins' whole range."""
    if not shares.any():
        return one.width * len(one.x)
    return float(np.abs(np.cumsum(one.values / one.values.sum() - shares)).sum() * one.width)


class BinnedComparison:
    def __init__(self, observed: list[Distribution]) -> None:
        self.observed = observed
        shown = np.linspace(0, len(observed) - 1, min(len(observed), _MOST_PANELS)).round().astype(int)
        self._shown = {f"distribution {index + 1}": index for index in shown}

    def predicted(self, census: Census) -> list[Floats]:
        """The model's share of the stars in each bin, among those within the bins."""
        found: dict[int, Floats] = {}
        of_iron = cache(lambda iron: 1.0 if iron == (-ANY_IRON, ANY_IRON) else census.share_between("Fe_H", *iron))
        for region in {one.region for one in self.observed}:
            weights = census.weights_in(np.array(region))
            for index, one in enumerate(self.observed):
                if one.region == region:
                    chosen = weights * of_iron(one.iron)
                    counts = census.binned(one.quantity, chosen, one.x[0], one.width, len(one.x), one.smoothing)
                    found[index] = counts / (counts.sum() or 1.0)
        return [found[index] for index in range(len(self.observed))]

    def log_likelihood(self, census: Census) -> float:
        """Counts are multinomial. A pdf has no errors, so its distance is taken as Gaussian, with its tolerance."""
        total = 0.0
        for one, shares in zip(self.observed, self.predicted(census), strict=True):
            if one.is_counted:
                total += float(one.values @ np.log((1.0 - _STRAY_SHARE) * shares + _STRAY_SHARE / len(shares)))
            else:
                total -= 0.5 * (distance(one, shares) / one.tolerance) ** 2
        return total

    def scores(self, census: Census) -> dict[str, float]:
        """For each quantity, the mean distance over its distributions."""
        distances: dict[str, list[float]] = {}
        for one, shares in zip(self.observed, self.predicted(census), strict=True):
            distances.setdefault(one.quantity, []).append(distance(one, shares))
        return {f"{name}_distance": float(np.mean(values)) for name, values in distances.items()}

    def tables(self) -> dict[str, Callable[[Census], Table]]:
        return {"observed_distributions": self._table}

    def _table(self, census: Census) -> Table:
        """Data and model as probabilities per unit of x."""
        parts = [
            (
                np.full(len(one.x), one.quantity), *np.tile(np.array([*one.region, *one.iron])[:, None], len(one.x)),
                one.x, one.values / one.values.sum() / one.width, shares / one.width,
            )
            for one, shares in zip(self.observed, self.predicted(census), strict=True)
        ]  # fmt: skip
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        names = ("quantity", *REGION_COLUMNS, "Fe_H_min", "Fe_H_max", "x", "pdf", "model")
        return Table(columns, names=names, units=dict.fromkeys(REGION_COLUMNS, "kpc"))

    def panels(self) -> dict[str, Panel]:
        """Of a dozen at most, taken evenly from the file."""
        panels = {}
        for key, index in self._shown.items():
            one = self.observed[index]
            (inner, outer, low, high), per_bin = one.region, 1.0 / one.values.sum() / one.width
            where = f"{inner:g}–{outer:g} kpc" + f"\n|z| = {low:g}–{high:g} kpc" * (high < ANY_HEIGHT)
            where += f"\n[Fe/H] {one.iron[0]:g} to {one.iron[1]:g}" * (one.iron != (-ANY_IRON, ANY_IRON))
            errors = np.sqrt(one.values) * per_bin if one.is_counted else None
            label = f"{label_of(one.quantity)} at {where}"
            panels[key] = Panel(label, "Probability density", one.x, one.values * per_bin, None, errors, True)
        return panels

    def curves(self, census: Census) -> Curves:
        model, observed = self.predicted(census), self.observed
        return {key: (observed[at].x, model[at] / observed[at].width) for key, at in self._shown.items()}
