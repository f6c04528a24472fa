"""Figures of a galaxy as a disk: its pictures, its profiles, and `gce disk`'s figures of its stars."""

from functools import partial
from typing import Any

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.image import AxesImage

from gce.analysis.disk_census import in_region, usual_regions
from gce.plots import disk
from gce.plots.style import BLACK, BLUE, GREEN, PAGE, VERMILION, log_range, panels, solar_mass_label
from gce.result import Result
from gce.settings.galaxies import MAX_DETAILED

_LOG_SIGMA = "log Σ [M$_\\odot$ pc$^{-2}$]"
_LAYERS = {"stars": ("inferno", 3.5), "gas": ("viridis", 2.8)}  # colour map, and decades shown
_FEWEST_STARS = 200  # in the regions of `gce disk`, for its figures
_SMOOTHING = 24  # a binomial filter with σ of 2.4 bins, since particles are few


def draw_views(figure: FigureBase, grid: list[Axes], table: Table) -> None:
    """In two rows of axes, with a column for the stars and perhaps one for the gas."""
    for layer, face, edge in zip(_LAYERS, grid, grid[len(grid) // 2 :], strict=False):
        _picture(face, table, layer, face_on=True)
        image = _picture(edge, table, layer, face_on=False)
        figure.colorbar(image, ax=[face, edge], location="bottom", label=_LOG_SIGMA, pad=0.015, aspect=25, shrink=0.9)


def _picture(axes: Axes, table: Table, layer: str, *, face_on: bool) -> AxesImage:
    """Both views of a layer have one scale of colours. The face-on one gets a scale bar."""
    pixels, half, (colours, decades) = table.meta["pixels"], table.meta["half_width_kpc"], _LAYERS[layer]
    edge, face = np.split(np.reshape(table[layer], (-1, pixels)), [pixels // 2])
    top, height = max(face.max(), edge.max() - 0.3), half if face_on else half / 2
    image = axes.imshow(
        np.maximum(face if face_on else edge, top - decades), colours, vmin=top - decades, vmax=top, origin="lower",
        extent=(-half, half, -height, height), interpolation="bilinear",
    )  # fmt: skip
    axes.set(xticks=[], yticks=[])
    title = f"{layer.capitalize()}, {'face' if face_on else 'edge'}-on"
    axes.annotate(title, (0, 1), (5, -5), "axes fraction", "offset points", color="white", va="top")
    if face_on:
        power = 10 ** np.floor(np.log10(0.6 * half))
        length = max(step * power for step in (1, 2, 5) if step * power <= 0.6001 * half)
        axes.plot([-0.9 * half, length - 0.9 * half], [-0.9 * half] * 2, color="white", lw=1.5, solid_capstyle="butt")
        axes.text(length / 2 - 0.9 * half, -0.86 * half, f"{length:g} kpc", color="white", ha="center", va="bottom")
    return image


def draw_gradient(axes: Axes, rings: Table, row: Any) -> None:
    axes.plot(rings["radius"], rings["log_OH"], "o", color=BLUE, ms=3, label="Star-forming gas")
    if np.isfinite(slope := row["log_OH_gas_gradient"]):
        radii = np.array([0, np.max(rings["radius"][np.isfinite(rings["log_OH"])], initial=0)])
        text = f"{slope:+.3f} ± {row['log_OH_gas_gradient_err']:.3f} dex/kpc".replace("-", "−")
        axes.plot(radii, row["log_OH_gas_centre"] + slope * radii, color=BLUE, lw=0.9, label=text)
    axes.set(xlabel=disk.RADIUS, ylabel=disk.label_of("log_OH"), xlim=(0, None))
    low, high = axes.get_ylim()
    axes.set_ylim(low - 0.2 * (high - low), high)  # room for a legend


def _title(result: Result, number: int) -> str:
    return f"Galaxy {number}: {solar_mass_label(result.galaxies['stellar_mass'][number - 1])} of stars"


def pictures(figure: Figure, result: Result, number: int) -> bool:
    if (table := result.tables.get(f"pictures_{number}")) is None:
        return False
    columns = 1 + int(np.isfinite(table["gas"]).any())
    draw_views(figure, panels(figure, 2, columns, 3 * columns, 5.25, height_ratios=(2, 1)), table)
    when = f"z = {abs(table.meta['redshift']):.2f}" if "redshift" in table.meta else f"t = {table.meta['time']:.3g} Gyr"
    figure.suptitle(f"{_title(result, number)}, {when}", size="medium")
    return True


def profiles(figure: Figure, result: Result, number: int) -> bool:
    if (table := result.tables.get("profiles")) is None or not len(rings := table[table["galaxy"] == number]):
        return False
    has_oxygen = np.isfinite(rings["log_OH"]).any()
    density, *oxygen, speed = panels(figure, 1, 2 + has_oxygen, PAGE, 2.9, sharex=True)
    layers = ("sigma_stars", "Stars", VERMILION, "--"), ("sigma_gas", "Gas", BLUE, "-")
    for name, label, colour, dashes in (*layers, ("sigma_sfr", "Formed per Gyr", GREEN, ":")):
        if (present := rings[name] > 0).any():
            density.plot(rings["radius"], np.where(present, rings[name], np.nan), dashes, color=colour, label=label)
    log_range(density, np.concatenate([rings[f"sigma_{name}"] for name in ("stars", "gas", "sfr")]), 4.5)
    density.set(xlabel=disk.RADIUS, ylabel="Σ [M$_\\odot$ pc$^{-2}$]")
    speed.plot(rings["radius"], rings["v_circular"], color=BLACK, lw=0.9, label="√(GM/r)")
    for name, label, colour, dashes in layers:
        if np.isfinite(values := rings[name.replace("sigma", "v")]).any():
            speed.plot(rings["radius"], values, dashes, color=colour, label=label)
    speed.set(xlabel=disk.RADIUS, ylabel="Rotation [km s$^{-1}$]", xlim=(0, None))
    speed.set_ylim(min(speed.get_ylim()[0], 0), 1.05 * speed.get_ylim()[1])
    for axes in oxygen:
        draw_gradient(axes, rings, result.galaxies[number - 1])
        axes.legend(loc="lower left")
    entries = {str(line.get_label()): line for axes in (density, speed) for line in axes.lines}
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=4, title=_title(result, number))
    return True


def _has_disk_stars(result: Result) -> bool:
    if "stars" not in result.tables or not result.settings["detailed"]:
        return False
    known = result.stars[np.isfinite(result.stars["O_Fe"])]
    regions = usual_regions(result.settings["solar_radius"])
    return bool(sum(in_region(known, region).sum() for region in regions) >= _FEWEST_STARS)


def distributions(figure: Figure, result: Result) -> bool:
    if drawn := _has_disk_stars(result) and bool(result.distributions["pdf"].any()):
        disk.draw_distributions(figure, result.distributions, result.settings["solar_radius"], _SMOOTHING)
    return drawn


def alpha_plane(figure: Figure, result: Result) -> bool:
    sun = result.settings["solar_radius"]
    return _has_disk_stars(result) and disk.draw_alpha_plane(figure, result.stars, sun, result.stars.meta["time"])


def ages(figure: Figure, result: Result) -> bool:
    if not _has_disk_stars(result) or np.isnan(result.stars["age"]).all():
        return False
    return disk.draw_ages(figure, result.stars, result.settings["solar_radius"], result.stars.meta["time"])


FIGURES = {
    **{
        f"{draw.__name__}_{number}": partial(draw, number=number)
        for number in range(1, MAX_DETAILED + 1)
        for draw in (pictures, profiles)
    },
    "distributions": distributions,
    "alpha_plane": alpha_plane,
    "ages": ages,
}
