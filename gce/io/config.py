"""Configs: TOML files, overridden by flags, with a record of where each setting came from."""

import copy
import re
import tomllib
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from gce.errors import GceWarning, Idle, InputError
from gce.io.text import decode, read_bytes
from gce.presets import preset_for
from gce.settings.base import Settings, is_quantity, section_of, spec_of, types_of
from gce.version import FORMAT_VERSION

MAX_CONFIG_MEGABYTES = 1
_PRESET = "--preset"
_KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"{_KEY}(?:\s*\.\s*{_KEY})*"
_WINDOWS_PATH = re.compile(r'"((?:[A-Za-z]:|\.{1,2}|[\w -]+)(?:\\[\w .()-]+)+\.\w+)"')

S = TypeVar("S", bound=Settings)


@dataclass
class Config:
    """Unchecked values, nested as in the file, and the file line or flag behind each dotted name."""

    values: dict[str, Any] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    folder: Path | None = None

    @classmethod
    def read(cls, path: Path) -> "Config":
        text = decode(read_bytes(path, MAX_CONFIG_MEGABYTES), path)
        # To TOML, the backslashes of "tables\new.csv" would be escapes.
        text = _WINDOWS_PATH.sub(lambda path: '"' + path[1].replace("\\", "/") + '"', text)
        try:
            values = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise _syntax_error(str(error), text, path) from None
        config = cls(values, _key_lines(text, path), path.parent)
        version = values.pop("format_version", FORMAT_VERSION)
        check_format_version(version, config.origins.get("format_version", str(path)))
        if not values:
            warnings.warn(f"{path} holds no settings, so the defaults run", GceWarning, stacklevel=2)
        return config

    def start_from(self, preset: str | None, command: str, model: type[Settings]) -> None:
        """Take from a preset whatever is not set here."""
        if preset is None:
            return
        for name, value in by_dotted_name(preset_for(preset, command), model):
            is_given_alone = name.endswith(".shape") and isinstance(get_dotted(self.values, name[:-6]), str)
            if get_dotted(self.values, name) is None and not is_given_alone:
                set_dotted(self.values, name, copy.deepcopy(value))
                self.origins[name] = _PRESET

    def expect_command(self, command: str) -> None:
        if (written_for := self.values.pop("command", command)) != command:
            raise self.locate(InputError(f"this config is for {written_for!r}, not {command!r}", "command"))

    def anchor_files(self, model: type[Settings]) -> None:
        """Make the file names in a config count from its folder."""
        for name, declared in model.declared():
            spec, value = spec_of(declared), get_dotted(self.values, name)
            if name.endswith(".shape") and value is None:
                name = name.removesuffix(".shape")
                value = get_dotted(self.values, name)
            if (spec.file or spec.place) and self.folder and isinstance(value, str):
                set_dotted(self.values, name, self.anchored(value, spec.choices))

    def anchored(self, value: str, choices: tuple[str, ...]) -> str:
        if self.folder is None or value.strip().lower() in choices or is_quantity(value) or value.startswith("~"):
            return value
        path = self.folder / value.replace("\\", "/")
        looks_like_a_name = choices and not re.search(r"[./\\]", value)
        return value if looks_like_a_name and not _exists(path) else str(path)

    def override(self, model: type[Settings], name: str, text: str, flag: str) -> None:
        """Set a value as typed on the command line."""
        declared = dict(model.declared()).get(name)
        types = types_of(declared) if declared else set()
        value: Any = text
        if tuple in types and not text.lstrip().startswith("["):
            convert = str if declared and declared.annotation == tuple[str, ...] else _toml_value
            value = [convert(part.strip()) for part in text.split(",") if text.strip()]
        elif float in types or str not in types or text[:1] in "\"'":
            value = _toml_value(text)
        set_dotted(self.values, name, value)
        self.origins[name] = flag

    def parse(self, model: type[S], *, files_needed: bool = True) -> S:
        """A preset's setting that the others leave without effect is dropped."""
        while True:
            try:
                return model.parse(self.values, files_needed=files_needed)
            except InputError as error:
                name = f"{error.setting}."
                inside = [key for key in self.origins if f"{key}.".startswith(name)]
                if not isinstance(error, Idle) or {self.origins[key] for key in inside} != {_PRESET}:
                    raise self.locate(error) from None
                for key in inside:
                    section, _, leaf = key.rpartition(".")
                    del (get_dotted(self.values, section) if section else self.values)[leaf], self.origins[key]

    def locate(self, error: InputError) -> InputError:
        """The same error, with the line or flag that gave its setting."""
        name = error.setting or ""
        if error.where or not name:
            return error
        below = [key for key in self.origins if key.startswith(f"{name}.")]
        above = [name.rsplit(".", depth)[0] for depth in range(name.count(".") + 1)]
        where = next((self.origins[key] for key in (above[0], *below, *above[1:]) if key in self.origins), None)
        return InputError(error.problem, name, where)


def check_format_version(version: Any, where: str) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"must be a positive whole number, not {version!r}", "format_version", where)
    if version > FORMAT_VERSION:
        raise InputError(
            f"is {version}, but this gce reads up to {FORMAT_VERSION}; upgrade it", "format_version", where
        )


def by_dotted_name(values: dict[str, Any], model: type[Settings], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The settings in nested sections."""
    for key, value in values.items():
        section = section_of(model.model_fields[key]) if key in model.model_fields else None
        if section and isinstance(value, dict):
            yield from by_dotted_name(value, section, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def get_dotted(values: dict[str, Any], name: str) -> Any:
    found: Any = values
    for key in name.split("."):
        found = found.get(key) if isinstance(found, dict) else None
    return found


def set_dotted(values: dict[str, Any], name: str, value: Any) -> None:
    *sections, leaf = name.split(".")
    for key in sections:
        if not isinstance(values.get(key), dict):
            # A history may be given by its shape alone.
            values[key] = {"shape": values[key]} if isinstance(values.get(key), str) else {}
        values = values[key]
    values[leaf] = value


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False


def _toml_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _key_lines(text: str, path: Path) -> dict[str, str]:
    origins: dict[str, str] = {}
    section: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        header = re.match(rf"\s*\[\[?\s*({_DOTTED})\s*\]", line)
        if found := header or re.match(rf"\s*({_DOTTED})\s*=", line):
            keys = [key.strip("\"'") for key in re.findall(_KEY, found[1])]
            origins.setdefault(".".join(keys if header else section + keys), f"{path}, line {number}")
            section = keys if header else section
    return origins


def _syntax_error(message: str, text: str, path: Path) -> InputError:
    position = re.search(r" \(at line (\d+), column \d+\)", message)
    lines = text.rstrip("\n").split("\n")
    number = min(int(position[1]), len(lines)) if position else len(lines)
    problem = re.sub(r" \(at .*\)", "", message)
    line = lines[number - 1].strip()[:80]
    hint = ""
    if re.search(r"[“”‘’]", line):
        hint = "; use straight quotes"
    elif re.search(r"=\s*-?\d+,\d", line):
        hint = "; use a decimal point"
    elif re.search(r"=\s*[^\"'\[{]*[A-Za-z]", line) and not problem.startswith("Cannot"):
        hint = '; put names and quantities in quotes, as in "500 Myr", and write true and false in lower case'
    return InputError(f"not valid TOML ({problem}) in {line!r}{hint}", where=f"{path}, line {number}")
