"""SPH with Wendland's kernel, the viscosity switch and conduction: shear flows, and the standard tests again."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gce.plots.style import BLACK, BLUE, PAGE, VERMILION
from validation import experiments, shear_flows
from validation.checks.hydrodynamics import standard_tests
from validation.report import Report

_SCHEMES: tuple[tuple[str, dict[str, Any], str], ...] = (
    ("The paper's SPH", {}, VERMILION),
    ("Modern SPH", experiments.MODERN_SPH, BLUE),
)
_VORTEX_CELLS, _LAYER_CELLS = 40, 64


def check(report: Report) -> None:
    with report.figure("shear_flows") as figure:
        grid = figure.add_gridspec(2, 6, height_ratios=(1, 1.5))
        figure.set_size_inches(PAGE, 6.4)
        _vortex(report, figure.add_subplot(grid[0, :3]))
        maps = [figure.add_subplot(grid[1, start : start + 2]) for start in (0, 2, 4)]
        _layers(report, figure.add_subplot(grid[0, 3:]), maps)
    standard_tests(report, "modern_sph", experiments.MODERN_SPH)


def _vortex(report: Report, axes: Axes) -> None:
    errors, edges = [], np.linspace(0, 0.5, 26)
    for label, scheme, colour in _SCHEMES:
        radius, speed = shear_flows.rotation_of(shear_flows.vortex(_VORTEX_CELLS, **scheme))
        errors.append(np.abs(speed - shear_flows.vortex_speed(radius))[radius < 0.5].mean())
        low, middle, high = np.transpose(
            [np.percentile(speed[np.digitize(radius, edges) == ring], [16, 50, 84]) for ring in range(1, len(edges))]
        )
        axes.fill_between(edges[1:] - 0.01, low, high, color=colour, alpha=0.25, lw=0)
        axes.plot(edges[1:] - 0.01, middle, color=colour, label=label)
    report.note(f"Gresho vortex at t = 1, n = {_VORTEX_CELLS}: mean error of the speed in the paper's SPH", errors[0])
    report.at_most("In modern SPH", errors[1], errors[0])
    axes.plot(edges, shear_flows.vortex_speed(edges), color=BLACK, lw=0.7, label="Exact")
    axes.set(xlabel="Radius", ylabel="Gresho: speed of rotation", xlim=(0, 0.5), ylim=(-0.05, 1.1))
    axes.legend(loc="upper right", handlelength=1)


def _layers(report: Report, axes: Axes, maps: list[Axes]) -> None:
    times, reached = list(np.linspace(0.1, 1.5, 15)), []
    expected, density = shear_flows.spectral_layers(times)
    colours: dict[str, Any] = {"cmap": "cividis", "vmin": 0.9, "vmax": 2.1}
    for (label, scheme, colour), panel in zip(_SCHEMES, maps, strict=False):
        states = shear_flows.shear_layers(_LAYER_CELLS, times, **scheme)
        amplitudes = [
            shear_flows.mode_amplitude(x, y, state.velocity[:, 1], 1 / state.gas_extras["Density"])
            for state in states
            for x, y, _ in [state.position.T]
        ]
        reached.append(amplitudes[-1] / expected[-1])
        axes.semilogy(times, amplitudes, color=colour)
        x, y, _ = states[-1].position.T
        panel.scatter(x, y, 2, states[-1].gas_extras["Density"], lw=0, rasterized=True, **colours)
        panel.set_title(label)
    what = f"Kelvin-Helmholtz at t = 1.5, n = {_LAYER_CELLS}: the wave's amplitude over a spectral solver's"
    report.note(f"{what}, in the paper's SPH", reached[0])
    report.near("In modern SPH", reached[1], 1.0, abs(1 - reached[0]))
    axes.semilogy(times, expected, color=BLACK, lw=0.7)
    axes.set(xlabel="Time", ylabel="Kelvin-Helmholtz: amplitude", xlim=(0, 1.5))
    image = maps[2].imshow(density.T, origin="lower", extent=(0, 0.5, 0, 1), interpolation="bilinear", **colours)
    maps[2].set_title("Spectral solver")
    axes.figure.colorbar(image, ax=maps[2], label="Density")
    for panel in maps:
        panel.set(xlim=(0, 0.5), ylim=(0, 1), xticks=[], yticks=[], aspect="equal")
