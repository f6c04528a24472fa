"""Write settings.md from the declared settings: python docs/write_settings.py"""

from collections.abc import Iterable
from pathlib import Path

from pydantic.fields import FieldInfo

from gce.commands import COMMANDS, settings_class
from gce.io.toml import describe, toml_value
from gce.settings.base import spec_of
from gce.settings.population import PopulationSettings

PAGE = Path(__file__).with_name("settings.md")
_OPENING = """# Settings

`python docs/write_settings.py` writes this page. A dotted name is a key in a section of the config. Units are in
brackets and choices in parentheses. The stellar population's settings apply to `ssp`, `closed-box`, `one-zone`,
`multizone` and `cosmo`.
"""
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def page() -> str:
    shared = dict(PopulationSettings.declared())
    parts = [_OPENING, _table("Stellar population", shared.items())]
    for command in COMMANDS:
        model = settings_class(command)
        inherited = shared if issubclass(model, PopulationSettings) else {}
        own = [
            (name, field)
            for name, field in model.declared()
            if name not in inherited or field.default != inherited[name].default
        ]
        parts.append(_table(f"`{command}`", own))
    return "\n".join(parts)


def _table(title: str, fields: Iterable[tuple[str, FieldInfo]]) -> str:
    rows = [("Setting", "Default", "Range", "Meaning"), ("---",) * 4]
    for name, field in fields:
        flag = f", `{spec_of(field).flag}`" if spec_of(field).flag else ""
        default = "required" if field.is_required() else "" if field.default is None else toml_value(field.default)
        bounds = [
            f"{sign} {getattr(rule, key):g}"
            for rule in field.metadata
            for key, sign in _BOUNDS.items()
            if hasattr(rule, key)
        ]
        rows.append((f"`{name}`{flag}", default, ", ".join(bounds), describe(field)))
    lines = ("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |\n" for row in rows)
    return f"## {title}\n\n{''.join(lines)}"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
