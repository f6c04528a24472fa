"""Settings that may change with time: by a formula, a table or a Python function."""

from collections.abc import Callable
from typing import Any

from gce.errors import Idle, InputError
from gce.settings.base import Settings, setting

OfTime = Callable[[float], float]
VARYING = "A file has the columns time and value; from Python, also a function of time."
_TOWARD = ("shape", "linear", "exponential", "step")


def final_setting(unit: str | None = None, **bounds: Any) -> Any:
    return setting(None, "The value that it reaches.", unit=unit, needs=_TOWARD, **bounds)


class Trend(Settings):
    shape: str = setting(
        "constant", "From its value to `final` over the timescale, or as the value times (t/timescale)^index.",
        choices=("constant", *_TOWARD[1:], "power-law"),
    )  # fmt: skip
    final: float | None = final_setting()
    start: float | None = setting(
        None, "When the change begins. Unset, with the run.", unit="Gyr", ge=0, le=30, needs=_TOWARD
    )
    timescale: float = setting(
        1.0, "Its length or e-folding time.", unit="Gyr", ge=1e-4, le=1e6,
        needs=("shape", "linear", "exponential", "power-law"),
    )  # fmt: skip
    index: float = setting(0.5, "Of the power law.", ge=-5, le=5, needs=("shape", "power-law"))

    def check(self) -> None:
        for name in ("final", "start")[: 1 + (self.shape == "step")] if self.shape in _TOWARD else ():
            if getattr(self, name) is None:
                raise InputError(f"is required when the shape is {self.shape}", name)


def check_trend(section: Settings, name: str) -> None:
    value, trend = getattr(section, name), section.value_of("trend")
    if trend.shape != "constant" and not (isinstance(value, float) or value == "solar"):
        raise Idle(f"has no effect when {name} is a file or a function", "trend")
