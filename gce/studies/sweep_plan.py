"""Which models a sweep holds, with every check that can be made before one runs."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic.fields import FieldInfo

from gce import commands
from gce.arrays import Floats, Ints
from gce.errors import InputError, Unrecognised, suggest
from gce.settings.base import Settings, spec_of, types_of, unknown_setting
from gce.settings.population import PopulationSettings
from gce.settings.sweep import MAX_MODELS, SweepSettings
from gce.settings.units import in_unit
from gce.studies.model_settings import by_setting, with_absolute_paths
from gce.studies.sweep_model import SweptModel

_MODELS_TRIED = 100
_VALUES_TRIED = 1000
_BLOCK = 1000
_SWEPT = ("grid", "together", "sample.ranges")


@dataclass(frozen=True)
class Plan:
    """Models are numbered through the `axes`, the last fastest. An axis holds one or more settings' values."""

    settings: SweepSettings
    axes: list[dict[str, list[Any]]]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(next(iter(axis.values()))) for axis in self.axes)

    def __len__(self) -> int:
        return math.prod(self.shape)

    @property
    def model(self) -> SweptModel:
        return SweptModel(self.settings.command, self.settings.base, self.settings.histories)

    def varied(self, models: Ints) -> Iterator[dict[str, Any]]:
        """For each of these models, the settings that vary."""
        for start in range(0, len(models), _BLOCK):
            places = np.unravel_index(models[start : start + _BLOCK], self.shape)
            columns = {
                name: [values[index] for index in place.tolist()]
                for axis, place in zip(self.axes, places, strict=True)
                for name, values in axis.items()
            }
            yield from (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))

    def order(self) -> Ints:
        """The order to run in, which keeps models of one stellar population together."""
        shared = [
            not any(name.partition(".")[0] in PopulationSettings.model_fields for name in axis) for axis in self.axes
        ]
        return np.arange(len(self)).reshape(self.shape).transpose(np.argsort(shared, kind="stable")).ravel()


def plan_sweep(settings: SweepSettings, folder: Path | None) -> Plan:
    """File names count from `folder`, and are absolute in the plan's settings."""
    model = commands.settings_class(settings.command)
    fields = dict(model.declared())

    def flattened(values: dict[str, Any], section: str) -> dict[str, Any]:
        found = {}
        for name, value in by_setting(values, fields):
            if name not in fields:
                raise InputError(unknown_setting(name, fields), f"{section}.{name}")
            found[name] = with_absolute_paths(value, fields[name], folder)
        return found

    base, grid, together, ranges = (flattened(settings.value_of(section), section) for section in ("base", *_SWEPT))
    seeds = {"seed": list(range(1, settings.seeds + 1))} if settings.seeds else {}
    if seeds and "seed" not in fields:
        raise InputError(f"{settings.command} has no seed", "seeds")
    swept = set(seeds)
    for section, names in zip(reversed(_SWEPT), (ranges, together, grid), strict=True):
        for name in swept & names.keys():
            raise InputError("is swept twice", f"{section}.{name}")
        swept |= names.keys()
    steps = _common_length(together)
    count = (
        math.prod(_length(value, f"grid.{name}") for name, value in grid.items())
        * steps
        * (settings.sample.count or 1)
        * (settings.seeds or 1)
    )
    if count > MAX_MODELS:
        raise InputError(f"makes {count:,} models; the limit is {MAX_MODELS:,}", "grid")
    if settings.histories and settings.command.startswith("cooling"):
        raise InputError(f"{settings.command} has no history", "histories")

    h = model.context({"cosmology": {"h": base["cosmology.h"]}} if "cosmology.h" in base else {}).get("h")

    def listed(section: str, name: str, value: Any, length: int) -> list[Any]:
        if isinstance(value, list):
            return value
        return _spread(value, np.linspace(0, 1, length), fields[name], f"{section}.{name}", h)

    axes = [{name: listed("grid", name, value, _length(value, name))} for name, value in grid.items()]
    if together:
        axes.append({name: listed("together", name, value, steps) for name, value in together.items()})
    if ranges:
        points = _unit_points(settings, len(ranges)).T
        axes.append(
            {
                name: _spread(ranges[name], row, fields[name], f"sample.ranges.{name}", h)
                for name, row in zip(ranges, points, strict=True)
            }
        )
    sample = settings.sample.model_copy(update={"ranges": ranges})
    plan = Plan(
        settings.model_copy(update={"base": base, "grid": grid, "together": together, "sample": sample}),
        axes + [seeds] * bool(seeds),
    )
    _refuse_mistakes(plan, model)
    return plan


def _length(value: Any, name: str) -> int:
    length = len(value) if isinstance(value, list) else value.get("num") if isinstance(value, dict) else None
    if type(length) is not int or length < 1:
        raise InputError(
            "must be a list of values, or a range with a whole num, as in {start = 0.1, stop = 1, num = 10}", name
        )
    return length


def _common_length(together: dict[str, Any]) -> int:
    """A range may leave its num to the others."""
    stated = {name: value for name, value in together.items() if not isinstance(value, dict) or "num" in value}
    lengths = {name: _length(value, f"together.{name}") for name, value in (stated or together).items()}
    first, steps = next(iter(lengths.items()), ("", 1))
    for name, length in lengths.items():
        if length != steps:
            raise InputError(f"has {length:,} values, but {first} has {steps:,}", f"together.{name}")
    return steps


def _unit_points(settings: SweepSettings, dimensions: int) -> Floats:
    from scipy.stats import qmc  # slow to import

    engine = qmc.Sobol if settings.sample.method == "sobol" else qmc.LatinHypercube
    with warnings.catch_warnings(
        action="ignore"
    ):  # the setting's description already says that Sobol likes powers of 2
        return np.asarray(engine(dimensions, seed=settings.sample.seed).random(settings.sample.count))


def _spread(limits: Any, fractions: Floats, field: FieldInfo, name: str, h: float | None) -> list[Any]:
    """Values at `fractions` of the way through a range."""
    keys = ("start", "stop", "log", "num")[: 3 if name.startswith("sample") else 4]
    if not isinstance(limits, dict) or not {"start", "stop"} <= limits.keys():
        raise InputError("must be a range with a start and a stop", name)
    for key in limits.keys() - keys:
        raise InputError(f"unknown key {key!r}; {suggest(key, keys)}", name)
    if not {int, float} & types_of(field):
        raise InputError("is not a number, so it needs a list of values", name)
    try:
        start, stop = (in_unit(limits[key], spec_of(field).unit, h) for key in ("start", "stop"))
    except ValueError as error:
        raise InputError(str(error), name) from None
    log = limits.get("log", False)
    if not isinstance(log, bool) or not math.isfinite(stop - start) or (log and min(start, stop) <= 0):
        raise InputError("start and stop must be finite, and positive if log is true", name)
    values = start * (stop / start) ** fractions if log else start + (stop - start) * fractions
    # Fifteen digits turn 0.30000000000000004 back into 0.3.
    return [round(value) if int in types_of(field) else float(f"{value:.15g}") for value in values.tolist()]


def _refuse_mistakes(plan: Plan, model: type[Settings]) -> None:
    """A misspelt name, a missing file, or no valid model at all. A value out of range only fails its row."""

    def error_of(number: int) -> InputError | None:
        try:
            model.parse(plan.model.config(next(plan.varied(np.array([number])))))
        except InputError as error:
            swept = next(
                (
                    f"{section}.{error.setting}"
                    for section in _SWEPT
                    if error.setting in plan.settings.value_of(section)
                ),
                None,
            )
            return type(error)(error.problem, swept or f"base.{error.setting}")
        return None

    for position, axis in enumerate(plan.axes):
        for place in range(min(plan.shape[position], _VALUES_TRIED)):
            if any(isinstance(values[place], str) for values in axis.values()):
                error = error_of(place * math.prod(plan.shape[position + 1 :]))
                if isinstance(error, Unrecognised):
                    raise error
    errors = (
        error_of(number) for number in np.unique(np.linspace(0, len(plan) - 1, _MODELS_TRIED).astype(int)).tolist()
    )
    if (first := next(errors)) and all(errors):
        raise first
