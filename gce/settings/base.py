"""How settings are declared and checked."""

import glob
import os
import re
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator, model_validator
from pydantic.fields import FieldInfo

from gce.errors import Idle, InputError, Unrecognised, suggest
from gce.settings.units import in_unit

_LONGEST_ECHO = 60


@dataclass(frozen=True)
class Spec:
    """What a setting has beyond its type, bounds and description."""

    unit: str | None = None
    choices: tuple[str, ...] = ()
    file: bool = False  # may name a user's file
    several: bool = False  # or a folder or a pattern of files
    flag: str | None = None
    needs: tuple[str, ...] = ()  # another setting of the section, then the values under which this one acts
    place: bool = False  # names a file or a folder that is not copied into the run


def setting(
    default: Any,
    description: str,
    *,
    unit: str | None = None,
    choices: tuple[str, ...] = (),
    file: bool = False,
    several: bool = False,
    flag: str | None = None,
    needs: tuple[str, ...] = (),
    place: bool = False,
    **bounds: Any,
) -> Any:
    extra: Any = {"spec": Spec(unit, choices, file or several, several, flag, needs, place)}
    return Field(default, description=description, json_schema_extra=extra, **bounds)


def spec_of(field: FieldInfo) -> Spec:
    extra: Any = field.json_schema_extra
    return extra["spec"] if extra else Spec()


def keyword_of(field: FieldInfo) -> str:
    """The setting's flag as a Python keyword, or nothing."""
    return (spec_of(field).flag or "").removeprefix("--").replace("-", "_")


def section_of(field: FieldInfo) -> "type[Settings] | None":
    """The class of a field that is a section of settings."""
    kind = field.annotation
    return kind if isinstance(kind, type) and issubclass(kind, Settings) else None


def types_of(field: FieldInfo) -> set[Any]:
    """The plain types that a field accepts: {float, NoneType}, {tuple} and so on."""
    origin = typing.get_origin(field.annotation)
    if origin in (tuple, dict, None):
        return {origin or field.annotation}
    # For an annotated member, __origin__ is the type that is annotated.
    return {getattr(member, "__origin__", member) for member in typing.get_args(field.annotation)}


class Settings(BaseModel):
    """A section of a config. Numbers are held in their documented units."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def parse(cls, values: Mapping[str, Any], *, files_needed: bool = True) -> Self:
        """Check `values`, and raise InputError for the first that is wrong."""
        try:
            return cls.model_validate(dict(values), context=cls.context(values) | {"files_needed": files_needed})
        except ValidationError as invalid:
            raise _explain(cls, invalid.errors()[0]) from None

    @classmethod
    def context(cls, values: Mapping[str, Any]) -> dict[str, float]:
        """What converting units needs to know, such as `h`."""
        return {}

    @classmethod
    def declared(cls, prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
        """Every setting with its dotted name."""
        for name, field in cls.model_fields.items():
            if section := section_of(field):
                yield from section.declared(f"{prefix}{name}.")
            else:
                yield prefix + name, field

    @classmethod
    def with_default(cls, name: str, default: Any) -> Any:
        """For a subclass: the same setting with another default."""
        field = cls.model_fields[name]
        return Field(default, description=field.description, json_schema_extra=field.json_schema_extra)

    def value_of(self, dotted: str) -> Any:
        value: Any = self
        for name in dotted.split("."):
            value = getattr(value, name)
        return value

    def is_default(self, name: str) -> bool:
        return bool(getattr(self, name) == type(self).model_fields[name].default)

    def check(self) -> None:
        """Raise InputError where settings contradict each other."""

    @field_validator("*", mode="before")
    @classmethod
    def _convert(cls, value: Any, info: ValidationInfo) -> Any:
        field = cls.model_fields[str(info.field_name)]
        spec, types = spec_of(field), types_of(field)
        if value is None or section_of(field):
            return value
        if isinstance(value, bool) and bool not in types:
            raise ValueError(f"cannot be {str(value).lower()}")
        if isinstance(value, str) and (word := value.strip().lower()) in spec.choices:
            return word
        if float in types and not (spec.file and (callable(value) or _names_a_file(value))):
            return in_unit(value, spec.unit, (info.context or {}).get("h"), spec.choices)
        if (spec.choices or spec.file) and not (callable(value) and len(types) > 1):
            return _existing_file(value, spec) if (info.context or {}).get("files_needed", True) else value
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, field in type(self).model_fields.items():
            if (needs := spec_of(field).needs) and not self.is_default(name):
                selector, *values = needs
                if getattr(self, selector) not in values:
                    raise Idle(f"has no effect unless {selector} is {' or '.join(values)}", name)
        self.check()
        return self


def is_quantity(text: str) -> bool:
    """Whether a setting that takes a number or a file was given a number, such as "0.5 Gyr"."""
    return bool(re.fullmatch(r"\s*[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?[ A-Za-z/%]*", text))


def _names_a_file(value: Any) -> bool:
    return isinstance(value, os.PathLike) or (isinstance(value, str) and "." in value and not is_quantity(value))


def _existing_file(value: Any, spec: Spec) -> str:
    if not isinstance(value, str | os.PathLike):
        raise ValueError(f"must be a {'name' if spec.choices else 'file name'}, not {_echo(value)}")
    text = str(value)
    # os.path answers False for a name that no file could have, where pathlib raises.
    path = os.path.expanduser(text)  # noqa: PTH111
    if spec.file and (os.path.isfile(path) or (spec.several and text and glob.glob(path))):  # noqa: PTH113, PTH207
        return str(Path(text).expanduser().absolute())
    if spec.file and (not spec.choices or "." in text or os.sep in text):
        raise Unrecognised(f"there is no file {text[:500]!r}")
    raise Unrecognised(f"unknown name {_echo(text)}; {suggest(text, spec.choices)}")


def _explain(model: type[Settings], error: Any) -> InputError:
    known = dict(model.declared())
    path = [str(part) for part in error["loc"]]
    # Below a setting, pydantic's path goes on with list positions and the members of a union.
    name = next((name for end in range(len(path)) if (name := ".".join(path[: end + 1])) in known), ".".join(path))
    cause = error.get("ctx", {}).get("error")
    inner = f"{path[-1]} " if len(path) > 2 and path[-2].isdigit() else ""
    if isinstance(cause, InputError):
        return type(cause)(inner + cause.problem, ".".join(filter(None, [name, cause.setting])))
    if error["type"] == "extra_forbidden":
        if name in known:
            return Unrecognised(f"unknown key {path[-1]!r}", name)
        return Unrecognised(unknown_setting(name, known), name)
    if error["type"] == "missing":
        return InputError(f"{inner}is required", name)
    if cause is not None:
        return InputError(f"{inner}{cause}", name)
    return InputError(f"{inner}{_requirement(error)}, not {_echo(error['input'])}", name)


def unknown_setting(name: str, known: Mapping[str, FieldInfo]) -> str:
    """The message for a dotted name that is not among the `known`."""
    same_leaf = [other for other in known if other.rpartition(".")[2] == name.rpartition(".")[2]]
    same_leaf += [other for other, field in known.items() if keyword_of(field) == name]
    sections = {other.partition(".")[0] for other in known}
    hint = f"did you mean {same_leaf[0]!r}?" if same_leaf else suggest(name, sorted({*known, *sections}))
    return f"unknown setting; {hint if hint.startswith('did') else '`gce init` lists them'}"


def _requirement(error: Any) -> str:
    kind, context = error["type"], error.get("ctx", {})
    for bound, words in (("gt", "above"), ("ge", "at least"), ("lt", "below"), ("le", "at most")):
        if bound in context:
            return f"must be {words} {context[bound]:,.12g}"
    for prefix, words in (
        ("int_", "a whole number"),
        ("finite", "a finite number"),
        ("float_", "a number"),
        ("bool_", "true or false"),
        ("tuple_", "a list"),
        ("model_", "a section of settings"),
        ("dict_", "a table of names and numbers"),
    ):
        if kind.startswith(prefix):
            return f"must be {words}"
    return str(error["msg"][:1].lower() + error["msg"][1:])


def _echo(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= _LONGEST_ECHO else text[:_LONGEST_ECHO] + "..."
