"""Settings of a fit. Those of its model are checked against their own command's."""

from collections.abc import Callable
from typing import Any, Self

from pydantic import field_validator

from gce import commands
from gce.errors import InputError
from gce.settings.base import Settings, setting
from gce.settings.observed import ObservedStars
from gce.settings.sweep import as_config, files_replaced


class Sampler(Settings):
    """Importance nested sampling, by nautilus."""

    live_points: int = setting(
        1000, "More are slower, and less likely to miss a narrow peak.", flag="--live-points", ge=100, le=100_000
    )
    effective_samples: int = setting(
        5000, "Sample until the posterior is worth so many independent draws.", flag="--samples", ge=10, le=1_000_000
    )
    max_models: int = setting(2_000_000, "Stop after so many, converged or not.", flag="--max-models", ge=100)
    seed: int = setting(1, "The same seed gives the same fit, on any workers.", flag="--seed", ge=0, lt=2**63)


class _Model(Settings):
    command: str = setting("one-zone", "The model to fit.", choices=commands.FITTED)


class FitSettings(ObservedStars, _Model):
    base: dict[str, Any] = setting({}, "The model's fixed settings. They may start from a preset.")
    free: dict[str, Any] = setting(
        {}, "By setting, its prior: flat as {start, stop, log}, or Gaussian with a mean and sigma."
    )
    sampler: Sampler = Sampler()

    _as_config = field_validator("base", "free", mode="before")(as_config)

    def check(self) -> None:
        if not self.free:
            raise InputError('is required, as in "outflow.mass_loading" = {start = 0.1, stop = 100}', "free")

    def with_files(self, replace: Callable[[str, str], str]) -> Self:
        """With `replace(setting, text)` for the model's files. Settings must go by their dotted names."""
        return self.model_copy(update={"base": files_replaced(self.command, self.base, replace)})
