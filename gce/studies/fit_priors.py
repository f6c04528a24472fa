"""The prior of one free setting."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from gce.arrays import Floats
from gce.errors import InputError, suggest
from gce.settings.units import in_unit

_KEYS = ("start", "stop", "log", "mean", "sigma")
_SIGMAS = 6.0  # how far a Gaussian reaches, unless it is given ends


@dataclass(frozen=True)
class Prior:
    """Flat or Gaussian between its ends, in the value or with `log` in its logarithm, where `sigma` is in dex."""

    start: float
    stop: float
    log: bool = False
    mean: float | None = None
    sigma: float = 1.0
    unit: str | None = None

    def scaled(self, values: Any) -> Floats:
        """On the axis in which it is flat or Gaussian."""
        return np.asarray(np.log10(values) if self.log else values, dtype=float)

    def quantile(self, shares: Any) -> Floats:
        low, high = self.scaled([self.start, self.stop])
        if self.mean is None:
            values = low + (high - low) * shares
        else:
            sign, first, last = self._tail()
            values = self.scaled(self.mean) + sign * self.sigma * ndtri(first + (last - first) * shares)
        return np.asarray(np.clip(10.0**values if self.log else values, self.start, self.stop))

    def log_density(self, values: Any) -> Floats:
        """Per unit of `scaled`, for values between the ends."""
        if self.mean is None:
            return np.full(np.shape(values), -math.log(np.ptp(self.scaled([self.start, self.stop]))))
        _, first, last = self._tail()
        deviation = (self.scaled(values) - self.scaled(self.mean)) / self.sigma
        return np.asarray(-(deviation**2) / 2 - math.log(self.sigma * math.sqrt(2 * math.pi) * abs(last - first)))

    def _tail(self) -> tuple[float, float, float]:
        """The Gaussian's integral up to each end, mirrored if need be to where it keeps its digits."""
        ends = (self.scaled([self.start, self.stop]) - self.scaled(self.mean)) / self.sigma
        sign = -1.0 if ends.sum() > 0 else 1.0
        return sign, ndtr(sign * ends[0]), ndtr(sign * ends[1])


def by_name(free: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Dotted names, whether the config nests them or quotes them."""
    for key, value in free.items():
        if isinstance(value, dict) and value and all(isinstance(item, dict) for item in value.values()):
            yield from by_name(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def read_prior(given: Any, unit: str | None, name: str) -> Prior:
    if not isinstance(given, dict) or not ({"start", "stop"} <= given.keys() or {"mean", "sigma"} & given.keys()):
        raise InputError("must be a prior, as in {start = 0.1, stop = 10, log = true} or {mean = 2, sigma = 0.5}", name)
    for key in sorted(given.keys() - set(_KEYS)):
        raise InputError(f"unknown key {key!r}; {suggest(key, _KEYS)}", name)
    if ("mean" in given) != ("sigma" in given):
        raise InputError("needs both a mean and a sigma", name)
    if not isinstance(log := given.get("log", False), bool):
        raise InputError("log must be true or false", name)
    numbers = {}
    for key in given.keys() - {"log"}:
        try:
            numbers[key] = in_unit(given[key], None if log and key == "sigma" else unit)
        except ValueError as error:
            raise InputError(f"{key} {error}", name) from None
        if isinstance(given[key], bool) or not math.isfinite(numbers[key]):
            raise InputError(f"{key} must be a finite number", name)
        if numbers[key] <= 0 and (log or key == "sigma"):
            raise InputError(f"{key} must be positive" + " when log is true" * (key != "sigma"), name)
    if "mean" in numbers:
        mean, reach = numbers["mean"], _SIGMAS * numbers["sigma"]
        factor = 10.0 ** min(reach, 100.0)
        low, high = (mean / factor, mean * factor) if log else (mean - reach, mean + reach)
        numbers = {"start": low, "stop": high} | numbers
        if numbers["start"] < numbers["stop"] and (numbers["start"] > high or numbers["stop"] < low):
            raise InputError(f"its mean lies over {_SIGMAS:g} sigma outside its ends", name)
    if not numbers["start"] < numbers["stop"]:
        raise InputError("start must be below stop; to fix a setting, put it in base", name)
    return Prior(**numbers, log=log, unit=unit)
