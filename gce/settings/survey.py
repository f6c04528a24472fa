"""Settings of how a model's stars are observed: which are seen, what is measured, and how well."""

import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field, field_validator

from gce.errors import InputError, Unrecognised
from gce.settings.base import Settings, setting
from gce.settings.elements import stable_name
from gce.settings.observed import ObservedStars

AGES = ("age", "log_age")
_Width = Annotated[float, Field(ge=0, le=20, strict=True)]
_Shift = Annotated[float, Field(ge=-20, le=20, strict=True)]


def quantity_name(label: Any) -> str:
    """ "Mg_Fe" for [Mg/Fe] or mg_fe. α stands for oxygen, as it does in catalogues."""
    if (text := str(label).strip()).lower() in AGES:
        return text.lower()
    parts = re.split(r"[/_]", text.removeprefix("[").removesuffix("]"))
    if len(parts) != 2:
        raise Unrecognised(f"{label!r} is not a ratio such as Mg_Fe, nor age or log_age")
    top, bottom = (stable_name("O" if part.lower() in ("alpha", "α") else part) for part in parts)
    if top == bottom:
        raise InputError(f"{label!r} is the same for every star")
    return f"{top}_{bottom}"


class Survey(Settings):
    """How the stars are observed: for distributions, mock catalogues, and the comparison with `observed`."""

    quantities: tuple[str, ...] = setting(
        (), "Ratios such as Fe_H or N_O, and age or log_age. Unset, the catalogue's, or the run's.", flag="--quantities"
    )
    tracer: str = setting(
        "survivors", "Count all living stars, G dwarfs, giants, or all that ever formed.",
        choices=("survivors", "g-dwarfs", "giants", "formed"), flag="--tracer",
    )  # fmt: skip
    selection: str | Callable[[float], float] | None = setting(
        None, "Each star's chance to be seen. A file has the columns selection, and age or one ratio; from Python, "
        "also a function of age in Gyr.", file=True, flag="--selection",
    )  # fmt: skip
    errors: dict[str, _Width] = setting(
        {}, "Of mock stars, and of observed ones that have none, as in {Fe_H = 0.05, log_age = 0.1}."
    )
    scatter: dict[str, _Width] = setting({}, "Intrinsic scatter by quantity, added to the errors in quadrature.")
    zero_points: dict[str, _Shift] = setting({}, "By quantity, what is added to the model's values.")
    outliers: float = setting(0.0, "Share of the observed stars that lie anywhere in their range.", ge=0, lt=1)
    hydrogen: str = setting(
        "model", "With solar, [X/H] is X's mass fraction over the Sun's, as in VICE.", choices=("model", "solar")
    )
    mock: int = setting(0, "Stars in a mock catalogue.", flag="--mock", ge=0, le=10_000_000)

    @field_validator("quantities", mode="before")
    @classmethod
    def _listed(cls, value: Any) -> Any:
        labels = value.split(",") if isinstance(value, str) else value
        return tuple(dict.fromkeys(map(quantity_name, labels))) if isinstance(labels, list | tuple) else value

    @field_validator("errors", "scatter", "zero_points", mode="before")
    @classmethod
    def _by_quantity(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        if len(named := {quantity_name(label): number for label, number in value.items()}) < len(value):
            raise ValueError("names a quantity twice")
        return named


class Surveyed(ObservedStars):
    survey: Survey = Survey()
