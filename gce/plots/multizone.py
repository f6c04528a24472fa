"""Figures of the multi-zone disk."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gce.plots.style import (
    BLACK,
    BLUE,
    COLUMN,
    GREEN,
    PAGE,
    PURPLE,
    TIME,
    VERMILION,
    has_particles,
    literal,
    log_range,
    method_label,
    panels,
    solar_note,
    top_range,
)
from gce.result import Result

_SURFACE_DENSITY = "Σ [M$_\\odot$ pc$^{-2}$]"
_PHASES = {
    "sigma_stars": ("Stars", VERMILION),
    "sigma_clouds": ("Clouds", GREEN),
    "sigma_diffuse": ("Diffuse gas", BLUE),
}
_ELEMENTS = {"log_OH": ("O", BLUE), "log_CH": ("C", VERMILION)}
_OBSERVABLES = {
    **{name: f"{label} [M$_\\odot$ pc$^{{-2}}$]" for name, (label, _) in _PHASES.items()},
    "sigma_gas": "All gas [M$_\\odot$ pc$^{-2}$]",
    "sigma_sfr": "Σ$_{\\rm SFR}$ [M$_\\odot$ pc$^{-2}$ Gyr$^{-1}$]",
    "log_OH": "12 + log(O/H)",
    "log_CH": "12 + log(C/H)",
    "log_NH": "12 + log(N/H)",
    "Fe_H": "[Fe/H]",
    "O_Fe": "[O/Fe]",
}


def _draw_profile(axes: Axes, result: Result, column: str, colour: str, label: str | None) -> None:
    axes.plot(result.reference["radius"], result.reference[column], color=colour, label=label)
    if has_particles(result):
        axes.plot(result.rings["radius"], result.rings[column], "o", color=colour, mfc="none", ms=4, mew=0.9)
    axes.set_xlabel("Radius [kpc]")


def _explain(figure: Figure, axes: Axes, result: Result, **particle_style: object) -> None:
    if has_particles(result):
        (line,) = axes.plot([], [], color=BLACK)
        (points,) = axes.plot([], [], color=BLACK, **particle_style)  # type: ignore[arg-type]
        figure.legend(
            [line, points], ["Continuum", f"Particles, {method_label(result)}"], loc="outside upper center", ncols=2
        )


def profiles(figure: Figure, result: Result) -> None:
    densities, abundances = panels(figure, 1, 2, PAGE, 3.1)
    for axes, columns in ((densities, _PHASES), (abundances, _ELEMENTS)):
        for column, (label, colour) in columns.items():
            _draw_profile(axes, result, column, colour, label)
        axes.legend(loc="upper right")
    log_range(densities, np.concatenate([result.reference[column] for column in _PHASES]), 4)
    densities.set_ylabel(_SURFACE_DENSITY)
    abundances.set_ylabel("12 + log(X/H) of the gas")
    _explain(figure, densities, result, ls="none", marker="o", mfc="none", ms=4)


def solar_cylinder(figure: Figure, result: Result) -> None:
    densities, abundances = panels(figure, 1, 2, PAGE, 3.1)
    reference = result.reference_history
    for axes, columns in ((densities, _PHASES), (abundances, _ELEMENTS)):
        for column, (label, colour) in columns.items():
            if has_particles(result):
                axes.plot(result.history["time"], result.history[column], color=colour, alpha=0.35, lw=1.8)
            axes.plot(reference["time"], reference[column], color=colour, lw=1.0, label=label)
        axes.set(xlabel=TIME, xlim=(0, result.settings["time"]))
    densities.legend(loc="lower center", ncols=3, columnspacing=1.0, handlelength=1.2)
    abundances.legend(loc="lower right", title=f"R = {reference.meta['radius_kpc']:g} kpc")
    log_range(densities, np.concatenate([reference[column] for column in _PHASES]), 2.3)
    top_range(abundances, np.concatenate([reference[column] for column in _ELEMENTS]), 2.0)
    densities.set_ylabel(_SURFACE_DENSITY)
    abundances.set_ylabel("12 + log(X/H) of the gas")
    _explain(figure, densities, result, alpha=0.35, lw=1.8)


def stellar_o_fe(figure: Figure, result: Result) -> bool:
    """[O/Fe] of the solar cylinder's stars by time of birth, with and without Q_ij."""
    if "stellar_o_fe" not in result.tables:
        return False
    ratio, effect = panels(figure, 2, 1, COLUMN, 4.0, sharex=True, height_ratios=(2, 1))
    table, stars = result.stellar_o_fe, result.stars[:: 1 + len(result.stars) // 3000]
    ratio.plot(
        stars["birth_time"], stars["O_Fe"], ".", color=PURPLE, ms=2, mew=0, label="Star particles", rasterized=True
    )
    for column, label, colour, dashes in (
        ("qij", "Q$_{ij}$", BLACK, "-"),
        ("net", "Net yields", BLUE, "--"),
        ("solar_scaled", "Solar-scaled", VERMILION, "-."),
    ):
        ratio.plot(table["time"], table[column], color=colour, ls=dashes, label=label)
        effect.plot(table["time"], table[column] - table["qij"], color=colour, ls=dashes)
    top_range(ratio, np.concatenate([table[column][len(table) // 100 :] for column in table.colnames[1:]]), 1.0)
    ratio.set_ylabel("[O/Fe] of new stars")
    ratio.legend(loc="upper right", markerscale=3, title=solar_note(result), alignment="left")
    effect.set(xlabel=TIME, ylabel="Minus Q$_{ij}$ [dex]", xlim=(0, result.settings["time"]))
    return True


def observed(figure: Figure, result: Result) -> bool:
    if "observed" not in result.tables:
        return False
    data = result.observed
    names = [name for name in _OBSERVABLES if name in data.colnames]
    columns = min(len(names), 3)
    rows = -(-len(names) // columns)
    grid = panels(figure, rows, columns, COLUMN if columns == 1 else PAGE, 2.0 * rows + 0.5)
    for axes, name in zip(grid, names, strict=False):
        values, dex = np.asarray(data[name]), np.nan_to_num(np.asarray(data[f"{name}_err"]))
        is_density = name.startswith("sigma_")
        dex = np.minimum(dex, 10.0)
        errors = values * np.array([1 - 10**-dex, 10**dex - 1]) if is_density else dex
        label = literal(Path(result.settings["observed"]).name)
        axes.errorbar(data["radius"], values, errors, fmt="s", color=BLACK, ms=2.5, lw=0.6, label=label)
        _draw_profile(axes, result, name, BLUE, "Continuum")
        if is_density:
            log_range(axes, np.concatenate([values, result.reference[name]]), 4)
            axes.yaxis.set_minor_formatter("")
        axes.set_ylabel(_OBSERVABLES[name])
    for axes in grid[len(names) :]:
        axes.remove()
    if has_particles(result):
        grid[0].plot([], [], "o", color=BLUE, mfc="none", ms=4, label="Particles")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=min(columns, 3))
    return True


FIGURES = {"profiles": profiles, "solar_cylinder": solar_cylinder, "stellar_o_fe": stellar_o_fe, "observed": observed}
