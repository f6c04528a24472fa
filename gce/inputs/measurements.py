"""The quantities of a catalogue that are compared with a model, each with an error for every star."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gce.arrays import Array, Floats
from gce.errors import GceWarning, InputError
from gce.inputs.catalogues import Catalogue
from gce.settings.survey import AGES, Survey

_ASSUMED_ERROR, _ASSUMED_AGE_ERROR = 0.1, 1.0  # dex, Gyr


@dataclass(frozen=True)
class Measurements:
    """Arrays are [star, quantity]. `values` is NaN where missing; `limits` is -1 for an upper limit, +1 for a lower."""

    label: str
    quantities: tuple[str, ...]
    values: Floats
    errors: Floats
    limits: Array
    weights: Floats

    def __len__(self) -> int:
        return len(self.values)

    def detected(self, quantity: str) -> Array:
        """Which stars have a value that is not a limit."""
        column = self.quantities.index(quantity)
        return np.asarray(np.isfinite(self.values[:, column]) & (self.limits[:, column] == 0))


def independent_quantities(catalogue: Catalogue) -> list[str]:
    """Without those that follow from others, such as [Mg/H] beside [Mg/Fe] and [Fe/H], which would count twice."""
    chosen: list[str] = []
    linked: dict[str, set[str]] = {}
    for name in sorted(catalogue.ratios, key=lambda name: (name != "Fe_H", not name.endswith("_Fe"))):
        top, bottom = (linked.setdefault(element, {element}) for element in name.split("_"))
        if top is not bottom:
            chosen.append(name)
            linked |= dict.fromkeys(top | bottom, top | bottom)
    ages = [name for name in AGES if name in catalogue.values]
    return chosen + sorted(ages, key=lambda name: -np.isfinite(catalogue.errors[name]).sum())[:1]


def measurements_of(catalogue: Catalogue, quantities: Sequence[str], survey: Survey) -> Measurements:
    """A missing error is the survey's, else the median of the others; failing both, its scatter stands alone."""
    for name in quantities:
        if not catalogue.has(name):
            raise InputError(
                f"{catalogue.label} has no {name}; it has {', '.join(catalogue.values)}", "survey.quantities"
            )
    values = np.column_stack([catalogue.ratio(name) for name in quantities])
    errors = np.column_stack([_errors(catalogue, name) for name in quantities])
    assumed: dict[str, list[str]] = {}
    for column, name in enumerate(quantities):
        own, is_measured = errors[:, column], np.isfinite(values[:, column])
        known = own[is_measured & np.isfinite(own)]
        if name in survey.errors or (name in survey.scatter and not len(known)):
            filling = survey.errors.get(name, 0.0)
        else:
            filling = float(np.median(known)) if len(known) else _ASSUMED_AGE_ERROR if name == "age" else _ASSUMED_ERROR
            if len(known) < is_measured.sum():
                assumed.setdefault("the others' median" if len(known) else f"{filling:g}", []).append(name)
        own[np.isnan(own)] = filling
    if assumed:
        taken = "; ".join(f"as {value} for {', '.join(names)}" for value, names in assumed.items())
        problem = f"{catalogue.label}: missing errors are taken {taken}"
        warnings.warn(f"{problem}; set survey.errors to choose them", GceWarning, stacklevel=2)
    used, limits = np.isfinite(values).any(axis=1), np.column_stack([catalogue.limit(name) for name in quantities])
    return Measurements(
        catalogue.label, tuple(quantities), values[used], errors[used], limits[used].astype(np.int8),
        catalogue.weights[used],
    )  # fmt: skip


def _errors(catalogue: Catalogue, name: str) -> Floats:
    """Those of its column, or of the same quantity in another form. A sum of ratios has none: theirs are correlated."""
    for same in (name, "_".join(reversed(name.split("_")))):
        if same in catalogue.errors:
            return catalogue.errors[same]
    if name in AGES:
        per_dex = np.log(10.0) * catalogue.ratio("age")
        per_dex[per_dex <= 0] = np.nan
        return catalogue.errors["log_age"] * per_dex if name == "age" else catalogue.errors["age"] / per_dex
    return np.full(len(catalogue), np.nan)
