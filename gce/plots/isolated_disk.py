"""The further figures of a simulation that starts from a generated disk."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gce.plots.style import BLACK, BLUE, GREY, PAGE, VERMILION, log_range, panels
from gce.result import Result

# Title, colour map, and decades shown.
_LAYERS = {
    "gas": ("Gas", "viridis", 1.8),
    "stars": ("Stars", "inferno", 3.0),
    "new_stars": ("New stars", "bone", 2.2),
}
_SIDE = 0.4  # the height of a view from the side, over its width
_SIDE_DIMMING = 5  # so that it fits the same colours
_RADIUS = "Radius [kpc]"


def views(figure: Figure, result: Result) -> bool:
    if "views" not in result.tables:
        return False
    table = result.views
    names, half = (
        [name for name in _LAYERS if np.isfinite(table[f"{name}_face_on"]).any()],
        table.meta["half_width_kpc"],
    )
    side = min((PAGE - 0.6) / len(names), 3.0)
    grid = panels(
        figure, 2, len(names), side * len(names) + 0.6, (1 + _SIDE) * side + 1.15, sharex=True, sharey="row",
        height_ratios=(1, _SIDE),
    )  # fmt: skip
    for name, above, beside in zip(names, grid, grid[len(names) :], strict=False):
        title, colours, decades = _LAYERS[name]
        face = np.asarray(table[f"{name}_face_on"])
        top = float(np.percentile(face[np.isfinite(face)], 99.95))  # a nucleus should not take all the colours
        for axes, view, dimming in ((above, "face_on", 1), (beside, "edge_on", _SIDE_DIMMING)):
            image = np.maximum(
                np.reshape(table[f"{name}_{view}"], (table.meta["pixels"], -1)).T - np.log10(dimming), top - decades
            )
            extent = (-half, half, -half, half)
            shown = axes.imshow(image, colours, origin="lower", extent=extent, vmin=top - decades, vmax=top)
            axes.tick_params(color="white")
        above.set(title=f"{title}, {result.results['time']:.3g} Gyr", ylabel="y [kpc]")
        beside.set(xlabel="x [kpc]", ylabel="z [kpc]", ylim=(-_SIDE * half, _SIDE * half))
        beside.text(0.97, 0.9, f"Σ/{_SIDE_DIMMING}", color="white", ha="right", va="top", transform=beside.transAxes)
        above.label_outer()
        beside.label_outer()
        label = "log Σ [M$_\\odot$ pc$^{-2}$]"
        figure.colorbar(shown, ax=[above, beside], label=label, location="bottom", extend="both", pad=0.02, shrink=0.9)
    return True


def rings(figure: Figure, result: Result) -> bool:
    if "rings" not in result.tables:
        return False
    table, radius = result.rings, result.rings["radius"]
    others = [
        draw for draw, column in ((_oxygen, "O_H"), (_law, "sigma_sfr")) if np.nan_to_num(table[column], neginf=0).any()
    ]
    rows, columns = (2, 3) if len(others) > 1 else (2, 2) if others else (1, 3)
    surface, speed, height, *rest = panels(figure, rows, columns, PAGE, 2.3 * rows + 0.2)
    for name, colour in (("stars", VERMILION), ("gas", BLUE)):
        if table[f"sigma_{name}"].any():
            part = result.settings["isolated_disk"][name]
            first = part["mass"] / (2e6 * np.pi * part["scale_length"] ** 2) * np.exp(-radius / part["scale_length"])
            surface.plot(radius, table[f"sigma_{name}"], color=colour, label=name.capitalize())
            surface.plot(radius, first, ":", color=colour)
            speed.plot(radius, table[f"rotation_{name}"], color=colour)
            speed.plot(radius, table[f"dispersion_{name}"], "--", color=colour)
            height.plot(radius, table[f"height_{name}"], color=colour)
    log_range(surface, np.append(table["sigma_stars"], table["sigma_gas"]), 4)
    surface.plot([], ":", color=GREY, label="At the start")
    speed.plot([], color=GREY, label="Rotation")
    speed.plot([], "--", color=GREY, label="Radial dispersion")
    surface.legend(title=f"t = {result.results['time']:.3g} Gyr", loc="lower left")
    speed.legend(loc="center right")
    surface.set(xlabel=_RADIUS, xlim=(0, None), ylabel="Σ [M$_\\odot$ pc$^{-2}$]")
    speed.set(xlabel=_RADIUS, xlim=(0, None), ylabel="Speed [km s$^{-1}$]", ylim=(0, None))
    height.set(xlabel=_RADIUS, xlim=(0, None), ylabel="Scale height [kpc]", ylim=(0, None))
    for draw, axes in zip(others, rest, strict=False):
        draw(axes, result)
    for axes in rest[len(others) :]:
        axes.remove()
    return True


def _oxygen(axes: Axes, result: Result) -> None:
    axes.plot(result.rings["radius"], result.rings["O_H"], color=BLUE)
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, (low + high) / 2 - 0.1), max(high, (low + high) / 2 + 0.1))
    axes.set(xlabel=_RADIUS, xlim=(0, None), ylabel="[O/H] of the gas")


def _law(axes: Axes, result: Result) -> None:
    table = result.rings[result.rings["sigma_sfr"] > 0]
    gas = np.array([table["sigma_gas"].min() / 1.5, table["sigma_gas"].max() * 1.5])
    axes.plot(np.log10(gas), np.log10(kennicutt_schmidt(gas)), color=BLACK, lw=0.8, label="Kennicutt 1998")
    axes.plot(np.log10(table["sigma_gas"]), np.log10(table["sigma_sfr"]), "o", color=BLUE, ms=3, label="Rings")
    axes.set(
        xlabel="log Σ$_\\mathrm{gas}$ [M$_\\odot$ pc$^{-2}$]",
        ylabel="log Σ$_\\mathrm{SFR}$ [M$_\\odot$ yr$^{-1}$ kpc$^{-2}$]",
    )
    axes.legend(loc="lower right")


def kennicutt_schmidt(gas: np.ndarray) -> np.ndarray:
    """The observed fit, for Chabrier's IMF: Msun/yr/kpc² from Msun/pc²."""
    return np.asarray(1.515e-4 * gas**1.4)


FIGURES = {"views": views, "rings": rings}
