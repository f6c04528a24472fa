"""Settings of a sweep. Those of its models are checked against their own command's."""

import os
from collections.abc import Callable
from typing import Any, Self

from pydantic import field_validator

from gce import commands
from gce.errors import InputError
from gce.settings.base import Settings, setting, spec_of

MAX_MODELS = 1_000_000
SWEPT_COMMANDS = (
    "ssp",
    "closed-box",
    "one-zone",
    "multizone",
    "disk",
    "diffusion-box",
    "cooling",
    "cooling-fit",
    "cosmo",
)


def as_config(value: Any) -> Any:
    """What a Python caller may pass, as what a config can hold."""
    if isinstance(value, dict):
        return {str(key): as_config(item) for key, item in value.items()}
    if getattr(value, "unit", None) is not None:
        return [as_config(item) for item in value] if value.shape else f"{float(value.value)!r} {value.unit}"
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [as_config(item) for item in value[: MAX_MODELS + 1]]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | float):
        return value
    raise ValueError(f"cannot hold {type(value).__name__} values; give a history as a table file")


def files_replaced(command: str, values: dict[str, Any], replace: Callable[[str, str], str]) -> dict[str, Any]:
    """A command's settings by dotted name, with `replace(setting, text)` for whatever may name a file."""
    specs = {name: spec_of(field) for name, field in commands.settings_class(command).declared()}

    def replaced(name: str, value: Any) -> Any:
        if isinstance(value, list):
            return [replaced(name, item) for item in value]
        is_file = isinstance(value, str) and name in specs and specs[name].file
        return replace(name, value) if is_file and value not in specs[name].choices else value

    return {name: replaced(name, value) for name, value in values.items()}


class Sample(Settings):
    """Points spread over ranges of settings. Each is run at every point of the grid."""

    method: str = setting("latin-hypercube", "How to spread them.", choices=("latin-hypercube", "sobol"))
    count: int = setting(0, "Number of points; for sobol, best a power of 2.", ge=0, le=MAX_MODELS)
    seed: int = setting(1, "Of the sample, not of the models.", ge=0, lt=2**63)
    ranges: dict[str, Any] = setting({}, "By setting, as in tau = {start = 0.1, stop = 1.0, log = true}.")

    _as_config = field_validator("ranges", mode="before")(as_config)

    def check(self) -> None:
        if bool(self.count) != bool(self.ranges):
            raise InputError(
                f"is required with sample.{'count' if self.count else 'ranges'}", "ranges" if self.count else "count"
            )


class SweepSettings(Settings):
    command: str = setting(..., "The model to run.", choices=SWEPT_COMMANDS)
    seeds: int = setting(0, "Repeat every model with the seeds 1 to this.", flag="--seeds", ge=0, le=MAX_MODELS)
    histories: bool = setting(False, "Also keep every model's history, in histories.hdf5.")
    base: dict[str, Any] = setting({}, "Settings that all the models share.")
    grid: dict[str, Any] = setting({}, "By setting, a list or {start, stop, num, log}. Every combination is run.")
    together: dict[str, Any] = setting(
        {}, "Like grid, but stepped in unison. Each step runs at every point of the grid."
    )
    sample: Sample = Sample()

    _as_config = field_validator("base", "grid", "together", mode="before")(as_config)

    def check(self) -> None:
        if not (self.grid or self.together or self.sample.ranges or self.seeds):
            raise InputError("is required, unless there is a sample, together or seeds", "grid")

    def with_files(self, replace: Callable[[str, str], str]) -> Self:
        """With `replace(setting, text)` for whatever may name a file. Settings must go by their dotted names."""
        sections = {
            section: files_replaced(self.command, getattr(self, section), replace)
            for section in ("base", "grid", "together")
        }
        return self.model_copy(update=sections)
