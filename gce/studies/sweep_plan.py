"""Which models a sweep holds, with every check that can be made before one runs."""

import copy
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
from gce.io.config import Config, set_dotted
from gce.settings.base import Settings, spec_of, types_of, unknown_setting
from gce.settings.population import PopulationSettings
from gce.settings.sweep import MAX_MODELS, SweepSettings
from gce.settings.units import in_unit

_MODELS_TRIED = 100
_VALUES_TRIED = 1000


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

    def varied(self, model: int) -> dict[str, Any]:
        places = np.unravel_index(model, self.shape)
        return {
            name: values[place] for axis, place in zip(self.axes, places, strict=True) for name, values in axis.items()
        }

    def values(self, model: int) -> dict[str, Any]:
        """One model's config."""
        values: dict[str, Any] = {}
        for name, value in (self.settings.base | self.varied(model)).items():
            set_dotted(values, name, copy.deepcopy(value))
        return values

    def order(self) -> Ints:
        """The order to run in, which keeps models of one stellar population together."""
        shared = [
            not any(name.partition(".")[0] in PopulationSettings.model_fields for name in axis) for axis in self.axes
        ]
        return np.arange(len(self)).reshape(self.shape).transpose(np.argsort(shared, kind="stable")).ravel()


def plan_sweep(settings: SweepSettings, folder: Path | None) -> Plan:
    """File names count from `folder`, and are absolute in the plan's settings."""
    model = commands.settings_class(settings.command)
    fields, anchor = dict(model.declared()), Config(folder=folder or Path())

    def flattened(values: dict[str, Any], section: str) -> dict[str, Any]:
        return {name: _anchored(value, fields[name], anchor) for name, value in _by_name(values, fields, section, "")}

    base, grid, ranges = (
        flattened(settings.base, "base"),
        flattened(settings.grid, "grid"),
        flattened(settings.sample.ranges, "sample.ranges"),
    )
    seeds = {"seed": list(range(1, settings.seeds + 1))} if settings.seeds else {}
    if seeds and "seed" not in fields:
        raise InputError(f"{settings.command} has no seed", "seeds")
    for name in (grid.keys() & ranges.keys()) | (seeds.keys() & (grid.keys() | ranges.keys())):
        raise InputError("is swept twice", f"{'grid' if name in grid else 'sample.ranges'}.{name}")
    count = (
        math.prod(_length(value, f"grid.{name}") for name, value in grid.items())
        * (settings.sample.count or 1)
        * (settings.seeds or 1)
    )
    if count > MAX_MODELS:
        raise InputError(f"makes {count:,} models; the limit is {MAX_MODELS:,}", "grid")
    if settings.histories and settings.command.startswith("cooling"):
        raise InputError(f"{settings.command} has no history", "histories")

    h = model.context({"cosmology": {"h": base["cosmology.h"]}} if "cosmology.h" in base else {}).get("h")
    axes = [
        {
            name: value
            if isinstance(value, list)
            else _spread(value, np.linspace(0, 1, value["num"]), fields[name], f"grid.{name}", h)
        }
        for name, value in grid.items()
    ]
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
        settings.model_copy(update={"base": base, "grid": grid, "sample": sample}), axes + [seeds] * bool(seeds)
    )
    _refuse_mistakes(plan, model)
    return plan


def _by_name(
    values: dict[str, Any], fields: dict[str, FieldInfo], section: str, prefix: str
) -> Iterator[tuple[str, Any]]:
    """Dotted names, whether the config nests them or quotes them."""
    for key, value in values.items():
        name = prefix + key
        if name in fields:
            yield name, value
        elif isinstance(value, dict) and any(known.startswith(f"{name}.") for known in fields):
            yield from _by_name(value, fields, section, f"{name}.")
        elif f"{name}.shape" in fields:
            yield f"{name}.shape", value
        else:
            raise InputError(unknown_setting(name, fields), f"{section}.{name}")


def _anchored(value: Any, field: FieldInfo, anchor: Config) -> Any:
    if isinstance(value, list):
        return [_anchored(item, field, anchor) for item in value]
    if (
        isinstance(value, str)
        and spec_of(field).file
        and (path := anchor.anchored(value, spec_of(field).choices)) != value
    ):
        return str(Path(path).absolute())
    if isinstance(value, str) and spec_of(field).file and Path(value).suffix:
        return str(Path(value).expanduser().absolute())
    return value


def _length(value: Any, name: str) -> int:
    length = len(value) if isinstance(value, list) else value.get("num") if isinstance(value, dict) else None
    if type(length) is not int or length < 1:
        raise InputError(
            "must be a list of values, or a range with a whole num, as in {start = 0.1, stop = 1, num = 10}", name
        )
    return length


def _unit_points(settings: SweepSettings, dimensions: int) -> Floats:
    from scipy.stats import qmc  # slow to import

    engine = qmc.Sobol if settings.sample.method == "sobol" else qmc.LatinHypercube
    with warnings.catch_warnings(
        action="ignore"
    ):  # the setting's description already says that Sobol likes powers of 2
        return np.asarray(engine(dimensions, seed=settings.sample.seed).random(settings.sample.count))


def _spread(limits: Any, fractions: Floats, field: FieldInfo, name: str, h: float | None) -> list[Any]:
    """Values at `fractions` of the way through a range."""
    keys = ("start", "stop", "log", "num")[: 4 if name.startswith("grid") else 3]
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
            model.parse(plan.values(number))
        except InputError as error:
            swept = next(
                (
                    f"{section}.{error.setting}"
                    for section in ("grid", "sample.ranges")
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
