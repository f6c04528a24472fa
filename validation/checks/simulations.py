"""Whole simulations from the reference initial conditions, against GADGET-4 and SWIFT."""

from pathlib import Path
from typing import Any

import numpy as np

import gce
from gce.arrays import Floats
from gce.cosmo.snapshot import Snapshot
from gce.plots.style import BLUE, COLUMN, GREY, log_x, panels
from gce.settings.cosmo import Gravity
from validation import experiments
from validation.measures import group_masses, power_spectrum
from validation.report import Report


def reference_settings(initial: Path) -> dict[str, Any]:
    return {"initial_conditions": {"file": initial}, "gravity": {"softening": 3.0}, "output": {"redshifts": [0]}}


def check(report: Report) -> None:
    if not (folder := report.reference("cosmo", "The comparisons with GADGET-4 and SWIFT")):
        return

    def table(name: str) -> Any:
        return np.genfromtxt(folder / f"{name}.csv", delimiter=",", names=True)

    def masses(snapshot: Snapshot, groups: Any) -> tuple[Floats, Floats]:
        return group_masses(snapshot, np.column_stack([groups["com_x_kpc_h"], groups["com_y"], groups["com_z"]]))

    _, (dark,) = experiments.evolve(None, **reference_settings(folder / "ic_dm32.hdf5"))
    gadget = table("gadget4_dm_z0_pk")
    power, k = power_spectrum(dark, np.append(gadget["n_lo"], gadget["n_hi"][-1])), gadget["k_h_Mpc"]
    error = np.abs(power / gadget["P_Mpc3_h3"] - 1)
    report.at_most("Dark matter at z = 0: P(k) against GADGET-4, up to 25 h/Mpc", error[k < 26].max(), 0.03, "%")
    report.at_most("Up to 71 h/Mpc", error.max(), 0.06, "%")
    _chaos(report, folder / "ic_dm32.hdf5", gadget, power)
    groups = table("gadget4_dm_z0_fof")[:4]
    report.at_most(
        "The four largest groups' masses against GADGET-4",
        np.abs(masses(dark, groups)[0] / groups["M_dm_Msun_h"] - 1).max(),
        0.05,
        "%",
    )

    adiabatic, (hot,) = experiments.evolve(
        None, **reference_settings(folder / "ic_gas32.hdf5"), **experiments.ADIABATIC
    )
    groups = table("swift_adiabatic_z0_fof")[:5]
    report.at_most(
        "Adiabatic: the five largest groups' gas against SWIFT",
        np.abs(masses(hot, groups)[1] / groups["M_gas_Msun_h"] - 1).max(),
        0.15,
        "%",
    )
    report.at_most(
        "Adiabatic: largest error of the cosmic energy equation",
        np.abs(adiabatic.history["energy_error"]).max(),
        0.02,
        "%",
    )

    full, (final,) = experiments.evolve(None, **reference_settings(folder / "ic_gas32.hdf5"))
    _all_physics(report, full, final)


def _chaos(report: Report, initial: Path, gadget: Any, power: Floats) -> None:
    """How much of a single run's difference is chance: four more, with the force tolerance moved by 1% and 2%."""
    edges, powers = np.append(gadget["n_lo"], gadget["n_hi"][-1]), [power]
    for factor in (0.98, 0.99, 1.01, 1.02):
        settings = reference_settings(initial)
        settings["gravity"]["tolerance"] = factor * Gravity().tolerance
        powers.append(power_spectrum(experiments.evolve(None, **settings)[1][0], edges))
    errors = np.array(powers) / gadget["P_Mpc3_h3"] - 1
    for highest, shells in ((25, errors[:, gadget["k_h_Mpc"] < 26]), (71, errors)):
        worst, of_mean = np.abs(shells).max(axis=1), np.abs(shells.mean(axis=0)).max()
        report.note(
            f"Five nearly identical runs, up to {highest} h/Mpc",
            f"{worst.min():.1%} to {worst.max():.1%}; their mean P(k), {of_mean:.1%}",
        )
    with report.figure("power_spectrum") as figure:
        (axes,) = panels(figure, 1, 1, COLUMN, 2.6)
        k = gadget["k_h_Mpc"]
        allowed = np.where(k < 26, 3, 6)
        axes.fill_between(k, -allowed, allowed, step="mid", color=GREY, alpha=0.2, lw=0, label="Target")
        axes.plot(k, 100 * errors[1:].T, color=GREY, lw=0.7, label=["Tolerance moved by 1-2%", *["_"] * 3])
        axes.plot(k, 100 * errors[0], "o-", color=BLUE, ms=3, label="Defaults")
        axes.set(xlabel="k [h/Mpc]", ylabel="P(k) at z = 0 less GADGET-4's [%]")
        log_x(axes)
        axes.legend(loc="upper left")


def _all_physics(report: Report, run: gce.Result, final: Snapshot) -> None:
    report.at_most("All physics: largest budget error", run.results["mass_error"], 1e-9)
    report.at_least("All physics: lowest mass fraction", final.composition.min(), 0)
    report.note(
        "All physics: error of the energy equation, counting what is radiated", run.results["energy_error"], "%"
    )
    report.note(
        "All physics: baryons in stars", 1 - run.history["gas_fraction"][-1], "%", "GADGET-4's own physics: 26%"
    )
    report.note("All physics: cooling steps in which ζ's floor acted", run.results["floor_share"], "%")
