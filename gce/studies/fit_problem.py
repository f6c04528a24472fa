"""What is fitted: a model with free settings, and its data. Every check that can precede sampling is here."""

import dataclasses
import math
import typing
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from gce import commands
from gce.analysis.comparison import Comparison
from gce.arrays import Floats
from gce.errors import GceWarning, Idle, InputError, Unrecognised
from gce.io.config import Config, set_dotted
from gce.settings.base import Settings, spec_of, types_of
from gce.settings.fit import FitSettings
from gce.settings.observed import ObservedStars
from gce.settings.paths import as_tree, changed, entry_of, setting_of, with_entry
from gce.studies.fit_priors import Prior, by_name, read_prior
from gce.studies.model_settings import by_setting, with_absolute_paths

_MODELS_TRIED = 500


class LogLikelihood:
    """ln L of the free settings, given in the order of `names` or as a dict. An impossible model has -inf.

    It can be pickled. `log_prior` and `prior_transform` give the priors in the forms that samplers ask for.
    """

    def __init__(self, settings: FitSettings, folder: Path | None = None) -> None:
        """File names in `settings.base` count from `folder`."""
        self._model = commands.settings_class(settings.command)
        kind: type[Comparison] = commands.comparison(settings.command)
        fields = dict(self._model.declared())
        self.settings = settings.model_copy(update={"base": _base_of(settings, fields, folder)})
        given = dict(by_name(settings.free))
        self.names = list(given)
        self._lean = {name: value for name, value in kind.LEAN.items() if name not in self.settings.base}
        # Such as the area, by which other settings are multiplied as they are parsed.
        self._converts_units = bool(self._model.context({}).keys() & given.keys())
        try:
            self.priors = [read_prior(given[name], _unit_of(name, fields), name) for name in self.names]
            self.priors = [self._within_range(name, given[name]) for name in self.names]
            self.comparison = kind(first := self._first_valid())
            self._added = {name: value for name, value in self.comparison.settings if value != getattr(first, name)}
            for name in self.names:
                if not isinstance(entry_of(self.comparison.settings, name), float):
                    raise InputError("must be spelt as gce does, as in Fe or Mg_Fe", name)
            self._tree, self._ends = as_tree(self.names), [(prior.start, prior.stop) for prior in self.priors]
            with warnings.catch_warnings(action="ignore", category=GceWarning):  # sampling gives them, once
                self._refuse_hopeless()
        except InputError as error:
            raise self._located(error) from None

    def __call__(self, values: Any) -> float:
        return self.with_reason(values)[0]

    def with_reason(self, values: Any) -> tuple[float, InputError | None]:
        """ln L, and why the model is impossible if it is."""
        numbers = self._listed(values)
        try:
            found = self.comparison.log_likelihood(self.settings_at(numbers))
        except InputError as error:
            return -math.inf, error
        return (found, None) if math.isfinite(found) else (-math.inf, InputError("its likelihood is zero"))

    def prior_transform(self, shares: Any) -> Floats:
        """From the unit cube to the free settings, along the last axis."""
        shares = np.asarray(shares, dtype=float)
        return np.stack([prior.quantile(shares[..., i]) for i, prior in enumerate(self.priors)], axis=-1)

    def log_prior(self, values: Any) -> float:
        """The density per unit of the settings themselves, not of their logarithms."""
        if not self._is_inside(numbers := self._listed(values)):
            return -math.inf
        return sum(
            float(prior.log_density(value)) - (math.log(value * math.log(10.0)) if prior.log else 0.0)
            for prior, value in zip(self.priors, numbers, strict=True)
        )

    def settings_at(self, values: list[float]) -> Any:
        """Within the priors, whose ends were checked, only the cross-checks have to run again."""
        if self._converts_units:
            return self._parsed(values, files_needed=False).model_copy(update=self._added)
        if not self._is_inside(values):
            self._parsed(values, files_needed=False)
        return changed(self.comparison.settings, self._tree, values)

    def full_settings(self, values: list[float]) -> Settings:
        """For a run of the command itself, at its usual resolution."""
        usual = {name: self._model.model_fields[name].default for name in self._lean}
        return typing.cast(Settings, self.settings_at(values).model_copy(update=usual))

    def _listed(self, values: Any) -> list[float]:
        if isinstance(values, Mapping) and values.keys() == set(self.names):
            values = [values[name] for name in self.names]
        if isinstance(values, Mapping) or np.shape(values) != (len(self.names),):
            raise InputError(f"needs one number for each of {', '.join(self.names)}", "values")
        return [float(value) for value in values]

    def _is_inside(self, values: list[float]) -> bool:
        return all(low <= value <= high for value, (low, high) in zip(values, self._ends, strict=True))

    def _config(self, values: list[float]) -> Config:
        settings, fields, config = self.settings, dict(self._model.declared()), Config()
        config.start_from(settings.base.get("preset"), settings.command, self._model)
        given: dict[str, Any] = {}
        # An entry joins the preset's table or list, if it has one.
        of_preset = dict(by_setting(config.values, fields))
        observed = {name: value for name in ObservedStars.model_fields if (value := getattr(settings, name))}
        defaults = {"method": "continuous"} if "method" in fields else {}
        for name, value in (
            defaults | self._lean | settings.base | observed | dict(zip(self.names, values, strict=True))
        ).items():
            if name != "preset":
                setting, _ = setting_of(name, fields)
                given[setting] = with_entry(of_preset | given, name, value, fields)[setting]
        for name, value in given.items():
            set_dotted(config.values, name, value)
            config.origins[name] = ""
        return config

    def _parsed(self, values: list[float], files_needed: bool = True) -> Settings:
        return self._config(values).parse(self._model, files_needed=files_needed)

    def _within_range(self, name: str, given: dict[str, Any]) -> Prior:
        """Ends that were left out stop at the setting's own; given ones must not pass them."""
        position, middle = self.names.index(name), [float(prior.quantile(0.5)) for prior in self.priors]
        prior, keys = self.priors[position], name.split(".")
        for end, other in (("start", "stop"), ("stop", "start")):
            # Just inside, since a range may be open.
            middle[position] = math.nextafter(getattr(prior, end), getattr(prior, other))
            values = self._config(middle).values
            try:
                self._model.model_validate(values, context=self._model.context(values))
            except ValidationError as invalid:
                for error in invalid.errors():
                    is_here = [str(key) for key in error["loc"] if str(key) in keys] == keys
                    for bound, limit in error.get("ctx", {}).items() if is_here else ():
                        if bound not in ("ge", "gt", "le", "lt"):
                            continue
                        if end in given or (bound[0] == "g") != (end == "start"):
                            words = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}[bound]
                            problem = f"its prior reaches {getattr(prior, end):g}, but it must be {words} {limit:g}"
                            raise InputError(problem, name) from None
                        inside: Any = {end: math.nextafter(limit, getattr(prior, other))}
                        prior = dataclasses.replace(prior, **inside)
        return prior

    def _trials(self) -> Iterator[list[float]]:
        shares = np.random.default_rng(0).random((_MODELS_TRIED, len(self.names)))
        shares[0] = 0.5001  # the very middle is often the default, which would hide that a setting is idle
        yield from self.prior_transform(shares).tolist()

    def _first_valid(self) -> Settings:
        errors = []
        for values in self._trials():
            try:
                return self._parsed(values)
            except (Idle, Unrecognised):
                raise
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def _refuse_hopeless(self) -> None:
        errors: list[InputError] = []
        for values in self._trials():
            if (error := self.with_reason(values)[1]) is None:
                return
            errors.append(error)
        first = next((error for error in errors if error.where), errors[0])  # a faulty file is the likelier cause
        raise InputError(
            f"{first.problem}; none of {_MODELS_TRIED} models from the priors runs", first.setting, first.where
        )

    def _located(self, error: InputError) -> InputError:
        """Under the name that the fit's config has for it."""
        name = error.setting
        if not name or (name in ObservedStars.model_fields and name not in self.settings.base):
            return error
        free = [one for one in self.names if f"{one}.".startswith(f"{name}.")]
        return InputError(error.problem, f"free.{free[0]}" if free else f"base.{name}", error.where or None)


def _base_of(settings: FitSettings, fields: dict[str, FieldInfo], folder: Path | None) -> dict[str, Any]:
    """By dotted name, with absolute paths."""
    base = dict(by_setting(settings.base, fields))
    for name, value in base.items():
        if name in ObservedStars.model_fields and getattr(settings, name):
            raise InputError("is given twice", f"base.{name}")
        if name in fields:
            base[name] = with_absolute_paths(value, fields[name], folder)
    return base


def _unit_of(name: str, fields: dict[str, FieldInfo]) -> str | None:
    """Refuses a setting that is not a real number."""
    setting, keys = setting_of(name, fields)
    field = fields[setting]
    if not keys and float not in types_of(field):
        kinds = types_of(field)
        hint = f"; name one of its entries, as in {name}.{'Fe' if dict in kinds else 0}" * bool({dict, tuple} & kinds)
        raise InputError(f"is not a real number, so it cannot be free{hint}", name)
    for item in typing.get_args(field.annotation)[:1] if keys else ():
        if isinstance(item, type) and issubclass(item, Settings) and keys[-1] in item.model_fields:
            return spec_of(item.model_fields[keys[-1]]).unit
    return spec_of(field).unit
