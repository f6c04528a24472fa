"""A mock catalogue of a solved disk. Its stars are drawn once, at the end, so any number costs the solver nothing."""

import numpy as np
from astropy.table import Table

from gce.analysis.disk_census import Census
from gce.arrays import Floats, Ints
from gce.settings.survey import AGES, Survey

_STARS_PER_DRAW = 200_000
_DECIMALS = 5  # far below any error, and it halves the file
_UNITS = dict.fromkeys(("radius", "birth_radius", "height"), "kpc") | {"age": "Gyr", "e_age": "Gyr", "mass": "Msun"}


def mock_catalogue(census: Census, seed: int) -> Table:
    """Stars drawn by their weights. Their masses add up to that of all the stars that the survey could see."""
    survey, random, weights = census.survey, np.random.default_rng(seed), census.weights
    named = [*survey.quantities, *survey.errors, *survey.scatter, *survey.zero_points]
    ratios = [
        name for name in dict.fromkeys(["Fe_H", *census.solar.brackets(census.solar.sun), *named]) if name not in AGES
    ]
    names = ["radius", "birth_radius", "height", "age", "mass", *ratios, *["log_age"] * ("log_age" in named)]
    count = survey.mock if weights.any() else 0
    columns = {name: np.empty(count) for name in names}
    elements = dict.fromkeys(part for name in ratios for part in name.split("_") if part != "H")
    linear = {name: np.nan_to_num(10.0 ** census.true(f"{name}_H")) for name in elements}
    surviving = census.track.surviving.T * (weights > 0)
    total, masses = np.cumsum(weights), surviving / np.where(weights > 0, weights, 1.0)
    for first in range(0, count, _STARS_PER_DRAW):
        chosen = np.searchsorted(total, random.random(min(_STARS_PER_DRAW, count - first)) * total[-1], side="right")
        drawn, over_hydrogen = _placed(census, chosen, linear, random)
        drawn |= _measured(survey, drawn["age"], over_hydrogen, ratios, random)
        for name in names:
            rounded = masses.take(chosen) if name == "mass" else drawn[name].round(_DECIMALS)
            columns[name][first : first + len(chosen)] = rounded
    columns["mass"] *= surviving.sum() / (columns["mass"].sum() or 1.0)
    columns |= {f"e_{name}": np.full(count, error) for name, error in survey.errors.items() if error}
    return Table(columns, units={name: unit for name, unit in _UNITS.items() if name in columns}, copy=False)


def _placed(
    census: Census, chosen: Ints, linear: dict[str, Floats], random: np.random.Generator
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Places and ages, and each element's [X/H], of stars at these positions in the flattened [step, ring]."""
    track, (steps, rings) = census.track, census.weights.shape
    (step, ring), (when, where) = np.divmod(chosen, rings), random.random((2, len(chosen)))
    age = track.time[-1] - (track.time[step] + when * (track.time[step + 1] - track.time[step]))
    birth = track.edges[ring] + where * (track.edges[1] - track.edges[0])
    radius = track.spread.moved(age, birth, random.standard_normal(len(chosen)))
    height = random.logistic(size=len(chosen)) * census.heights.at(age, radius)
    # Abundances are interpolated toward the nearest other step and ring, if those formed stars.
    later = (step + np.where(when > 0.5, 1, -1)).clip(0, steps - 1) * rings + ring
    beside = step * rings + (ring + np.where(where > 0.5, 1, -1)).clip(0, rings - 1)
    in_time, in_radius = (
        np.abs(part - 0.5) * (census.weights.take(at) > 0) for part, at in ((when, later), (where, beside))
    )
    with np.errstate(divide="ignore"):
        over_hydrogen = {
            name: np.log10(
                (1.0 - in_time - in_radius) * table.take(chosen)
                + in_time * table.take(later)
                + in_radius * table.take(beside)
            ).round(_DECIMALS)
            for name, table in linear.items()
        }
    return {"radius": radius, "birth_radius": birth, "height": height, "age": age}, over_hydrogen


def _measured(
    survey: Survey, age: Floats, over_hydrogen: dict[str, Floats], ratios: list[str], random: np.random.Generator
) -> dict[str, Floats]:
    """With zero points, errors and scatter. The quantities that have none follow from those that do."""
    disturbed = list(dict.fromkeys([*survey.errors, *survey.scatter, *survey.zero_points]))

    def ratio(name: str, of: dict[str, Floats]) -> Floats:
        top, bottom = (of.get(part, np.zeros(1)) for part in name.split("_"))
        with np.errstate(invalid="ignore"):
            return np.where(bottom > -np.inf, top - bottom, np.nan)

    found, seen = {"age": age, "log_age": np.log10(np.maximum(age, 1e-5))}, dict(over_hydrogen)
    for name in sorted(disturbed, key=lambda name: (not name.endswith("_H"), not name.endswith("_Fe"))):
        width = np.hypot(survey.errors.get(name, 0.0), survey.scatter.get(name, 0.0))
        true = found[name] if name in AGES else ratio(name, over_hydrogen)
        found[name] = true + survey.zero_points.get(name, 0.0) + width * random.standard_normal(len(age))
        top, _, bottom = name.partition("_")
        if top in seen and (bottom == "H" or f"{top}_H" not in disturbed):
            seen[top] = found[name] + seen.get(bottom, 0.0)
    if "log_age" in disturbed and "age" not in disturbed:
        found["age"] = 10.0 ** found["log_age"]
    return {name: ratio(name, seen) for name in ratios if name not in found} | found
