"""Figures of the disk whose rings exchange gas and stars."""

from math import comb
from typing import Any

import numpy as np
from astropy.table import Table
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gce.analysis.disk_census import REGION_COLUMNS, in_region, usual_regions
from gce.analysis.observer import label_of as ratio_label
from gce.arrays import Floats
from gce.plots.style import BLACK, BLUE, GREY, PAGE, TIME, VERMILION, log_range, panels, solar_note, top_range
from gce.result import Result

RADIUS = "Radius [kpc]"
LABELS = {
    "sigma_gas": "Gas [M$_\\odot$ pc$^{-2}$]",
    "sigma_stars": "Stars [M$_\\odot$ pc$^{-2}$]",
    "sigma_sfr": "SFR [M$_\\odot$ pc$^{-2}$ Gyr$^{-1}$]",
    "age": "Age [Gyr]",
    **{f"log_{name}H": f"12 + log({name}/H)" for name in "OCN"},
}
# Without their palest ends, which vanish on white.
_BY_TIME = ListedColormap(colormaps["viridis_r"](np.linspace(0.08, 1, 256)))
_BY_RADIUS = ListedColormap(colormaps["viridis"](np.linspace(0, 0.92, 256)))
_BY_AGE = ListedColormap(colormaps["plasma"](np.linspace(0, 0.88, 256)))
_POINTS_PER_PANEL = 5000


class _InnerTicks(MaxNLocator):
    """None near the ends, where the labels of adjacent panels would meet."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        ticks = np.asarray(super().tick_values(vmin, vmax))
        return ticks[np.abs(ticks - (vmin + vmax) / 2) < 0.42 * (vmax - vmin)]


def label_of(name: str) -> str:
    return LABELS.get(name) or ratio_label(name)


def radii_label(region: Floats) -> str:
    return f"{region[0]:.3g}–{region[1]:.3g} kpc"


def heights_label(region: Floats) -> str:
    return f"|z| = {region[2]:g}–{region[3]:g} kpc" if region[3] < 1e3 else "All heights"


def _span(values: Any, low: float, high: float = 99.9) -> tuple[float, float]:
    """Limits that hold all but the tails."""
    finite = np.asarray(values)[np.isfinite(values)]
    first, last = np.percentile(finite, [low, high]) if len(finite) else (-1.0, 1.0)
    margin = 0.1 * (last - first) + 0.02
    return first - margin, last + margin


def profiles(figure: Figure, result: Result) -> None:
    """Through time, with today's in black."""
    grid, table = panels(figure, 2, 3, PAGE, 4.3), result.evolution
    times, scale = np.unique(table["time"]), Normalize(0, result.settings["time"])
    shown = times[::-1][:: max(len(times) // 11, 1)][::-1]
    for axes, name in zip(grid, ("sigma_gas", "sigma_stars", "sigma_sfr", "O_H", "Fe_H"), strict=False):
        for time in shown:
            rows, is_today = table[table["time"] == time], time == times[-1]
            values = np.where(rows[name] > 0, rows[name], np.nan) if name.startswith("sigma") else rows[name]
            colour, marker = BLACK if is_today else _BY_TIME(scale(time)), "o" if len(rows) == 1 else ""
            axes.plot(rows["radius"], values, color=colour, lw=1.5 if is_today else 0.9, marker=marker)
        if name.startswith("sigma"):
            log_range(axes, table[name][np.isin(table["time"], shown)], 4)
            axes.yaxis.set_minor_formatter("")
        else:
            top_range(axes, table[name][np.isin(table["time"], shown)], 2.0)
        rings = result.settings["rings"]
        axes.set(xlabel=RADIUS, ylabel=label_of(name), xlim=(rings["inner"], rings["outer"]))
    for name, colour, dashes in (("O_H", BLUE, "-"), ("Fe_H", VERMILION, "--")):
        history = result.history
        grid[5].plot(history["time"], history[f"{name}_gradient"], dashes, color=colour, label=label_of(name))
    grid[5].set(xlabel=TIME, ylabel="Gradient [dex/kpc]", xlim=(0, result.settings["time"]))
    grid[5].legend()
    figure.colorbar(ScalarMappable(scale, _BY_TIME), ax=grid, label=f"{TIME}; today in black", aspect=35, pad=0.015)
    figure.suptitle(solar_note(result), x=0.99, ha="right", size=7, color=GREY)


def distributions(figure: Figure, result: Result) -> None:
    draw_distributions(figure, result.distributions, result.settings["rings"]["solar_radius"], 4)


def draw_distributions(figure: Figure, table: Table, sun: float, smoothing: int) -> None:
    """By height, with a curve for each range of radius, through a binomial filter of that order."""
    regions, window = usual_regions(sun), [comb(smoothing, k) / 2**smoothing for k in range(smoothing + 1)]
    names, bounds = ("Fe_H", "O_H", "O_Fe"), np.column_stack([table[name] for name in REGION_COLUMNS])
    grid = np.array(panels(figure, 3, 3, PAGE, 5.0, sharex="col", sharey="col")).reshape(3, 3)
    for column, name in enumerate(names):
        chosen = table["quantity"] == name
        for index, region in enumerate(regions):
            rows, axes = table[chosen & (bounds == region).all(axis=1)], grid[2 - index // 6, column]
            smoothed = np.convolve(rows["pdf"], window, "same") if len(rows) else rows["pdf"]
            axes.plot(rows["x"], smoothed, color=_BY_RADIUS(index % 6 / 5), label=radii_label(region))
            if index % 6 == 0 and column == 0:
                axes.text(0.04, 0.94, heights_label(region), transform=axes.transAxes, va="top")
        seen = table["x"][chosen & (table["pdf"] > 0.02 * table["pdf"][chosen].max())]
        axes.set_xlim(_span(seen, 0, 100))
        axes.set_ylim(0, None)
        grid[2, column].set_xlabel(label_of(name))
    grid[1, 0].set_ylabel("Probability per dex")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6, columnspacing=1.2)


def region_grid(figure: Figure, regions: Floats, height: float, **shared: Any) -> list[Axes]:
    """A panel for each region, with radius to the right and height upward."""
    radii, columns = np.unique(regions[:, :2], axis=0, return_inverse=True)
    heights, rows = np.unique(regions[:, 2:], axis=0, return_inverse=True)
    width = min(PAGE, 1.0 + 2.5 * len(radii)) * max(len(radii) / 7, 1)
    grid = np.array(panels(figure, len(heights), len(radii), width, 0.7 + height * len(heights), **shared))
    grid = grid.reshape(len(heights), -1)
    figure.get_layout_engine().set(w_pad=0.02, h_pad=0.02, wspace=0.0, hspace=0.0)  # type: ignore[union-attr, call-arg]
    for axes, radius in zip(grid[0], radii, strict=True):
        axes.set_title(("R = " if axes is grid[0, 0] else "") + radii_label(radius))
    for axes, bounds in zip(grid[::-1, -1], heights, strict=True):
        text = heights_label(np.append([0, 0], bounds))
        axes.text(1.04, 0.5, text, transform=axes.transAxes, rotation=-90, va="center", size=7.5)
    for axes in grid.flat:
        axes.xaxis.set_major_locator(_InnerTicks(4, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(lambda value, _: f"{round(value, 6) + 0:g}".replace("-", "−"))
    return [grid[len(heights) - 1 - row, column] for row, column in zip(rows.ravel(), columns.ravel(), strict=True)]


def _points(axes: Axes, stars: Any, x: str, y: str, colour: str, **style: Any) -> Any:
    size = float(np.clip(2500 / (len(stars) + 1), 0.9, 3))
    if (unknown := np.isnan(stars[colour])).any():
        axes.scatter(stars[x][unknown], stars[y][unknown], size, GREY, linewidths=0, rasterized=True)
    return axes.scatter(stars[x], stars[y], size, stars[colour], linewidths=0, rasterized=True, **style)


def alpha_plane(figure: Figure, result: Result) -> bool:
    return draw_alpha_plane(figure, result.stars, result.settings["rings"]["solar_radius"], result.settings["time"])


def draw_alpha_plane(figure: Figure, stars: Table, sun: float, now: float) -> bool:
    regions = usual_regions(sun)
    chosen = [stars[np.flatnonzero(in_region(stars, region))[:_POINTS_PER_PANEL]] for region in regions]
    if not any(map(len, chosen)):
        return False
    grid, scale = region_grid(figure, regions, 1.15, sharex=True, sharey=True), Normalize(0, now)
    for axes, part in zip(grid, chosen, strict=True):
        _points(axes, part, "Fe_H", "O_Fe", "age", norm=scale, cmap=_BY_AGE)
    iron, oxygen = (np.concatenate([part[name] for part in chosen]) for name in ("Fe_H", "O_Fe"))
    grid[0].set(xlim=_span(iron, 3), ylim=_span(oxygen, 0.2, 98))
    figure.supxlabel(label_of("Fe_H"), size="medium")
    figure.supylabel(label_of("O_Fe"), size="medium")
    figure.colorbar(ScalarMappable(scale, _BY_AGE), ax=grid, label=LABELS["age"], aspect=35, pad=0.012)
    return True


def ages(figure: Figure, result: Result) -> bool:
    settings = result.settings
    return draw_ages(figure, result.stars, settings["rings"]["solar_radius"], settings["time"], result.history)


def draw_ages(figure: Figure, stars: Table, sun: float, now: float, history: Table | None = None) -> bool:
    """Of the stars within an eighth of the solar radius from it, beside the gas there."""
    region = np.array([7 / 8 * sun, 9 / 8 * sun, 0, np.inf])
    local = stars[np.flatnonzero(in_region(stars, region))[: 2 * _POINTS_PER_PANEL]]
    if not len(local):
        return False
    grid, births = panels(figure, 1, 3, PAGE, 2.6), local["birth_radius"][np.isfinite(local["birth_radius"])]
    scale = Normalize(*np.percentile(births, [1, 99])) if len(births) else Normalize(0, 1)
    for axes, name in zip(grid, ("Fe_H", "O_H", "O_Fe"), strict=True):
        _points(axes, local, "age", name, "birth_radius", norm=scale, cmap=_BY_RADIUS)
        if history is not None:
            axes.plot(now - history["time"], history[name], color=BLACK, label=f"Gas at {sun:g} kpc")
        limits = _span(local[name], 0.1, 99) if name == "O_Fe" else _span(local[name], 2)
        axes.set(xlabel=LABELS["age"], ylabel=label_of(name), xlim=(0, now), ylim=limits)
    title = f"Stars at {radii_label(region)}" + "\nGrey: radius of birth unknown" * (len(births) < len(local))
    grid[0].legend(handles=list(grid[0].lines), loc="lower left", title=title, alignment="left")
    if len(births):
        figure.colorbar(ScalarMappable(scale, _BY_RADIUS), ax=grid, label="Radius of birth [kpc]", pad=0.015)
    return True


FIGURES = {"profiles": profiles, "distributions": distributions, "alpha_plane": alpha_plane, "ages": ages}
