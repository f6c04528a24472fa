"""A model's settings as a sweep or a fit gives them: by dotted name, and with files that any worker can find."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from gce.io.config import Config
from gce.settings.base import spec_of
from gce.settings.fit import FitSettings
from gce.settings.sweep import SweepSettings


def by_setting(values: dict[str, Any], fields: dict[str, FieldInfo], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Dotted names, whether the config nests them or quotes them."""
    for key, value in values.items():
        name = prefix + key
        if isinstance(value, dict) and any(known.startswith(f"{name}.") for known in fields):
            yield from by_setting(value, fields, f"{name}.")
        else:
            yield f"{name}.shape" if f"{name}.shape" in fields else name, value


def with_absolute_paths(value: Any, field: FieldInfo, folder: Path | None) -> Any:
    """Of a value or a list of them. File names count from `folder`."""
    if isinstance(value, list):
        return [with_absolute_paths(item, field, folder) for item in value]
    if not (isinstance(value, str) and (spec := spec_of(field)).file):
        return value
    anchor = Config(folder=(folder or Path()).absolute())
    return anchor.anchored(str(Path(value).expanduser()) if value.startswith("~") else value, spec.choices)


def files_read(settings: SweepSettings | FitSettings) -> list[str]:
    """The user's files that any model reads."""
    names: dict[str, str] = {}
    settings.with_files(lambda _, name: names.setdefault(name, name))
    return [name for name in names if Path(name).is_absolute() and Path(name).is_file()]
