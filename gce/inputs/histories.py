"""Prescribed histories of inflow, star formation or gas mass: formulae, tables and functions."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.errors import InputError
from gce.inputs.functions import sample
from gce.io.reader import read_sheet
from gce.io.sheet import Sheet, by_aliases
from gce.settings.base import Settings, spec_of
from gce.settings.trends import OfTime, Trend
from gce.settings.zones import History
from gce.stars.delay_times import tabulated

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)
_ALIASES = {"mass_loading": "eta", "depletion_time": "taustar tdep", "z": "metallicity"}


@dataclass(frozen=True)
class Curve:
    """A function of time in Gyr, and its integral over each step between given edges."""

    at: Callable[[Floats], Floats]
    over_steps: Callable[[Floats], Floats]
    sampled: Table | None = None  # stands in for a Python function in a saved run


def load_history(history: History, section: str, time: Floats, area: float) -> Curve:
    """The history of a section, valid between the edges `time`. A table per area is multiplied by `area` in kpc²."""
    unit = spec_of(type(history).model_fields["amplitude"]).unit
    if callable(history.shape):
        return _sampled(history.shape, f"{section}.shape", unit, time)
    if history.shape in spec_of(History.model_fields["shape"]).choices:
        formula = _formula(history, time[0])
        return Curve(lambda t: formula.at(t - time[0]), lambda edges: formula.over_steps(edges - time[0]))
    names = {"inflow": "inflowrate infall rate", "sfr": "rate sigmasfr", "gas": "gasmass mass sigmagas"}[section]
    how = f'--{section}-columns "time [yr],{section} [{unit}]"'
    wanted = f"The columns wanted are time [Gyr] and {section} [{unit}]; name the file's, with their units, as in {how}"
    namer = by_aliases(time="t", value=f"{section} {names}")
    sheet = read_sheet(Path(history.shape), namer, history.columns, wanted=wanted)
    per_area = "pc" in (sheet.column("value").unit or "") or "sigma" in sheet.column("value").heading.lower()
    if per_area and not sheet.column("value").unit:
        raise sheet.error(f"{sheet.column('value').heading!r} is per area, so it needs its unit, as in [{unit}/kpc2]")
    values = sheet.numbers("value", f"{unit}/kpc2") * area if per_area else sheet.numbers("value", unit)
    sheet.require(values >= 0, f"{section} cannot be negative")
    return _from_sheet(sheet, values, time, f" or {how}")


def load_varying(section: Settings, name: str, dotted: str, time: Floats, limits: tuple[float, float]) -> Curve | None:
    """A setting that is a file or a function, or has a trend; None if it is constant."""
    value, unit = getattr(section, name), spec_of(type(section).model_fields[name]).unit
    problem = f"must be from {limits[0]:g} to {limits[1]:g}"
    if callable(value):
        curve = _sampled(value, dotted, unit, time, -np.inf)
        for t in time[(curve.at(time) < limits[0]) | (curve.at(time) > limits[1])][:1]:
            raise InputError(f"at t = {t:.4g} Gyr the function returned {curve.at(t):g}; it {problem}", dotted)
        return curve
    if isinstance(value, str) and value != "solar":
        wanted = f"The columns wanted are time [Gyr] and {name}"
        sheet = read_sheet(Path(value), by_aliases(time="t", value=f"{name} {_ALIASES.get(name, '')}"), wanted=wanted)
        values = sheet.numbers("value", unit)
        sheet.require((values >= limits[0]) & (values <= limits[1]), f"{name} {problem}")
        return _from_sheet(sheet, values, time)
    return None


def trend_curve(value: float, trend: Trend, time: Floats, limits: tuple[float, float]) -> Curve | None:
    if trend.shape == "constant":
        return None
    start, final = time[0] if trend.start is None else trend.start, trend.final or 0.0

    def at(t: Floats) -> Floats:
        since = np.maximum(t - start, 0.0) / trend.timescale
        if trend.shape == "power-law":
            return np.clip(value * np.maximum(since, 1e-12) ** trend.index, *limits)
        done = {"linear": np.minimum(since, 1.0), "exponential": -np.expm1(-since), "step": t >= start}[trend.shape]
        return np.asarray(value + (final - value) * done)

    def over_steps(edges: Floats) -> Floats:
        if trend.shape == "step":
            return value * np.diff(edges) + (final - value) * np.diff(np.maximum(edges, start))
        points, weights = gauss_points(edges)
        return np.asarray((at(points) * weights).sum(axis=1))

    return Curve(at, over_steps)


def _sampled(function: OfTime, setting: str, unit: str | None, time: Floats, low: float = 0.0) -> Curve:
    times = np.sort(np.concatenate([time, (time[1:] + time[:-1]) / 2]))
    values = sample(function, times, "t = {:.4g} Gyr", setting, unit, low)
    return _interpolated(times, values, Table({"time": times, "value": values}, units={"time": "Gyr", "value": unit}))


def _from_sheet(sheet: Sheet, values: Floats, time: Floats, hint: str = "") -> Curve:
    times = sheet.numbers("time", "Gyr")
    sheet.require(np.abs(times) <= 100, f"too late to be in Gyr; give the unit, as in 'time [Myr]'{hint}")
    order = sheet.increasing(times, "time")
    if times.min() > time[0] + 1e-9 or times.max() < time[-1] * (1 - 1e-9):
        covered = f"covers {times.min():g} to {times.max():g} Gyr"
        raise sheet.error(f"{covered}, but the run needs {time[0]:g} to {time[-1]:g}")
    return _interpolated(times[order], values[order])


def gauss_points(edges: Floats) -> tuple[Floats, Floats]:
    """Times [step, 3] and weights that integrate a smooth function over each step."""
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + _GAUSS_NODES), half * _GAUSS_WEIGHTS


def _interpolated(times: Floats, values: Floats, sampled: Table | None = None) -> Curve:
    total = tabulated(times, values)
    least = 0.0 if values.min() >= 0 else -np.inf
    return Curve(lambda t: np.interp(t, times, values), lambda edges: np.maximum(np.diff(total(edges)), least), sampled)


def exponential_steps(edges: Floats, rate: float, start: float = 0.0) -> Floats:
    """∫exp(-rate (t - start)) dt over each step, from `start` on."""
    since = np.maximum(edges - start, 0.0)
    if rate * since[-1] < 1e-12:
        return np.diff(since)
    return np.asarray(-np.exp(-rate * since[:-1]) * np.expm1(-rate * np.diff(since)) / rate)


def _formula(history: History, onset: float) -> Curve:
    """In the time since `onset`."""
    amplitude, rate = history.amplitude, 0.0 if history.shape == "constant" else 1.0 / history.timescale
    if history.shape == "linear-exponential":
        return Curve(
            lambda t: amplitude * rate * t * np.exp(-rate * t),
            lambda edges: np.maximum(
                amplitude * (exponential_steps(edges, rate) - np.diff(edges * np.exp(-rate * edges))), 0.0
            ),
        )
    second = history.second_amplitude if history.shape == "two-infall" else 0.0
    second_rate, start = 1.0 / history.second_timescale, max(history.second_start - onset, 0.0)
    return Curve(
        lambda t: amplitude * np.exp(-rate * t) + second * (t >= start) * np.exp(-second_rate * np.abs(t - start)),
        lambda edges: (
            amplitude * exponential_steps(edges, rate) + second * exponential_steps(edges, second_rate, start)
        ),
    )
