"""SPH against exact solutions and conservation laws."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gce.arrays import Floats
from gce.cosmo.snapshot import Snapshot
from gce.cosmo.units import GRAVITY, MASS_MSUN, TIME_GYR
from gce.plots.style import BLACK, BLUE, GREEN, PAGE, VERMILION, panels
from validation import experiments
from validation.exact import sedov_blast, sod_tube
from validation.report import Report


def check(report: Report) -> None:
    standard_tests(report, "hydrodynamics", {})


def standard_tests(report: Report, figure_name: str, scheme: dict[str, Any]) -> None:
    with report.figure(figure_name) as figure:
        grid = panels(figure, 4, 3, PAGE, 8.4)
        _sod(report, grid[:3], scheme)
        _sedov(report, grid[3:6], scheme)
        _pancake(report, grid[6:9], scheme)
        _evrard(report, grid[9:], scheme)


def _falls(report: Report, what: str, errors: dict[int, float]) -> None:
    report.note(f"{what} at n = {', '.join(map(str, errors))}", ", ".join(f"{error:.2g}" for error in errors.values()))
    report.holds("It falls as the resolution rises", bool((np.diff(list(errors.values())) < 0).all()))


def _draw(axes: Axes, x: Floats, found: Floats, grid: Floats, exact: Floats, labels: tuple[str, str]) -> None:
    every = 1 + len(x) // 20_000
    axes.plot(x[::every], found[::every], ".", color=BLUE, ms=1.5, mew=0, rasterized=True)
    axes.plot(grid, exact, color=BLACK, lw=0.7)
    axes.set(xlabel=labels[0], ylabel=labels[1], xlim=(grid[0], grid[-1]))


def _draw_errors(axes: Axes, errors: dict[int, float], title: str) -> None:
    axes.loglog(list(errors), list(errors.values()), "o-", color=VERMILION, ms=3)
    axes.set_xticks(list(errors), list(map(str, errors)))
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in "2357" else "")
    axes.set(xlabel="Cells a side", ylabel=title)


def _sod(report: Report, axes: list[Axes], scheme: dict[str, Any]) -> None:
    errors = {}
    for n in (32, 64, 128):
        result, (final,) = experiments.sod(n, **scheme)
        tube = np.abs(final.position[:, 0] - 1) < 0.5
        x, density = final.position[tube, 0] - 1, final.gas_extras["Density"][tube]
        errors[n] = float(np.average(np.abs(density - sod_tube(x / 0.2)[0]), weights=1 / density))
    _falls(report, "Sod: mean error of the density", errors)
    report.at_most("Sod: energy error", result.results["energy_error"], 0.01, "%")
    grid = np.linspace(-0.5, 0.5, 1000)
    _draw(axes[0], x, density, grid, sod_tube(grid / 0.2)[0], ("x", "Sod: density"))
    _draw(axes[1], x, final.velocity[tube, 0], grid, sod_tube(grid / 0.2)[1], ("x", "Velocity"))
    _draw_errors(axes[2], errors, "Density error")


def _sedov(report: Report, axes: list[Axes], scheme: dict[str, Any]) -> None:
    errors = {}
    for n in (16, 32, 64):
        result, (final,) = experiments.sedov(n, **scheme)
        radius, density = np.linalg.norm(final.position - 0.5, axis=1), final.gas_extras["Density"]
        exact, _, shock = sedov_blast(radius, 0.06)
        errors[n] = float(np.average(np.abs(density - exact), weights=1 / density))
    _falls(report, "Sedov: mean error of the density", errors)
    densest = radius[np.argsort(density)[-len(radius) // 100 :]].mean()
    report.near("Sedov: radius of the densest 1% over the shock's", densest / shock, 1.0, 0.05)
    report.at_most("Sedov: energy error", result.results["energy_error"], 0.02, "%")
    report.note(
        "Sedov: particles updated in an average substep",
        result.results["updates"] / result.results["substeps"] / n**3,
        "%",
    )
    grid = np.linspace(0, 0.5, 1000)
    outward = ((final.position - 0.5) * final.velocity).sum(axis=1) / radius
    _draw(axes[0], radius, density, grid, sedov_blast(grid, 0.06)[0], ("Radius", "Sedov: density"))
    _draw(axes[1], radius, outward, grid, sedov_blast(grid, 0.06)[1], ("Radius", "Velocity"))
    _draw_errors(axes[2], errors, "Density error")


def _pancake(report: Report, axes: list[Axes], scheme: dict[str, Any]) -> None:
    errors, box = {}, 64_000.0
    for n in (8, 16, 32):
        _, (final,) = experiments.pancake(n, **scheme)
        _, velocity, density = experiments.pancake_solution(
            experiments.lattice(n, n, n)[:, 0] * box / n, 0.25, box, 0.5
        )
        errors[n] = float(np.std(final.velocity[:, 0] - velocity) / np.std(velocity))
    _falls(report, "Zel'dovich pancake at half its collapse time: rms error of the velocity", errors)
    report.at_most(
        "Pancake: largest error of the density",
        np.abs(final.gas_extras["Density"] / final.mass.sum() * box**3 / density - 1).max(),
        0.1,
        "%",
    )
    x, velocity, density = experiments.pancake_solution(np.linspace(0, box, 500), 0.25, box, 0.5)
    found = final.position[:, 0] / 1e3
    _draw(
        axes[0],
        found,
        final.gas_extras["Density"] / final.mass.sum() * box**3,
        x / 1e3,
        density,
        ("x [Mpc/h]", "Pancake: ρ/mean"),
    )
    _draw(axes[1], found, final.velocity[:, 0] / 0.25, x / 1e3, velocity / 0.25, ("x [Mpc/h]", "Velocity [km/s]"))
    for panel in axes[:2]:
        panel.lines[0].set_markersize(5)
    _draw_errors(axes[2], errors, "Velocity error")


def angular_momentum(snapshot: Snapshot) -> Floats:
    return np.asarray(snapshot.mass @ np.cross(snapshot.position, snapshot.velocity))


def _evrard(report: Report, axes: list[Axes], scheme: dict[str, Any]) -> None:
    result, (_, bounce, _) = experiments.evrard(40, **scheme)
    history = result.history
    drift = history["kinetic_energy"] + history["thermal_energy"] + history["potential_energy"]
    report.at_most("Evrard collapse: largest change of the total energy", np.abs(drift / drift[0] - 1).max(), 0.01, "%")
    _, (first, *later) = experiments.evrard(40, spin=0.5, **scheme)
    change = max(np.linalg.norm(angular_momentum(state) - angular_momentum(first)) for state in later)
    report.at_most(
        "With rotation: change of the angular momentum", float(change / angular_momentum(first)[2]), 0.005, "%"
    )

    radius = np.linalg.norm(bounce.position, axis=1)
    axes[0].loglog(radius, bounce.gas_extras["Density"] * GRAVITY, ".", color=BLUE, ms=1.5, mew=0, rasterized=True)
    axes[0].set(xlabel="Radius", ylabel="Evrard: density at t = 0.8", xlim=(0.01, 1))
    outward = (bounce.position * bounce.velocity).sum(axis=1) / radius
    axes[1].semilogx(radius, outward, ".", color=BLUE, ms=1.5, mew=0, rasterized=True)
    axes[1].set(xlabel="Radius", ylabel="Velocity", xlim=(0.01, 1))
    time, unit = history["time"] / TIME_GYR, MASS_MSUN / GRAVITY
    for name, colour in (("thermal", VERMILION), ("kinetic", BLUE), ("potential", GREEN)):
        axes[2].plot(time, history[f"{name}_energy"] / unit, color=colour, label=name.capitalize())
    axes[2].plot(time, drift / unit, color=BLACK, label="Total")
    axes[2].set(xlabel="Time", ylabel="Energy", ylim=(-3.4, 2))
    axes[2].legend(loc="lower right", ncols=2, columnspacing=0.6, handlelength=1, fontsize=6.5)
