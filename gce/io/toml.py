"""Writing settings as a commented config."""

import json
import re
import textwrap
from collections.abc import Mapping
from typing import Any

from pydantic.fields import FieldInfo

from gce.settings.base import Settings, section_of, spec_of, types_of
from gce.version import FORMAT_VERSION


def config_text(command: str, settings: Settings, replacements: Mapping[str, Any] | None = None) -> str:
    """Every setting with its description. `replacements` gives other values by dotted name."""
    lines = [f"format_version = {FORMAT_VERSION}"]
    if "command" not in type(settings).model_fields:  # a sweep names the command that it runs
        lines.append(f"command = {toml_value(command)}")
    return "\n".join(lines + _section_lines(settings, "", replacements or {})) + "\n"


def describe(field: FieldInfo) -> str:
    """A setting's description with its unit, choices and condition."""
    spec = spec_of(field)
    parts = [field.description or ""]
    if spec.unit:
        parts.append(f"[{spec.unit}]")
    if spec.choices:
        others = ["a number"] if float in types_of(field) else ["a file"] if spec.file else []
        parts.append(f"({' | '.join([*spec.choices, *others])})")
    if spec.needs:
        parts.append(f"For {spec.needs[0]} = {', '.join(spec.needs[1:])}.")
    return " ".join(parts)


def toml_value(value: Any) -> str:
    if isinstance(value, Settings):
        value = dict(value)
    if isinstance(value, Mapping):
        pairs = (f"{_key(key)} = {toml_value(item)}" for key, item in value.items() if item is not None)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, tuple | list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, float):
        short = f"{value:g}"
        return short if "e" in short and float(short) == value else repr(float(value))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def _section_lines(settings: Settings, prefix: str, replacements: Mapping[str, Any]) -> list[str]:
    plain: list[str] = []
    sections: list[str] = []
    for name, field in type(settings).model_fields.items():
        value = replacements.get(prefix + name, getattr(settings, name))
        if section := section_of(field):
            sections += ["", "", *_comment(section.__doc__ or ""), f"[{prefix}{name}]"]
            sections += _section_lines(value, f"{prefix}{name}.", replacements)
        elif field.annotation == dict[str, Any]:
            sections += ["", "", *_comment(describe(field)), f"[{prefix}{name}]"]
            sections += [f"{_key(key)} = {toml_value(item)}" for key, item in value.items() if item is not None]
        else:
            plain += [
                "",
                *_comment(describe(field)),
                f"# {name} =" if value is None else f"{name} = {toml_value(value)}",
            ]
    return plain + sections


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 110, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)
