"""Figures of a sample of galaxies, and of its heaviest members. Each run has one colour."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from gce.plots import galaxy_views
from gce.plots.style import BLACK, COLOURS, COLUMN, PAGE, literal, log_x, panels, solar_mass_label, solar_note
from gce.result import Result
from gce.settings.galaxies import MAX_DETAILED

_DASHES = ("-", "--", "-.", ":", "-", "--")


def _runs(result: Result) -> list[tuple[str, str, str]]:
    return list(zip(dict.fromkeys(result.galaxies["run"].tolist()), COLOURS, _DASHES, strict=False))


def sample(figure: Figure, result: Result) -> bool:
    table = result.galaxies
    if not len(table):
        return False
    labels = {"O_H": "Stellar [O/H]", "alpha_Fe": "Stellar [α/Fe]", "r50_r90": "Petrosian r$_{50}$/r$_{90}$"}
    if np.isnan(table["O_H"]).all():  # other codes' snapshots may hold Z alone
        labels = {"Z": "Stellar metal fraction Z"} | labels
    shown = {column: label for column, label in labels.items() if not np.isnan(table[column]).all()}
    grid = panels(figure, 1, len(shown), PAGE if len(shown) > 1 else 1.2 * COLUMN, 2.9, sharex=True)
    for axes, (column, label) in zip(grid, shown.items(), strict=True):
        for run, colour, _ in _runs(result):
            for elliptical, style in (
                (False, {"ms": 2.5, "mfc": "none", "mew": 0.5}),
                (True, {"ms": 4.5, "mew": 0, "label": literal(run)}),
            ):
                rows = table[(table["run"] == run) & (table["elliptical"] == elliptical)]
                axes.plot(np.log10(rows["stellar_mass"]), rows[column], "o", color=colour, **style)  # type: ignore[arg-type]
        axes.set(xlabel="log stellar mass [M$_\\odot$]", ylabel=label)
    grid[0].plot([], [], "o", color=BLACK, ms=2.5, mfc="none", mew=0.5, label="Not elliptical-like")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, title=solar_note(result))
    return True


def galaxy(figure: Figure, result: Result, number: int = 1) -> bool:
    """One galaxy of the first run, with its counterparts in the others."""
    if number > min(result.results["count"], result.settings["detailed"]):
        return False
    if np.isnan(result.galaxies["O_H"]).all():
        return False
    ages, mdf, gradient, ratio = panels(figure, 2, 2, PAGE, 5.0)
    for run, colour, dashes in _runs(result):
        history, distribution, profile, row = (
            table[(table["run"] == run) & (table["match"] == number)]
            for table in (result.enrichment, result.mdf, result.gradients, result.galaxies)
        )
        if not len(row):
            continue
        label = f"{literal(run)}: {solar_mass_label(row['stellar_mass'][0])} {row['shape'][0]}"
        ages.fill_between(history["time"], history["O_H_16"], history["O_H_84"], color=colour, alpha=0.15, lw=0)
        ages.plot(history["time"], history["O_H"], color=colour, ls=dashes, label=label)
        mdf.plot(distribution["abundance"], distribution["mdf_O"], color=colour, ls=dashes, drawstyle="steps-mid")
        gradient.plot(profile["radius"], profile["O_H"], color=colour, ls=dashes, marker=".")
        ratio.plot(history["time"], history["O_Fe"], color=colour, ls=dashes, marker=".")
    ages.set(xlabel="Time of birth [Gyr]", ylabel="[O/H]: median and 68% range", xlim=(0, None))
    mdf.set(xlabel="[O/H], floored at −3", ylabel="Stellar mass fraction per dex", xlim=(-3, 1.5), ylim=(0, None))
    gradient.set(xlabel="Radius [kpc]", ylabel="Mean stellar [O/H]")
    log_x(gradient)
    ratio.set(xlabel="Time of birth [Gyr]", ylabel="Mean [O/Fe]", xlim=(0, None))
    for axes in (ages, ratio):
        if not any(np.isfinite(line.get_xydata()).all(axis=1).any() for line in axes.lines):
            axes.text(0.5, 0.5, "Not in the snapshot", ha="center", va="center", transform=axes.transAxes)
            axes.set(xticks=[], yticks=[])
    title = f"Galaxy {number}. {solar_note(result)}"
    figure.legend(*ages.get_legend_handles_labels(), loc="outside upper center", ncols=3, title=title)
    return True


FIGURES = {
    "sample": sample,
    **{f"galaxy_{number}": partial(galaxy, number=number) for number in range(1, MAX_DETAILED + 1)},
    **galaxy_views.FIGURES,
}
