"""From a fit's weighted samples to its tables and its doubts."""

from collections.abc import Iterator

import numpy as np
from astropy.table import Table, vstack

from gce.analysis.comparison import Curves, Panel
from gce.arrays import Array, Floats
from gce.studies.fit_priors import Prior

_ONE_SIGMA = (0.16, 0.5, 0.84)
_BANDS = {"lower": 2.5, "low": 16, "median": 50, "high": 84, "higher": 97.5}
# A Gaussian posterior that is 1.7σ from an end has this share of itself within σ/4 of it.
_PRESSING = 0.03


def quantiles(values: Floats, weights: Floats) -> Floats:
    return np.asarray(np.quantile(values, _ONE_SIGMA, weights=weights, method="inverted_cdf"))


def equally_weighted(weights: Floats, count: int, random: np.random.Generator) -> Array:
    """Rows by systematic resampling, in random order."""
    rows = np.searchsorted(np.cumsum(weights) / weights.sum(), (np.arange(count) + random.random()) / count)
    return random.permutation(np.minimum(rows, len(weights) - 1))


def pressed_ends(prior: Prior, values: Floats, weights: Floats) -> Iterator[str]:
    scaled = prior.scaled(values)
    low, _, high = quantiles(scaled, weights)
    for end in ("start", "stop"):
        if weights[np.abs(scaled - prior.scaled(getattr(prior, end))) < (high - low) / 8].sum() > _PRESSING:
            yield end


def parameter_table(names: list[str], priors: list[Prior], values: Floats, weights: Floats, best: Floats) -> Table:
    low, median, high = np.transpose([quantiles(column, weights) for column in values.T])
    edges = [" ".join(pressed_ends(prior, column, weights)) for prior, column in zip(priors, values.T, strict=True)]
    columns = {"name": names, "median": median, "low": low, "high": high, "best": best}
    columns |= {"unit": [prior.unit or "" for prior in priors], "log": [prior.log for prior in priors]}
    return Table(columns | {"at_edge": edges})


def data_table(label: str, panels: dict[str, Panel]) -> Table:
    """Every panel's points, with its labels in the header."""
    parts, labels = [], {}
    for name, panel in panels.items():
        columns = {key: getattr(panel, key) for key in ("x", "y", "x_error", "y_error", "limit")}
        numbers = {key: np.zeros(len(panel.x)) + (0 if value is None else value) for key, value in columns.items()}
        parts.append(Table({"panel": [name] * len(panel.x), **numbers}))
        labels[name] = {"x": panel.x_label, "y": panel.y_label, "binned": panel.is_binned}
    table = vstack(parts) if parts else Table({"panel": np.array([], dtype=str)})
    table.meta = {"label": label, "panels": labels}
    return table


def band_table(draws: list[Curves]) -> Table:
    """Percentiles of y at given x. Where a track turns back in x, those of each of its points instead."""
    parts = []
    for name in draws[0]:
        xs, ys = (np.array([curves[name][axis] for curves in draws]) for axis in (0, 1))
        x, steps = np.median(xs, axis=0), np.diff(xs, axis=1)
        if not (xs == x).all() and ((steps >= 0).all() or (steps <= 0).all()):
            order = slice(None, None, 1 if steps.sum() > 0 else -1)
            ys = np.array([np.interp(x, own[order], y[order]) for own, y in zip(xs, ys, strict=True)])
        bands = dict(zip(_BANDS, np.percentile(ys, list(_BANDS.values()), axis=0), strict=True))
        parts.append(Table({"panel": [name] * len(x), "x": x, **bands}))
    return vstack(parts) if parts else Table({"panel": np.array([], dtype=str)})
