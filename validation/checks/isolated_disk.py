"""The isolated disk for 1 Gyr: its shape without gas physics, and its star formation with it."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes

import gce
from gce.analysis.isolated_disk import disk_frame, rings
from gce.arrays import Floats
from gce.cosmo.snapshot import DARK, Snapshot
from gce.inputs.population import solar_for
from gce.io.gadget.reading import StoredSnapshot, read_snapshot
from gce.plots.isolated_disk import kennicutt_schmidt
from gce.plots.style import BLACK, BLUE, COLOURS, GREY, PAGE, VERMILION, panels
from gce.settings.cosmo import CosmoSettings
from validation.report import Report

SEEDS = (1, 2)
_RINGS = np.arange(1, 9) / 2  # scale lengths
_SHELLS = np.geomspace(3, 200, 8)  # kpc
_THRESHOLD = 10.0  # Msun/pc²: the law is observed to hold above it
_SALPETER_PER_CHABRIER = 1.65


class Run(NamedTuple):
    settings: CosmoSettings
    history: Table
    snapshots: list[StoredSnapshot]


def run(preset: str, seed: int) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        gce.simulate(preset=preset, seed=seed, out=Path(folder, "run"), plot=False)
        return finished(Path(folder, "run"))


def finished(folder: Path) -> Run:
    result = gce.load(folder)
    settings, snapshots = CosmoSettings.parse(result.settings), []
    for path in sorted(folder.glob("snapshot_*.hdf5")):
        snapshots.append(stored := read_snapshot(path, solar_for(settings), trimmed=True))
        stored.gas_extras |= {} if stored.sfr is None else {"StarFormationRate": stored.sfr}
    return Run(settings, result.history, snapshots)


def check(report: Report) -> None:
    with report.figure("isolated_disk") as figure:
        stars, gas, law = panels(figure, 1, 3, PAGE, 2.6)
        for seed, style, marker in zip(SEEDS, ("-", "--"), "os", strict=False):
            _keeps_its_shape(report, run("isolated-disk-adiabatic", seed), {"stars": stars, "gas": gas}, style)
            _forms_stars(report, run("isolated-disk", seed), law, marker)
        for axes, name in ((stars, "Stars"), (gas, "Gas")):
            axes.axhspan(0.9, 1.1, color=GREY, alpha=0.2, lw=0)
            axes.set(xlabel="Radius [kpc]", ylabel="Σ over the first", ylim=(0.7, 1.3), title=f"{name}, adiabatic")
        stars.legend(ncols=2, loc="lower center")
        span = np.array([1.0, 100.0])
        expected = np.log10(kennicutt_schmidt(span))
        law.fill_between(np.log10(span), expected - 0.3, expected + 0.3, color=GREY, alpha=0.2, lw=0)
        law.plot(np.log10(span), expected, color=BLACK, lw=0.8)
        law.set(
            xlabel="log Σ$_\\mathrm{gas}$ [M$_\\odot$ pc$^{-2}$]", xlim=(0, 2), ylim=(-4.2, -0.6),
            ylabel="log Σ$_\\mathrm{SFR}$ [M$_\\odot$ yr$^{-1}$ kpc$^{-2}$]", title="With gas physics",
        )  # fmt: skip
        law.legend(loc="upper left")


def _keeps_its_shape(report: Report, adiabatic: Run, grid: dict[str, Axes], style: str) -> None:
    settings, history, snapshots = adiabatic
    first, *later = (rings(snapshot, settings, _RINGS) for snapshot in snapshots)
    name = f"Adiabatic, seed {settings.seed}"

    def changes(*columns: str) -> Floats:
        return np.array([sum(table[c] for c in columns) / sum(first[c] for c in columns) - 1 for table in later])

    for what, parts in (("stars and gas", ("stars", "gas")), ("stars", ("stars",)), ("gas", ("gas",))):
        worst = np.abs(changes(*(f"sigma_{part}" for part in parts))).max()
        report.at_most(f"{name}: largest change of Σ of the {what}", worst, 0.1, "%")
    typical = np.sqrt(np.mean(changes("sigma_stars", "sigma_gas") ** 2))
    report.note(f"{name}: rms change of Σ of the stars and gas", typical, "%")
    grown = changes("height_stars")[-1]
    report.note(f"{name}: the stars' scale height after 1 Gyr", f"{grown.min():+.0%} to {grown.max():+.0%}")
    shells = np.array([_halo_shells(snapshot, settings) for snapshot in snapshots])
    report.note(
        f"{name}: largest change of the halo's density, 3 to 200 kpc", np.abs(shells / shells[0] - 1).max(), "%"
    )
    spins = [_spin(snapshot, settings) for snapshot in (snapshots[0], snapshots[-1])]
    report.note(f"{name}: change of the disk's angular momentum", spins[1] / spins[0] - 1, "%")
    report.note(f"{name}: energy error", abs(history["energy_error"][-1]), "%")
    for part, axes in grid.items():
        for change, time, colour in zip(changes(f"sigma_{part}"), settings.output.times[1:], COLOURS, strict=False):
            axes.plot(first["radius"], 1 + change, style, color=colour, label=f"{time:g} Gyr" if style == "-" else None)


def _spin(snapshot: Snapshot, settings: CosmoSettings) -> float:
    frame = disk_frame(snapshot, settings)
    return float((frame.mass * np.cross(frame.position, frame.velocity)[:, 2])[np.append(frame.gas, frame.stars)].sum())


def _halo_shells(snapshot: Snapshot, settings: CosmoSettings) -> Floats:
    distance = np.linalg.norm(disk_frame(snapshot, settings).position[snapshot.kind == DARK], axis=1)
    return np.histogram(distance, _SHELLS)[0].astype(float)


def _forms_stars(report: Report, full: Run, axes: Axes, marker: str) -> None:
    settings, history, snapshots = full
    name, tables = f"With gas physics, seed {settings.seed}", [rings(snapshot, settings) for snapshot in snapshots]
    gas, rate = (np.concatenate([table[column] for table in tables[1:]]) for column in ("sigma_gas", "sigma_sfr"))
    above = _above_the_law(gas, rate)
    report.at_most(f"{name}: farthest of {len(above)} rings from Kennicutt-Schmidt", np.abs(above).max(), 0.3, "dex")
    report.note(f"{name}: their median offset", float(np.median(above)), "dex")
    expected = np.trapezoid([_expected_rate(table) for table in tables], settings.output.times)
    actual = history["sfr"][1:] @ np.diff(history["time"])
    report.near(f"{name}: all the stars formed, over the law's for its gas", np.log10(actual / expected), 0, 0.3, "dex")
    if path := report.reference("galaxies/ks_Kennicutt1998_spirals.txt", "Kennicutt's spirals"):
        observed = 10 ** np.loadtxt(path, usecols=(4, 5)).T / np.array([[1], [_SALPETER_PER_CHABRIER]])
        offset = float(np.median(above) - np.median(_above_the_law(*observed)))
        report.near(f"{name}: the rings' median less that of Kennicutt's spirals", offset, 0, 0.3, "dex")
        if marker == "o":
            axes.plot(*np.log10(observed), "+", color=VERMILION, ms=3.5, mew=0.7, label="Kennicutt 1998")
    report.note(
        f"{name}: star formation at the start and end",
        "{:.1f} and {:.1f} Msun/yr".format(*history["sfr"][[1, -1]]),
    )
    report.at_most(f"{name}: largest budget error", history["mass_error"].max(), 1e-9)
    shown = np.log10([gas[rate > 0], rate[rate > 0]])
    axes.plot(*shown, marker, color=BLUE, ms=2.5, mfc="none", mew=0.7, label=f"Rings, seed {settings.seed}")


def _above_the_law(gas: Floats, rate: Floats) -> Floats:
    dense = gas > _THRESHOLD
    return np.asarray(np.log10(rate[dense] / kennicutt_schmidt(gas[dense])))


def _expected_rate(table: Table) -> float:
    """In Msun/yr."""
    return float(np.sum(kennicutt_schmidt(table["sigma_gas"]) * 2 * np.pi * table["radius"]) * 2 * table["radius"][0])
