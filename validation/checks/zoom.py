"""A zoom's initial conditions against a box full of fine particles, and its halo against the parent's."""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from scipy import fft
from scipy.integrate import quad

import gce
from gce.arrays import Array, Floats
from gce.cosmo.background import Background
from gce.cosmo.perturbations import density_modes, perturbed_lattice
from gce.cosmo.snapshot import DARK, GAS, Snapshot
from gce.cosmo.spectrum import eisenstein_hu, normalised
from gce.cosmo.zoom_lattice import short_modes, zoomed_lattice
from gce.cosmo.zoom_regions import Layout, Shell, divided, lattice_cells, zoom_layout
from gce.dynamics.gravity import Law, static_field
from gce.dynamics.mesh import Mesh
from gce.machine.teamwork import team_for
from gce.plots.style import BLUE, PAGE, VERMILION, panels
from validation.report import Report

BACKGROUND, POWER = Background(0.7, 0.3), normalised(eisenstein_hu(0.7, 0.3, 0.04, 1.0), 0.8)
SPACING, START, GAS_SHARE = 200.0, 0.02, 0.15


def ball(n: int, radius: float, centre: tuple[int, int, int] = (1, 9, -2)) -> Array:
    """The flat indices of its cells. It lies across two of the box's faces."""
    apart = (np.indices((n, n, n)).reshape(3, -1).T - centre + n // 2) % n - n // 2
    return np.flatnonzero(np.linalg.norm(apart, axis=1) <= radius)


def zoom_and_full_box(layout: Layout, gas_share: float = GAS_SHARE, second: bool = True) -> tuple[Snapshot, Snapshot]:
    """The full box has the same waves, with the patch's repeated to fill it, so the patch must divide the box."""
    n, box = layout.n, layout.n * SPACING
    modes, short = density_modes(n, box, POWER, 3, False), short_modes(layout, box, POWER, (3, 1), False)
    tiles = np.tile(fft.irfftn(short.astype(complex), (len(short),) * 3), (n // layout.patch,) * 3)
    whole = fft.rfftn(np.roll(tiles, layout.corner * layout.refinement, (0, 1, 2)))
    places = np.r_[: n // 2, -n // 2 : 0]
    whole[np.ix_(places, places, np.arange(n // 2 + 1))] += modes * layout.refinement**3
    common = box, START, BACKGROUND, gas_share, second
    return zoomed_lattice(layout, modes, short, *common), perturbed_lattice(whole, *common)


def fine_differences(zoom: Snapshot, full: Snapshot, name: str) -> Floats:
    """In `position` or `velocity`, by fine particle."""
    fine = np.isin(zoom.kind, (GAS, DARK))
    return np.asarray(getattr(zoom, name)[fine] - getattr(full, name)[zoom.ids[fine] - 1])


def octave_variances(layout: Layout, seed: int = 1) -> Floats:
    """Of the short waves, over the integral of k² P/2π², for each octave beyond the parent's Nyquist frequency."""
    short = short_modes(layout, layout.n * SPACING, POWER, (3, seed), False)
    side, nyquist, ratios = len(short), 1e3 * np.pi / SPACING, []
    numbers = np.sqrt(sum(np.ix_(*(f(side, 1 / side) ** 2 for f in (fft.fftfreq, fft.fftfreq, fft.rfftfreq)))))
    for low in 2 ** np.arange(layout.refinement.bit_length() - 1):
        within = (numbers >= low * layout.patch / 2) & (numbers < low * layout.patch)
        expected = quad(lambda k: k**2 * POWER(np.array(k)) / (2 * np.pi**2), low * nyquist, 2 * low * nyquist)[0]
        ratios.append(fft.irfftn(short * within, (side,) * 3).var() / expected)
    return np.array(ratios)


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def check(report: Report) -> None:
    layout = zoom_layout(ball(64, 8), 64, 2, 1.0, 3.0)
    layout = layout._replace(corner=layout.corner - (32 - layout.patch) // 2, patch=32)
    (zoom, full), (_, first) = zoom_and_full_box(layout), zoom_and_full_box(layout, second=False)
    error, second = rms(fine_differences(zoom, full, "velocity")), rms(full.velocity - first.velocity)
    report.at_most("Fine velocities against a full box with the same waves", error / rms(full.velocity), 1e-3, "%")
    report.at_most("The same, as a share of the second-order term", error / second, 0.05, "%")
    report.at_most("Total mass: error", abs(zoom.mass.sum() / full.mass.sum() - 1), 1e-12)
    deeper = zoom_layout(ball(64, 8), 64, 8, 1.0, 3.0)
    error = np.abs(octave_variances(deeper) - 1).max()
    report.at_most("Variance in each of three octaves beyond the parent's: error", error, 0.03, "%")
    _forces(report, layout)
    _halo(report)


def _accelerations(snapshot: Snapshot) -> Floats:
    mesh, long_range = Mesh(128, 64 * SPACING, 1.0), np.empty_like(snapshot.position)
    mesh.field(snapshot.position, snapshot.mass, long_range, np.empty(len(long_range)), team_for(len(long_range)))
    law = Law(1.0, SPACING / 50, mesh.cutoff, 0.004)
    return static_field(snapshot.position, snapshot.mass, snapshot.box, law, long_range).acceleration + long_range


def _forces(report: Report, layout: Layout) -> None:
    zoom, full = zoom_and_full_box(layout, gas_share=0.0)
    inner = (zoom.kind == DARK) & np.isin(lattice_cells(zoom.ids, 64, 2), ball(64, 7))
    exact = _accelerations(full)[zoom.ids[inner] - 1]
    error = rms(_accelerations(zoom)[inner] - exact) / rms(exact)
    report.at_most("First forces two cells inside the fine region, against the full box's: rms", error, 0.05, "%")


def _halo(report: Report) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        result = gce.simulate(
            out=Path(scratch), plot=False, initial_conditions={"box_size": 6.0, "n": 32, "gas": False},
            zoom={"refinement": 2, "mass": 5e11, "mass_tolerance": 0.5}, gravity={"softening": 6.0},
            cosmology={"sigma8": 0.8}, output={"redshifts": [2, 1, 0.5, 0]},
        )  # fmt: skip
        results, table = result.results, result.zoom
        what = f"A halo of {results['parent_m200']:.1e} Msun, refined by 2: M200 over the parent's"
        report.near(what, results["dark_mass_ratio"], 1.0, 0.2)
        report.at_most("Coarse particles within R200", results["coarse_particles"], 0)
        report.note("The nearest one", results["clean_radius"], "R200")
        with report.figure("zoom") as figure:
            lattice, growth = panels(figure, 1, 2, PAGE, 3.2)
            _draw_layout(lattice, zoom_layout(ball(64, 7, (32, 32, 32)), 64, 4, 1.0, 3.0))
            for name, label, colour in (("parent_m200", "Parent", BLUE), ("m200", "Zoom", VERMILION)):
                growth.plot(table["redshift"], table[name] / 1e11, "o-", color=colour, label=label)
            growth.set(xlabel="Redshift", ylabel="$M_{200}$ [$10^{11}$ M$_\\odot$]", ylim=(0, None))
            growth.legend()


def _draw_layout(axes: Axes, layout: Layout) -> None:
    """The cells that touch the middle plane of the box."""
    fine = Shell(layout.n * layout.refinement, divided(layout.fine, layout.refinement))
    for shell in (fine, *layout.shells):
        x, y, _ = (shell.cells[shell.cells[:, 2] == shell.side // 2].T + 0.5) / shell.side
        axes.scatter(x, y, 70 / shell.side, VERMILION if shell is fine else BLUE, linewidths=0)
    axes.set(xlabel="x / box", ylabel="y / box", xlim=(0, 1), ylim=(0, 1), aspect="equal")
