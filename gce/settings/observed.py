"""Settings that name a table of observations, its columns and the rows to use."""

from typing import Any, Self

from pydantic import model_validator

from gce.errors import InputError
from gce.settings.base import Settings, setting
from gce.settings.bundled import SAMPLES, SOLAR_SCALES

Words = tuple[str, ...]


def columns_setting(flag: str, example: str) -> Any:
    description = f"Names for all of the file's columns in order, as in {example}; or for some, as NAME=COLUMN."
    return setting((), description, flag=flag)


def where_setting(example: str) -> Any:
    return setting((), f'Use only the rows that meet all of these, as in "{example}".', flag="--observed-where")


def check_observed(settings: Settings) -> None:
    for name in ("observed_columns", "observed_where", "observed_solar"):
        if getattr(settings, name, None) and not settings.value_of("observed"):
            raise InputError("has no effect without observed", name)


class ObservedStars(Settings):
    observed: str | None = setting(
        None, "A catalogue of stars to compare with.", choices=tuple(SAMPLES), file=True, flag="--observed"
    )
    observed_columns: Words = columns_setting("--observed-columns", "-,Fe_H,e_Fe_H")
    observed_where: Words = where_setting("logg < 3")
    observed_solar: str | None = setting(
        None, "The Sun of its ratios, which are then moved to the model's. Otherwise they are taken as they are.",
        choices=SOLAR_SCALES, file=True, flag="--observed-solar",
    )  # fmt: skip

    @model_validator(mode="after")
    def _need_a_catalogue(self) -> Self:
        check_observed(self)
        return self
