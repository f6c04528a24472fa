"""Figures of several runs at once. Each run has one colour, and each quantity a panel."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gce.arrays import Floats
from gce.errors import InputError
from gce.inputs.solar import load_solar
from gce.plots import mdf
from gce.plots.observed import grid_for
from gce.plots.style import BLACK, COLOURS, PAGE, TIME, literal, log_range, mark_times, solar_note, top_range
from gce.plots.zones import binned_rate
from gce.result import Result
from gce.settings.elements import spelt_out
from gce.species import H

_DASHES = ("-", "--", "-.", ":")
_PALETTE = (*COLOURS, BLACK)
_MOST_DIFFERENCES, _MOST_ELEMENTS = 2, 12
_PER_AREA = "M$_\\odot$ pc$^{-2}$"
# A column's label, and the decades that a logarithmic axis shows of it.
_COLUMNS = {
    "time": (TIME, 0),
    "radius": ("Radius [kpc]", 0),
    "gas_fraction": ("Gas fraction", 0),
    "gas_mass": ("Gas [M$_\\odot$]", 2.5),
    "stellar_mass": ("Stars and remnants [M$_\\odot$]", 2.5),
    "sfr": ("SFR [M$_\\odot$ yr$^{-1}$]", 2.5),
    "sigma_gas": (f"Gas [{_PER_AREA}]", 4),
    "sigma_stars": (f"Stars [{_PER_AREA}]", 4),
    "sigma_sfr": (f"SFR [{_PER_AREA} Gyr$^{{-1}}$]", 4),
    "log_OH": ("12 + log(O/H)", 0),
    "Z": ("Z of the gas", 0),
    "X_O": ("X(¹⁶O)", 0),
    "X_Fe": ("X(⁵⁶Fe)", 0),
}


class Run(NamedTuple):
    result: Result
    style: dict[str, Any]
    first: Result  # whose solar scale the figure has

    def shift(self, element: str) -> float:
        """From this run's [X/H] to that on the figure's solar scale."""
        names = [result.settings["solar"] for result in (self.result, self.first)]
        if names[0] == names[1] or element == "H":
            return 0.0
        whole = (element,) if self.result.settings.get("elements") else ()
        own, shown = (dataclasses.replace(load_solar(name), elements=whole) for name in names)
        if any(not shown.minor.get(name) for name in shown.passengers):
            raise InputError(f"the first run's solar scale has no {element}; put another run first")
        ratios = [scale.amount(scale.sun, element) / scale.sun[H] for scale in (own, shown)]
        return float(np.log10(ratios[0] / ratios[1]))

    def column(self, table: str, name: str) -> Floats:
        values = self.result.tables[table]
        if name in _COLUMNS:
            return np.asarray(values[name])
        top, bottom = name.split("_")
        ratio = values[name] if name in values.colnames else self.result.ratio(name, table)
        return np.asarray(ratio) + self.shift(top) - self.shift(bottom)


def _label(column: str) -> str:
    return _COLUMNS[column][0] if column in _COLUMNS else f"[{column.replace('_', '/')}]"


def _legend(figure: Figure, axes: Axes, runs: list[Run], with_sun: bool) -> None:
    title = solar_note(runs[0].first) if with_sun else None
    if title and len({Path(run.result.settings["solar"]).name for run in runs}) > 1:
        title += ("\n" if figure.get_figwidth() < PAGE else ". ") + "All runs are moved to this scale"
    letters = max(len(run.style["label"]) for run in runs) + 8
    columns = max(min(len(runs), int(16 * figure.get_figwidth() / letters)), 1)
    handles = axes.lines[-len(runs) :]
    figure.legend(handles, [run.style["label"] for run in runs], loc="outside upper center", ncols=columns, title=title)


def _curves(table: str, x: str, names: tuple[str, ...], figure: Figure, runs: list[Run], log: bool = False) -> None:
    grid = grid_for(figure, len(names))
    for axes, name in zip(grid, names, strict=True):
        drawn = []
        for run in runs:
            points = run.column(table, x), run.column(table, name)
            if name == "sfr" and run.result.settings.get("method", "continuous") != "continuous":
                points = binned_rate(run.result, name)
            has_gas = run.column(table, "gas_fraction") > 0 if log else slice(None)
            axes.plot(points[0][has_gas], points[1][has_gas], marker="o" * (len(points[0]) == 1), **run.style)
            # The first, nearly primordial gas has extreme ratios.
            drawn.append(points[1][len(points[1]) // 100 :] if name.endswith("_Fe") else points[1])
        if name not in _COLUMNS or name == "log_OH":
            top_range(axes, np.concatenate(drawn), 2.5)
        elif decades := _COLUMNS[name][1]:
            log_range(axes, np.concatenate(drawn), decades)
            axes.yaxis.set_minor_formatter("")
        axes.margins(x=0.02 * (x == "radius"))
        if x == "time" and not log:
            axes.set_xlim(left=0)
        axes.set(xlabel="Age [Gyr]" if log else _label(x), ylabel=_label(name), xscale="log" if log else "linear")
    _legend(figure, grid[0], runs, with_sun=not set(names) <= set(_COLUMNS))


def _mdf(figure: Figure, runs: list[Run]) -> None:
    grid = grid_for(figure, 2)
    for axes, element in zip(grid, ("O", "Fe"), strict=True):
        width = max(mdf.smoothing(run.result, element) for run in runs)
        limits: list[float] = []
        for run in runs:
            curve = run.result.mdf["abundance"] + run.shift(element), mdf.density(run.result, element, width)
            axes.plot(*curve, **run.style)
            limits += mdf.bulk(*curve)
        axes.set(xlabel=f"[{element}/H]", ylabel=mdf.PER_DEX, xlim=(min(limits), max(limits)), ylim=(0, None))
        if width:
            axes.set_title(f"All smoothed by a Gaussian of σ = {width:.2g} dex", size="small")
    _legend(figure, grid[0], runs, with_sun=True)


def _tracks(elements: Sequence[str], figure: Figure, runs: list[Run]) -> bool:
    """The gas in [X/Fe] against [Fe/H]. Every track has marks at the times that are labelled on the first."""
    tracks = {name: [_track(run, name) for run in runs] for name in elements}
    tracks = {name: every for name, every in tracks.items() if any(track.size for track in every)}
    if not tracks:
        return False
    grid = grid_for(figure, len(tracks))
    for axes, (element, every) in zip(grid, tracks.items(), strict=True):
        for run, (_, iron, ratio) in zip(runs, every, strict=True):
            axes.plot(iron, ratio, **run.style)
        _, iron, ratio = np.concatenate(every, axis=1)
        shown = iron >= min(track[1].max() for track in every if track.size) - 2.5
        axes.set(xlabel="[Fe/H]", xlim=(iron[shown].min() - 0.05, iron.max() + 0.7))
        axes.set(ylabel=f"[{element}/Fe]", ylim=(ratio[shown].min() - 0.12, ratio[shown].max() + 0.12))
    _legend(figure, grid[0], runs, with_sun=True)
    for axes, every in zip(grid, tracks.values(), strict=True):
        times = None
        for run, track in zip(runs, every, strict=True):
            marked = mark_times(axes, track, run.style["color"], times)
            times = times or marked or None
    return True


def _track(run: Run, element: str) -> Floats:
    track = np.array([run.column("history", name) for name in ("time", "Fe_H", f"{element}_Fe")])
    return np.asarray(track[:, np.isfinite(track).all(axis=0) & (run.column("history", "gas_mass") > 0)])


def _followed(figure: Figure, runs: list[Run]) -> bool:
    first, *others = (spelt_out(run.result.settings["elements"]) for run in runs)
    shared = [name for name in first if name not in ("H", "H1", "Fe") and all(name in other for other in others)]
    return _tracks(shared[:_MOST_ELEMENTS], figure, runs)


def _posterior(figure: Figure, runs: list[Run]) -> bool:
    """Each setting that was free in all the fits."""
    from gce.plots.fit import symbol_of  # whose SciPy is slow to import

    rows = [
        row for row in runs[0].result.parameters if all(row["name"] in run.result.parameters["name"] for run in runs)
    ]
    if not rows:
        return False
    grid = grid_for(figure, len(rows))
    for axes, row in zip(grid, rows, strict=True):
        for run in runs:
            values = np.asarray(run.result.posterior[row["name"]])
            is_log = row["log"] and all(other.result.posterior[row["name"]].min() > 0 for other in runs)
            values = np.log10(values) if is_log else values
            share, edges = np.histogram(values, 24, tuple(np.quantile(values, [0.001, 0.999])), density=True)
            axes.plot(np.repeat(edges, 2), np.pad(np.repeat(share, 2), 1), **run.style)
        label = "log " * bool(is_log) + symbol_of(row["name"]) + literal(f" [{row['unit']}]") * bool(row["unit"])
        axes.set(xlabel=label, ylabel="Posterior density", ylim=(0, None))
    _legend(figure, grid[0], runs, with_sun=False)
    return True


_ZONES, _DISKS = ("closed-box", "one-zone"), ("multizone", "disk")
_HISTORY = ("gas_mass", "stellar_mass", "sfr", "O_H", "Fe_H", "O_Fe")
_LOCAL = ("sigma_gas", "sigma_stars", "sigma_sfr", "O_H", "Fe_H", "O_Fe")
# By name: the commands whose runs a figure can hold, and its drawing.
_FIGURES: dict[str, tuple[tuple[str, ...], Callable[..., Any]]] = {
    "mdf": (_ZONES, _mdf),
    "history": (_ZONES, partial(_curves, "history", "time", _HISTORY)),
    "o_fe": (_ZONES + _DISKS, partial(_tracks, ["O"])),
    "abundances": (_ZONES, partial(_tracks, ["O", "Mg", "Si", "Ca"])),
    "elements": (_ZONES + _DISKS, _followed),
    "profiles": (_DISKS, partial(_curves, "rings", "radius", _LOCAL)),
    "solar_cylinder": (_DISKS, partial(_curves, "history", "time", _LOCAL)),
    "burst": (("ssp",), partial(_curves, "history", "time", ("gas_fraction", "Z", "X_O", "X_Fe"), log=True)),
    "star_formation": (("cosmo",), partial(_curves, "history", "time", ("sfr", "gas_fraction"))),
    "posterior": (("fit",), _posterior),
}


def figures(results: list[Result], labels: Sequence[str] | None) -> dict[str, Callable[[Figure], Any]]:
    """Those that can hold all these runs."""
    if labels is not None and (isinstance(labels, str) or len(labels) != len(results)):
        raise InputError(f"needs one for each run, which makes {len(results)}", "labels")
    kinds = dict.fromkeys(result.command for result in results)
    found = {name: draw for name, (commands, draw) in _FIGURES.items() if set(kinds) <= set(commands)}
    if not found:
        raise InputError(f"no figure overlays runs of {' and '.join(kinds)}; draw them one at a time")
    texts = map(str, _default_labels(results) if labels is None else labels)
    looks = zip(texts, itertools.cycle(_PALETTE), itertools.cycle(_DASHES))
    runs = [
        Run(result, {"label": literal(text), "color": colour, "ls": dashes}, results[0])
        for result, (text, colour, dashes) in zip(results, looks, strict=True)
    ]
    return {name: partial(draw, runs=runs) for name, draw in found.items()}


def _default_labels(results: list[Result]) -> list[str]:
    """The first of these that tells the runs apart: a setting or two, their folders, their commands, a count."""
    settings = [dict(_flattened(result.settings)) for result in results]
    differing = [name for name in settings[0] if len({one.get(name) for one in settings}) > 1]
    choices = []
    if len({result.command for result in results}) == 1 and len(differing) <= _MOST_DIFFERENCES:
        choices.append([", ".join(f"{name} = {one.get(name)}" for name in differing) for one in settings])
    if len(folders := [result.folder.resolve() for result in results if result.folder]) == len(results):
        choices += [[Path(*folder.parts[-depth:]).as_posix() for folder in folders] for depth in (1, 2, 3)]
    choices.append([result.command for result in results])
    counted = [f"Run {number}" for number in range(1, len(results) + 1)]
    return next((texts for texts in choices if len(set(texts)) == len(results)), counted)


def _flattened(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, str):
            yield f"{prefix}{name}", Path(value).name
        elif isinstance(value, float):
            yield f"{prefix}{name}", f"{value:.4g}"
        else:
            yield f"{prefix}{name}", getattr(value, "__name__", None) or str(value)[:40]
