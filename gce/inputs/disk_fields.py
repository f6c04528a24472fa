"""Settings that vary with radius and time: a number with a gradient and a trend, a table, or a function."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.errors import InputError
from gce.inputs.functions import sample
from gce.inputs.histories import trend_curve
from gce.io.reader import read_sheet
from gce.io.sheet import Sheet, by_aliases
from gce.settings.base import spec_of
from gce.settings.disk import DiskSettings

RATE_UNIT = "Msun/(pc2 Gyr)"
_MEGABYTES = 500  # a saved function has a row for each ring and half step
# By setting: its range, and what a table may call it.
_KNOWN = {
    "history.shape": ((0.0, 1e12), "rate inflow infall sfr sigmasfr sigmainflow"),
    "history.timescale": ((1e-3, 1e6), "timescale tau"),
    "star_formation.depletion_time": ((1e-4, 1e6), "depletiontime taustar tdep"),
    "outflow.mass_loading": ((0.0, 1000.0), "massloading eta"),
    "inflow.z": ((0.0, 0.2), "z metallicity"),
    "inflow.o_fe": ((-3.0, 3.0), "ofe"),
    "initial_gas.density": ((0.0, 1e6), "density sigmagas"),
    "flow.speed": ((-100.0, 100.0), "speed velocity v vr"),
}
_STEADY = ("history.timescale", "initial_gas.density")


@dataclass(frozen=True)
class Varying:
    """By ring: the value at each edge in time, and its mean over each step. A steady one has a single column."""

    at_edges: Floats
    in_steps: Floats


@dataclass
class Fields:
    """Reads settings at the rings' centres. `sampled` gathers the tables that stand in for functions in a saved run."""

    settings: DiskSettings
    radius: Floats
    time: Floats
    solar_z: float
    sampled: dict[str, Table] = field(default_factory=dict)

    def __getitem__(self, dotted: str) -> Varying:
        section, name = self.settings.value_of(dotted.partition(".")[0]), dotted.partition(".")[2]
        value, unit = getattr(section, name), spec_of(type(section).model_fields[name]).unit
        unit = RATE_UNIT if name == "shape" else unit
        if callable(value):
            return self._on_steps(*self._sample(value, dotted, unit))
        if isinstance(value, str) and value != "solar":
            return self._on_steps(*self._read(Path(value), dotted, unit, section.columns if name == "shape" else ()))
        value, limits = self.solar_z if value == "solar" else value, _KNOWN[dotted][0]
        is_plain = name in ("o_fe", "density", "speed")
        gradient, offset = 0.0 if is_plain else section.gradient, getattr(section, "offset", 0.0)
        by_radius = 10.0 ** np.clip(gradient * (self.radius[:, None] - self.settings.rings.solar_radius), -99, 99)
        curve = None if is_plain or dotted in _STEADY else trend_curve(value, section.trend, self.time, limits)
        in_time = (curve.at(self.time), curve.over_steps(self.time) / np.diff(self.time)) if curve else (value, value)
        return Varying(*(np.clip(part * by_radius + offset * (by_radius - 1.0), *limits) for part in in_time))

    def _on_steps(self, times: Floats, values: Floats) -> Varying:
        """Of values[ring, time], which are linear in between."""
        if len(times) == 1:
            return Varying(values, values)
        knots = np.union1d(self.time, times[(times > self.time[0]) & (times < self.time[-1])])
        at_knots, edges = _between(values, times, knots), np.searchsorted(knots, self.time)
        pieces = (at_knots[:, 1:] + at_knots[:, :-1]) / 2 * np.diff(knots)
        return Varying(at_knots[:, edges], np.add.reduceat(pieces, edges[:-1], axis=1) / np.diff(self.time))

    def _sample(self, function: Any, dotted: str, unit: str | None) -> tuple[Floats, Floats]:
        (low, high), radius = _KNOWN[dotted][0], self.radius
        if dotted in _STEADY:
            times, columns = self.time[:1], {"radius": radius}
            values = sample(function, radius, "R = {:.4g} kpc", dotted, unit, low)[:, None]
        else:
            times = np.sort(np.concatenate([self.time, (self.time[1:] + self.time[:-1]) / 2]))
            columns = {"radius": np.repeat(radius, len(times)), "time": np.tile(times, len(radius))}
            values = np.array([
                sample(partial(function, one), times, f"R = {one:.4g} kpc and t = {{:.4g}} Gyr", dotted, unit, low)
                for one in radius.tolist()
            ])  # fmt: skip
        for ring, column in np.argwhere(values > high)[:1]:
            where = f"R = {radius[ring]:.4g} kpc" + f" and t = {times[column]:.4g} Gyr" * (len(times) > 1)
            raise InputError(
                f"at {where} the function returned {values[ring, column]:g}; the limit is {high:g}", dotted
            )
        units = {name: {"radius": "kpc", "time": "Gyr"}[name] for name in columns} | {"value": unit}
        self.sampled[dotted] = Table(columns | {"value": values.ravel()}, units=units)
        return times, values

    def _read(self, path: Path, dotted: str, unit: str | None, headings: Sequence[str]) -> tuple[Floats, Floats]:
        (low, high), aliases = _KNOWN[dotted]
        axes = "radius [kpc]" if dotted in _STEADY else "radius [kpc], time [Gyr] or both"
        wanted = f"The columns wanted are value{f' [{unit}]' * bool(unit)} and {axes}"
        namer = by_aliases(radius="r rad rgal rgc", time="t", value=aliases)
        sheet = read_sheet(path, namer, headings, wanted=wanted, megabytes=_MEGABYTES)
        values = sheet.numbers("value", unit)
        sheet.require((values >= low) & (values <= high), f"{dotted} must be from {low:g} to {high:g}")
        if "time" in sheet and dotted in _STEADY:
            raise sheet.error(f"has a time, but {dotted} can vary only with radius")
        if "radius" not in sheet and "time" not in sheet:
            raise sheet.lacks("radius or time")
        radii, rows = _axis(sheet, "radius", "kpc", self.radius)
        times, columns = _axis(sheet, "time", "Gyr", self.time)
        cells = rows * len(times) + columns
        order = np.argsort(cells, kind="stable")
        for repeat in np.flatnonzero(np.diff(cells[order]) == 0)[:1]:
            raise sheet.error(f"is for the same place and time as {sheet.places[order[repeat]]}", order[repeat + 1])
        if len(cells) < len(radii) * len(times):
            row, column = divmod(int(np.argmax(np.append(cells[order], -1) != np.arange(len(cells) + 1))), len(times))
            gap = f"radius = {radii[row]:g} kpc at time = {times[column]:g} Gyr"
            raise sheet.error(f"needs every radius at every time, and lacks {gap}")
        grid = values[order].reshape(len(radii), len(times))
        return times, np.ascontiguousarray(_between(grid.T, radii, self.radius).T)


def _axis(sheet: Sheet, name: str, unit: str, needed: Floats) -> tuple[Floats, Any]:
    """A column's distinct values, and which of them each row has. Without the column, all rows share one."""
    if name not in sheet:
        return np.zeros(1), np.zeros(len(sheet), np.int64)
    values = sheet.numbers(name, unit)
    smaller = "Myr" if name == "time" else "pc"
    is_plausible = np.abs(values) <= (100 if name == "time" else 1000)
    sheet.require(is_plausible, f"too large to be in {unit}; give the unit, as in '{name} [{smaller}]'")
    if values.min() > needed[0] + 1e-9 or values.max() < needed[-1] * (1 - 1e-9):
        who = "the run needs" if name == "time" else "the rings with gas are centred from"
        covered = f"covers {values.min():g} to {values.max():g} {unit}"
        raise sheet.error(f"{covered}, but {who} {needed[0]:g} to {needed[-1]:g}")
    return np.unique(values, return_inverse=True)


def _between(values: Floats, nodes: Floats, points: Floats) -> Floats:
    """Linear along the last axis."""
    position = np.interp(points, nodes, np.arange(len(nodes)))
    left = position.astype(np.int64)
    lower, upper = values[:, left], values[:, np.minimum(left + 1, len(nodes) - 1)]
    return np.asarray(lower + (position - left) * (upper - lower))
