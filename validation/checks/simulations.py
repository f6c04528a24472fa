"""Whole simulations from the reference initial conditions, against GADGET-4 and SWIFT."""

from pathlib import Path
from typing import Any

import numpy as np

import gce
from gce.cosmo.snapshot import Snapshot
from gce.plots.style import BLUE, COLUMN, GREY, log_x, panels
from gce.settings.cosmo import Gravity
from validation import experiments
from validation.measures import group_masses, power_spectrum
from validation.report import Report

# Up to each wave number in h/Mpc, from the highest down: the error allowed in P(k).
_RUNS = 15
_POWER_LIMITS = ((71, 0.06), (25, 0.03))


def reference_settings(initial: Path) -> dict[str, Any]:
    return {"initial_conditions": {"file": initial}, "gravity": {"softening": 3.0}, "output": {"redshifts": [0]}}


def check(report: Report) -> None:
    if not (folder := report.reference("cosmo", "The comparisons with GADGET-4 and SWIFT")):
        return

    def table(name: str) -> Any:
        return np.genfromtxt(folder / f"{name}.csv", delimiter=",", names=True)

    dark = _power_spectra(report, folder / "ic_dm32.hdf5", table("gadget4_dm_z0_pk"))
    error = _mass_error(dark, table("gadget4_dm_z0_fof")[:4], "dm")
    report.at_most("The four largest groups' masses against GADGET-4", error, 0.05, "%")

    adiabatic, (hot,) = experiments.evolve(
        None, **reference_settings(folder / "ic_gas32.hdf5"), **experiments.ADIABATIC
    )
    error = _mass_error(hot, table("swift_adiabatic_z0_fof")[:5], "gas")
    report.at_most("Adiabatic: the five largest groups' gas against SWIFT", error, 0.15, "%")
    report.at_most(
        "Adiabatic: largest error of the cosmic energy equation",
        np.abs(adiabatic.history["energy_error"]).max(),
        0.02,
        "%",
    )

    full, (final,) = experiments.evolve(None, **reference_settings(folder / "ic_gas32.hdf5"))
    _all_physics(report, full, final)


def _mass_error(snapshot: Snapshot, groups: Any, kind: str) -> float:
    """The largest among a peer's `groups`, in "dm" or in "gas"."""
    centres = np.column_stack([groups["com_x_kpc_h"], groups["com_y"], groups["com_z"]])
    return float(np.abs(group_masses(snapshot, centres)[kind == "gas"] / groups[f"M_{kind}_Msun_h"] - 1).max())


def _power_spectra(report: Report, initial: Path, gadget: Any) -> Snapshot:
    """Small scales are chaotic, so judge the mean of runs 1% apart in force tolerance. Return the first."""
    k, edges, snapshots = gadget["k_h_Mpc"], np.append(gadget["n_lo"], gadget["n_hi"][-1]), []
    for change in sorted(range(-(_RUNS // 2), _RUNS // 2 + 1), key=abs):
        settings = reference_settings(initial)
        settings["gravity"]["tolerance"] = (1 + change / 100) * Gravity().tolerance
        snapshots += experiments.evolve(None, **settings)[1]
    errors = np.array([power_spectrum(snapshot, edges) for snapshot in snapshots]) / gadget["P_Mpc3_h3"] - 1
    allowed = np.empty(len(k))
    for highest, limit in _POWER_LIMITS:
        inside = np.rint(k) <= highest
        worst, of_mean = np.abs(errors[:, inside]).max(axis=1), np.abs(errors[:, inside].mean(axis=0)).max()
        what = f"Dark matter at z = 0: mean P(k) of {_RUNS} runs against GADGET-4, up to {highest} h/Mpc"
        report.at_most(what, of_mean, limit, "%")
        report.note("The runs, one by one", f"{worst.min():.1%} to {worst.max():.1%}")
        allowed[inside] = 100 * limit
    with report.figure("power_spectrum") as figure:
        (axes,) = panels(figure, 1, 1, COLUMN, 2.6)
        axes.fill_between(k, -allowed, allowed, step="mid", color=GREY, alpha=0.2, lw=0, label="Target")
        axes.plot(k, 100 * errors.T, color=GREY, lw=0.4, label=["Single runs", *["_"] * (_RUNS - 1)])
        axes.plot(k, 100 * errors.mean(axis=0), "o-", color=BLUE, ms=3, label="Their mean")
        axes.set(xlabel="k [h/Mpc]", ylabel="P(k) at z = 0 less GADGET-4's [%]")
        log_x(axes)
        axes.legend(loc="upper left")
    return snapshots[0]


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
