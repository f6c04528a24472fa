"""A zone's stars as a survey would see them, and beside the stars of a catalogue."""

import warnings
from typing import Any

import numpy as np
from astropy.table import Table

from gce.analysis.comparison import Curves, Panel
from gce.analysis.likelihood import Locus, StarLikelihood, density, drawn
from gce.analysis.zones import compositions
from gce.arrays import Floats
from gce.errors import GceWarning, InputError
from gce.inputs.catalogues import load_catalogue
from gce.inputs.measurements import Measurements, independent_quantities, measurements_of
from gce.inputs.population import solar_for, stars_for
from gce.inputs.tracers import Tracers, load_selection
from gce.settings.elements import spelt_out
from gce.settings.survey import AGES
from gce.settings.zones import SurveyedZone
from gce.species import METALS, N_SPECIES
from gce.zones.zone import FORMED, Track

_LEAST = 1e-10  # of the Sun's share, for an element that is absent
_YOUNG_AGES = np.geomspace(1e-3, 1.0, 50)  # in units of eight steps
_CURVE_POINTS = 150


def label_of(quantity: str) -> str:
    return {"age": "Age [Gyr]", "log_age": "log(age/Gyr)"}.get(quantity, f"[{quantity.replace('_', '/')}]")


class Observer:
    """`settings` follows the elements that its quantities need. `stars` are the catalogue's, if there is one.

    A catalogue's ratios that the yields cannot give are refused if `is_strict`, and otherwise left out.
    """

    def __init__(self, settings: SurveyedZone, is_strict: bool = False) -> None:
        survey = settings.survey
        catalogue = load_catalogue(settings, solar_for(settings)) if settings.observed else None
        self.selection = load_selection(survey.selection, settings.time) if survey.selection else None
        selected = [self.selection.quantity] if self.selection else []
        wanted = list(survey.quantities) or (independent_quantities(catalogue) if catalogue else _usual(settings))
        unmade = _unmade(settings, wanted + selected)
        if lacking := [name for name in wanted + selected if unmade & set(name.split("_"))]:
            wanted = [name for name in wanted if name not in lacking]
            problem = f"these yields cannot give {', '.join(lacking)}"
            if is_strict or survey.quantities or not wanted or set(selected) & set(lacking):
                choice = f", or keep to survey.quantities = {wanted}".replace("'", '"') * bool(wanted)
                raise InputError(f"{problem}; `milky-way` makes all from C on{choice}", "yields")
            warnings.warn(f"{problem}, which are left out", GceWarning, stacklevel=2)
        for section in ("errors", "scatter", "zero_points"):
            for name in sorted(getattr(survey, section).keys() - set(wanted)):
                raise InputError(f"{name} is not among the quantities, {', '.join(wanted)}", f"survey.{section}")
        if survey.outliers and not catalogue:
            raise InputError("has no effect without observed", "survey.outliers")
        self.quantities, self._traced = tuple(wanted), list(dict.fromkeys(wanted + selected))
        self.settings: Any = settings if _is_enough(settings, self._traced) else _following(settings, self._traced)
        self.stars = measurements_of(catalogue, wanted, survey) if catalogue else None
        self._likelihood = StarLikelihood(self.stars) if self.stars else None
        self._tracers = Tracers(survey.tracer)

        solar, names = solar_for(self.settings), _elements(self._traced, with_hydrogen=True)
        self._over_sun, self._signs = np.zeros((len(names), len(solar.sun))), np.zeros((len(self._traced), len(names)))
        for row, name in enumerate(names):
            if name == "H" and survey.hydrogen == "solar":
                self._over_sun[row, :N_SPECIES] = 1.0
            else:
                self._over_sun[row, solar.entries(name)] = 1.0 / solar.amount(solar.sun, name)
        for row, name in enumerate(self._traced):
            if name not in AGES:
                self._signs[row, [names.index(part) for part in name.split("_")]] = 1.0, -1.0

    def locus(self, settings: SurveyedZone, track: Track) -> Locus:
        return self.timed_locus(settings, track)[0]

    def timed_locus(self, settings: SurveyedZone, track: Track) -> tuple[Locus, Floats]:
        """A piece for each step, weighted by star formation × tracers × selection, and the age of its stars."""
        time, formed, survey = track.time, track.flows[:, FORMED], settings.survey
        # Particles are born with their own composition, which need not be the mean of the gas.
        gas = np.vstack([track.born, track.born[-1]]) if track.particle_mass else compositions(track.gas, track.born[0])
        amounts = self._over_sun @ gas.T
        if not amounts[:, 0].all():
            amounts[:, 0] = amounts[:, 1]
        rows: Floats = self._signs @ np.log10(np.maximum(amounts, _LEAST))
        z = gas[:, METALS].sum(axis=1)
        if ("log_age" in self._traced or survey.tracer == "giants") and not track.particle_mass:
            time, formed, rows, z = _finer_when_young(time, settings.time, formed, rows, z)
        age = np.maximum(settings.time - time, 1e-5)
        for row, name in enumerate(self._traced):
            if name in AGES:
                rows[row] = age if name == "age" else np.log10(age)
        start, end = rows[:, :-1], rows[:, 1:]
        if track.particle_mass:
            end = np.where(np.any(self._signs, axis=1, keepdims=True), start, end)
        middle_age = (age[1:] + age[:-1]) / 2
        weights = formed * self._tracers.per_msun(settings, middle_age, z[1:])
        if self.selection:
            row = self._traced.index(self.selection.quantity)
            along = np.linspace(start[row], end[row], 17)[1::2]
            weights = weights * self.selection.at(along).mean(axis=0)
        if not (total := weights.sum()) > 0:
            raise InputError("this model has no star that the survey would see", "survey")
        count, weights = len(self.quantities), weights / total
        locus = Locus(start[:count], end[:count], weights)
        if not (seen := weights > 1e-200).all():
            locus, middle_age = Locus(*(part[..., seen] for part in locus)), middle_age[seen]
        if survey.zero_points:
            locus = locus.shifted(np.array(self._by_quantity(survey.zero_points)))
        return locus, middle_age

    def log_likelihood(self, settings: SurveyedZone, locus: Locus) -> float:
        assert self._likelihood
        return self._likelihood.total(locus, self._by_quantity(settings.survey.scatter), settings.survey.outliers)

    def scores(self, locus: Locus) -> dict[str, float]:
        """For each quantity, the Wasserstein-1 distance between the model's distribution and the catalogue's."""
        stars = self._catalogue
        scores = {"observed_stars": len(stars), "log_likelihood": self.log_likelihood(self.settings, locus)}
        for column, name in enumerate(self.quantities):
            if (kept := stars.detected(name)).any():
                values, weights = stars.values[kept, column], stars.weights[kept]
                grid, expected = self._distribution(locus, column, values)
                step, order = grid[1] - grid[0], np.argsort(values)
                below = np.append(0.0, np.cumsum(weights[order]))[np.searchsorted(values[order], grid + step / 2)]
                scores[f"{name}_distance"] = float(
                    np.abs(np.cumsum(expected) * step - below / weights.sum()).sum() * step
                )
        return scores

    def observed_table(self, locus: Locus) -> Table:
        assert self._likelihood
        stars, survey = self._catalogue, self.settings.survey
        columns: dict[str, Any] = {}
        for column, name in enumerate(self.quantities):
            values = stars.values[:, column]
            columns |= {name: values, f"e_{name}": np.where(np.isnan(values), np.nan, stars.errors[:, column])}
            if stars.limits[:, column].any():
                columns[f"l_{name}"] = np.array(["<", "=", ">"])[stars.limits[:, column] + 1]
        columns["weight"] = stars.weights
        columns["log_likelihood"] = self._likelihood.of_each(locus, self._by_quantity(survey.scatter), survey.outliers)
        return _described(Table(columns, meta={"label": stars.label}))

    def distributions(self, locus: Locus) -> Table:
        """Of each quantity, with its errors and scatter: the share of the stars per dex, or per Gyr."""
        grids, densities = zip(*(self._distribution(locus, column) for column in range(len(locus.start))), strict=True)
        names = np.repeat(self.quantities, [len(grid) for grid in grids])
        return _described(
            Table({"quantity": names, "value": np.concatenate(grids), "density": np.concatenate(densities)})
        )

    def track_table(self, locus: Locus, ages: Floats) -> Table:
        columns = dict(zip(self.quantities, (locus.start + locus.end) / 2, strict=True))
        columns |= {"share": locus.weights, "time": self.settings.time - ages}
        return _described(Table(columns, units={"time": "Gyr"}))

    def mock(self, locus: Locus) -> Table:
        """With the survey's errors, or else with errors drawn from the catalogue's."""
        survey, random = self.settings.survey, np.random.default_rng(self.settings.seed)
        errors = np.column_stack(
            [random.choice(self._errors(column), survey.mock) for column in range(len(locus.start))]
        )
        for column, name in enumerate(self.quantities):
            errors[:, column] = survey.errors.get(name, errors[:, column])
        values = drawn(locus, np.hypot(errors, self._by_quantity(survey.scatter)), random)
        columns: dict[str, Floats] = {}
        for name, value, error in zip(self.quantities, values.T, errors.T, strict=True):
            columns |= {name: value} | ({f"e_{name}": error} if error.any() else {})
        return _described(Table(columns))

    def panels(self) -> dict[str, Panel]:
        return panels_of(self._catalogue)

    def curves(self, settings: SurveyedZone, locus: Locus, panels: dict[str, Panel]) -> Curves:
        """Tracks by the share of stars born so far, and distributions with the catalogue's errors."""
        shares = np.append(0.0, np.cumsum(locus.weights))
        along = 1 / (1 + np.exp(-np.linspace(-9.0, 7.0, _CURVE_POINTS)))
        nodes = np.column_stack([locus.start, locus.end[:, -1]])
        tracks = {name: np.interp(along, shares, row) for name, row in zip(self.quantities, nodes, strict=True)}
        curves = {}
        for key, panel in panels.items():
            y, _, x = key.partition(" against ")
            if x:
                curves[key] = tracks[x], tracks[y]
            else:
                column, margin = self.quantities.index(y), (panel.x[1] - panel.x[0]) * 1.5
                grid = np.linspace(panel.x[0] - margin, panel.x[-1] + margin, _CURVE_POINTS)
                curves[key] = grid, density(locus, column, grid, self._widths(settings, column, grid[1] - grid[0]))
        return curves

    @property
    def _catalogue(self) -> Measurements:
        assert self.stars
        return self.stars

    def _by_quantity(self, numbers: dict[str, float]) -> list[float]:
        return [numbers.get(name, 0.0) for name in self.quantities]

    def _errors(self, column: int) -> Floats:
        name = self.quantities[column]
        if self.stars and (kept := self.stars.detected(name)).any():
            return self.stars.errors[kept, column]
        return np.array([self.settings.survey.errors.get(name, 0.0)])

    def _widths(self, settings: SurveyedZone, column: int, spacing: float) -> Floats:
        """Typical errors with the scatter, no finer than a grid of that spacing can show."""
        errors = np.quantile(self._errors(column), [0.1, 0.3, 0.5, 0.7, 0.9])
        widths = np.maximum(np.hypot(errors, settings.survey.scatter.get(self.quantities[column], 0.0)), 0.6 * spacing)
        return np.asarray(widths[:1] if widths[0] == widths[-1] else widths)

    def _distribution(self, locus: Locus, column: int, covering: Floats | None = None) -> tuple[Floats, Floats]:
        spacing = 0.05 if self.quantities[column] == "age" else 0.01
        widths = self._widths(self.settings, column, spacing)
        ends = np.concatenate([part[column][locus.weights > 1e-9] for part in (locus.start, locus.end)])
        ends = np.append(ends, [] if covering is None else covering)
        low, high = ends.min() - 5 * widths.max(), ends.max() + 5 * widths.max()
        grid = np.round(np.arange(np.floor(low / spacing), np.ceil(high / spacing) + 1) * spacing, 2)
        return grid, density(locus, column, grid, widths)


def panels_of(stars: Measurements) -> dict[str, Panel]:
    """Each quantity against the first, or the first against age; and the distributions of the leading ones."""
    ratios = [name for name in stars.quantities if name not in AGES]
    ages, panels = [name for name in stars.quantities if name in AGES], {}
    for x, y in [(ratios[0], name) for name in ratios[1:]] + [(age, name) for age in ages for name in ratios[:1]]:
        i, j = stars.quantities.index(x), stars.quantities.index(y)
        if (kept := stars.detected(x) & np.isfinite(stars.values[:, j])).any():
            values, errors = stars.values[kept].T, stars.errors[kept].T
            panels[f"{y} against {x}"] = Panel(
                label_of(x), label_of(y), values[i], values[j], errors[i], errors[j], limit=stars.limits[kept, j]
            )
    for name in ratios[:2] + ages:
        if (kept := stars.detected(name)).any():
            values, weights = stars.values[kept, stars.quantities.index(name)], stars.weights[kept]
            limits = tuple(np.quantile(values, [0.002, 0.998], method="nearest"))
            edges = np.histogram_bin_edges(values, int(np.clip(2.5 * len(values) ** (1 / 3), 5, 60)), limits)
            share, variance = (np.histogram(values, edges, weights=(weights / weights.sum()) ** n)[0] for n in (1, 2))
            width, unit = np.diff(edges), "Gyr" if name == "age" else "dex"
            panels[name] = Panel(
                label_of(name), f"Share per {unit}", edges[:-1] + width / 2, share / width, width / 2,
                np.sqrt(variance) / width, True,
            )  # fmt: skip
    return panels


def _finer_when_young(time: Floats, now: float, formed: Floats, rows: Floats, z: Floats) -> tuple[Floats, ...]:
    """The last steps span large factors in age, so they are split."""
    extra = now - 8 * (time[-1] - time[-2]) * _YOUNG_AGES
    if not len(extra := extra[(extra > time[0]) & (extra < time[-1])]):
        return time, formed, rows, z
    finer = np.union1d(time, extra)
    rate = (formed / np.diff(time))[np.searchsorted(time, finer[:-1], side="right") - 1]
    return (
        finer,
        rate * np.diff(finer),
        np.array([np.interp(finer, time, row) for row in rows]),
        np.interp(finer, time, z),
    )


def _usual(settings: SurveyedZone) -> list[str]:
    survey = settings.survey
    named = [*survey.errors, *survey.scatter, *survey.zero_points]
    followed = [f"{name}_Fe" for name in spelt_out(settings.elements) if name not in ("H", "H1", "Fe")]
    unmade = _unmade(settings, followed)
    followed = [name for name in followed if name.partition("_")[0] not in unmade]
    return list(dict.fromkeys(["Fe_H", "O_Fe", *followed, *named, *["age"] * ("log_age" not in named)]))


def _elements(quantities: list[str], with_hydrogen: bool = False) -> list[str]:
    names = dict.fromkeys(part for name in quantities if name not in AGES for part in name.split("_"))
    return [name for name in names if with_hydrogen or name != "H"]


def _following(settings: SurveyedZone, quantities: list[str]) -> SurveyedZone:
    missing = [name for name in _elements(quantities) if name not in spelt_out(settings.elements)]
    return settings.model_copy(update={"elements": (*settings.elements, *missing)})


def _is_enough(settings: SurveyedZone, quantities: list[str]) -> bool:
    """Constant yields of whole elements keep isotopes in solar ratios, so the main ones of O and Fe stand for all."""
    names = {*settings.constant_yields.snii, *settings.constant_yields.snia}
    is_whole = settings.yields == "constant" and all(name.isalpha() for name in names)
    return is_whole and set(_elements(quantities)) <= {"O", "Fe"}


def _unmade(settings: SurveyedZone, quantities: list[str]) -> set[str]:
    with warnings.catch_warnings(action="ignore", category=GceWarning):
        return set(stars_for(_following(settings, quantities)).unmade)


def _described(table: Table) -> Table:
    table.meta["abundances"] = "whole elements"
    for name in {"age", "e_age"} & set(table.colnames):
        table[name].unit = "Gyr"
    return table
