"""A finished zoom: its halo against the parent's, and its galaxy beside `gce disk`'s Milky Way."""

from pathlib import Path
from typing import Any

import click
import numpy as np
from astropy.table import Table
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

import gce
from gce.analysis.disk_census import in_region
from gce.plots import galaxy_views
from gce.plots.disk import label_of
from gce.plots.style import BLACK, BLUE, PAGE, solar_note
from validation.formation.sample import today
from validation.report import Report

_DISK = np.array([3.0, 15.0, 0.0, 2.0])  # kpc: the radii and heights of the stars that are compared
_IRON, _OXYGEN = np.linspace(-1.5, 0.8, 47), np.linspace(-0.3, 0.7, 51)


def check(folders: tuple[Path, ...], report: Report) -> None:
    milky_way = gce.disk()
    for folder in folders:
        _score(folder, milky_way, report)


def _score(folder: Path, milky_way: gce.Result, report: Report) -> None:
    run, last = gce.load(folder), today(folder)
    results, seed = run.results, run.settings["seed"]
    if not results.get("halo"):
        raise click.UsageError(f"{folder} is not a finished zoom")
    options: dict[str, Any] = {"solar": milky_way.settings["solar"], "elements": ("O", "Fe"), "separation": 15.0}
    found = gce.galaxies(last, detailed=1, **options)
    own = found.haloes[int(results["halo"]) - 1]
    report.note(
        f"**Seed {seed}, halo {results['parent_halo']}**: M200",
        own["m200"],
        "Msun",
        f"the parent's: {results['parent_m200']:.3g}",
    )
    report.near("Dark matter within R200, from the parent's", results["dark_mass_ratio"] - 1, 0, 0.2, "%")
    report.at_most("Coarse particles within R200", own["coarse_particles"], 0)
    report.note("The nearest coarse particle, over R200", own["coarse_distance"] / own["r200"])
    report.note("Mass of a fine dark particle", results["dark_particle_mass"], "Msun")
    report.at_most("Largest budget error", results["mass_error"], 1e-9)
    if "gas_particle_mass" not in results:
        return
    report.at_most("Mass of a gas particle", results["gas_particle_mass"], 3e6, "Msun")
    report.holds("The halo has a central galaxy", bool(number := int(own["galaxy"])))
    if number > 1:
        found = gce.galaxies(last, detailed=number, galaxy=number, **options)
    if number:
        _galaxy(found.galaxies[number - 1], milky_way, report)
        with report.figure(f"formation_zoom_{seed}") as figure:
            draw(figure, found, number, milky_way)


def _galaxy(row: Any, milky_way: gce.Result, report: Report) -> None:
    def model(value: float) -> str:
        return f"`gce disk`: {value:.3g}"

    results, error = milky_way.results, row["log_OH_gas_gradient_err"]
    report.note("Stellar mass", row["stellar_mass"], "Msun", model(results["stellar_mass"]))
    report.note("Star particles", row["star_particles"])
    report.note("Stellar half-mass radius", row["half_mass_radius"], "kpc")
    report.at_least("κ_rot of the stars", row["kappa_rot"], 0.5)
    report.at_least("κ_rot of the star-forming gas", row["kappa_rot_gas"], 0.5)
    report.note("Star formation rate", row["sfr"], "Msun/yr", model(results["sfr"]))
    report.at_least("The same over the stellar mass", 1e9 * row["sfr"] / row["stellar_mass"], 0.01, "per Gyr")
    report.note("Gas 12 + log(O/H)", row["log_OH_gas"])
    gradient = f"{row['log_OH_gas_gradient']:+.4f} ± {error:.4f} dex/kpc"
    report.note("Its gradient", gradient, beside=model(results["O_H_gradient"]))
    report.holds("It falls outward, by over twice its error", row["log_OH_gas_gradient"] < -2 * error)


def draw(figure: Figure, found: gce.Result, number: int, milky_way: gce.Result) -> None:
    figure.set_size_inches(PAGE, 8.2)
    above, below = figure.subfigures(2, 1, squeeze=False, height_ratios=(5.7, 2.5)).flat
    galaxy_views.draw_views(
        above, above.subplots(2, 2, height_ratios=(2, 1)).ravel(), found.tables[f"pictures_{number}"]
    )
    gradient, plane, mdf = below.subplots(1, 3)
    rings = milky_way.rings[milky_way.rings["radius"] <= found.rings["radius"].max()]
    gradient.plot(rings["radius"], rings["log_OH"], "--", color=BLACK)
    galaxy_views.draw_gradient(gradient, found.rings, found.galaxies[number - 1])
    gradient.legend(loc="lower left", handlelength=1.2)

    simulated, model = (run.stars[in_region(run.stars, _DISK)] for run in (found, milky_way))
    plane.plot(simulated["Fe_H"], simulated["O_Fe"], ".", color=BLUE, ms=1.5, mew=0, alpha=0.5, rasterized=True)
    _contours(plane, model)
    plane.set(xlabel=label_of("Fe_H"), ylabel=label_of("O_Fe"), xlim=_IRON[[0, -1]], ylim=_OXYGEN[[0, -1]])
    for stars, label, colour, dashes in ((simulated, "Zoom", BLUE, "-"), (model, "gce disk's Milky Way", BLACK, "--")):
        masses = np.histogram(stars["Fe_H"], _IRON, weights=stars["mass"])[0]
        mdf.stairs(masses / (stars["mass"].sum() or 1) / np.diff(_IRON), _IRON, color=colour, ls=dashes, label=label)
    mdf.set(xlabel=label_of("Fe_H"), ylabel="Share of the mass per dex", xlim=_IRON[[0, -1]])
    title = f"Stars at R = {_DISK[0]:g}–{_DISK[1]:g} kpc and |z| < {_DISK[3]:g} kpc. {solar_note(found)}"
    below.legend(*mdf.get_legend_handles_labels(), loc="outside upper center", ncols=2, title=title)


def _contours(axes: Any, stars: Table) -> None:
    """Around half and nine tenths of the mass."""
    density = gaussian_filter(
        np.histogram2d(stars["Fe_H"], stars["O_Fe"], (_IRON, _OXYGEN), weights=stars["mass"])[0], 0.8
    )
    ordered = np.sort(density.ravel())
    levels = ordered[np.searchsorted(np.cumsum(ordered) / ordered.sum(), [0.1, 0.5])]
    middles = [(edges[1:] + edges[:-1]) / 2 for edges in (_IRON, _OXYGEN)]
    axes.contour(*middles, density.T, levels, colors=BLACK, linewidths=0.8, linestyles="--")
