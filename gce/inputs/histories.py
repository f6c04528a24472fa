"""Prescribed histories of inflow, star formation or gas mass: formulae, tables and functions."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.errors import InputError
from gce.io.reader import read_sheet
from gce.io.sheet import by_aliases
from gce.settings.base import spec_of
from gce.settings.zones import History
from gce.stars.delay_times import tabulated

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)


@dataclass(frozen=True)
class Curve:
    """A function of time in Gyr, and its integral over each step between given edges."""

    at: Callable[[Floats], Floats]
    over_steps: Callable[[Floats], Floats]
    sampled: Table | None = None  # stands in for a Python function in a saved run


def load_history(history: History, section: str, time: Floats) -> Curve:
    """The history of a section, valid up to the last of the edges `time`."""
    unit = spec_of(type(history).model_fields["amplitude"]).unit
    if callable(history.shape):
        times = np.sort(np.concatenate([time, (time[1:] + time[:-1]) / 2]))
        values = np.array([_call(history.shape, t, unit, f"{section}.shape") for t in times.tolist()])
        return _interpolated(
            times, values, Table({"time": times, "value": values}, units={"time": "Gyr", "value": unit})
        )
    if history.shape in spec_of(History.model_fields["shape"]).choices:
        return _formula(history)
    return _interpolated(*_read(history, section, unit, time[-1]))


def _read(history: History, section: str, unit: str | None, end: float) -> tuple[Floats, Floats]:
    names = {"inflow": "inflowrate infall rate", "sfr": "rate", "gas": "gasmass mass"}.get(section, "")
    how = f'--{section}-columns "time [yr],{section} [{unit}]"'
    wanted = f"The columns wanted are time [Gyr] and {section} [{unit}]; name the file's, with their units, as in {how}"
    namer = by_aliases(time="t", value=f"{section} {names}")
    sheet = read_sheet(Path(str(history.shape)), namer, history.columns, wanted=wanted)
    times, values = sheet.numbers("time", "Gyr"), sheet.numbers("value", unit)
    sheet.require(values >= 0, f"{section} cannot be negative")
    sheet.require(np.abs(times) <= 100, f"too late to be in Gyr; give the unit, as in 'time [Myr]' or {how}")
    order = sheet.increasing(times, "time")
    if times.min() > 1e-9 or times.max() < end * (1 - 1e-9):
        raise sheet.error(f"covers {times.min():g} to {times.max():g} Gyr, but the run needs 0 to {end:g}")
    return times[order], values[order]


def gauss_points(edges: Floats) -> tuple[Floats, Floats]:
    """Times [step, 3] and weights that integrate a smooth function over each step."""
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + _GAUSS_NODES), half * _GAUSS_WEIGHTS


def _interpolated(times: Floats, values: Floats, sampled: Table | None = None) -> Curve:
    total = tabulated(times, values)
    return Curve(lambda t: np.interp(t, times, values), lambda edges: np.maximum(np.diff(total(edges)), 0.0), sampled)


def _call(function: Callable[[float], float], t: float, unit: str | None, setting: str) -> float:
    try:
        returned = function(t)
        value = float(returned.to_value(unit) if hasattr(returned, "unit") else returned)  # type: ignore[attr-defined]
    except Exception as error:
        raise InputError(f"at t = {t:.4g} Gyr the function failed with {error!r}", setting) from error
    if not 0 <= value < 1e100:
        raise InputError(
            f"at t = {t:.4g} Gyr the function returned {value}; it must be finite and not negative", setting
        )
    return value


def exponential_steps(edges: Floats, rate: float, start: float = 0.0) -> Floats:
    """∫exp(-rate (t - start)) dt over each step, from `start` on."""
    since = np.maximum(edges - start, 0.0)
    if rate * since[-1] < 1e-12:
        return np.diff(since)
    return np.asarray(-np.exp(-rate * since[:-1]) * np.expm1(-rate * np.diff(since)) / rate)


def _formula(history: History) -> Curve:
    amplitude, rate = history.amplitude, 0.0 if history.shape == "constant" else 1.0 / history.timescale
    if history.shape == "linear-exponential":
        return Curve(
            lambda t: amplitude * rate * t * np.exp(-rate * t),
            lambda edges: np.maximum(
                amplitude * (exponential_steps(edges, rate) - np.diff(edges * np.exp(-rate * edges))), 0.0
            ),
        )
    second = history.second_amplitude if history.shape == "two-infall" else 0.0
    second_rate, start = 1.0 / history.second_timescale, history.second_start
    return Curve(
        lambda t: amplitude * np.exp(-rate * t) + second * (t >= start) * np.exp(-second_rate * np.abs(t - start)),
        lambda edges: (
            amplitude * exponential_steps(edges, rate) + second * exponential_steps(edges, second_rate, start)
        ),
    )
