"""Forces against Ewald summation, the initial spectrum, and linear growth."""

import numpy as np

from gce.arrays import Floats
from gce.cosmo.background import Background
from gce.dynamics.gravity import Law, static_field
from gce.dynamics.mesh import Mesh
from gce.dynamics.slabs import wave_numbers
from gce.inputs.spectra import linear_spectrum
from gce.machine.teamwork import team_for
from gce.plots.style import BLUE, COLUMN, VERMILION, panels
from gce.settings.cosmo import CosmoSettings, Gravity
from validation import experiments
from validation.ewald import ewald_acceleration
from validation.measures import density_transform, power_spectrum, shell_means
from validation.report import Report


def force_errors(positions: Floats, box: float, cells: int, softening: float, targets: int) -> Floats:
    """Relative errors of mesh plus tree, at the default tolerance, for the first particles of equal mass."""
    masses, mesh, long_range = np.ones(len(positions)), Mesh(cells, box, 1.0), np.empty_like(positions)
    mesh.field(positions, masses, long_range, np.empty(len(masses)), team_for(len(masses)))
    short_range = static_field(
        positions, masses, np.full(3, box), Law(1.0, softening, mesh.cutoff, Gravity().tolerance), long_range
    )
    exact = ewald_acceleration(positions[:targets], positions, masses, box, softening)
    return np.asarray(
        np.linalg.norm((short_range.acceleration + long_range)[:targets] - exact, axis=1)
        / np.linalg.norm(exact, axis=1)
    )


def check(report: Report) -> None:
    _, (initial, evolved) = experiments.evolve(
        None, initial_conditions={"n": 32, "gas": False}, output={"redshifts": [20, 0]}
    )
    with report.figure("force_errors") as figure:
        (axes,) = panels(figure, 1, 1, COLUMN, 2.6)
        for label, snapshot, colour in (("z = 0", evolved, BLUE), ("z = 20", initial, VERMILION)):
            errors = force_errors(np.random.default_rng(1).permutation(snapshot.position), 7000.0, 64, 3.0, 2000)
            report.at_most(f"Forces against Ewald summation at {label}: rms", np.sqrt(np.mean(errors**2)), 0.005, "%")
            report.at_most("The 99th percentile", float(np.percentile(errors, 99)), 0.02, "%")
            axes.loglog(np.sort(errors), np.arange(len(errors), 0, -1) / len(errors), color=colour, label=label)
        axes.set(xlabel="Relative error of the force", ylabel="Share of particles above it", xlim=(1e-4, 0.05))
        axes.legend(loc="lower left")
    _spectrum(report)
    _growth(report)


def _spectrum(report: Report) -> None:
    settings = {
        "initial_conditions": {"n": 64, "box_size": 100.0, "redshift": 99.0, "fixed_amplitudes": True},
        "output": {"redshifts": [99]},
    }
    _, (snapshot,) = experiments.evolve(None, **settings)
    background, edges = Background(0.7, 0.3), np.array([0.5, 1.5, 2.5, 4.5, 8.5, 16.5, 31.5])
    k = np.maximum(np.sqrt(sum(wave**2 for wave in wave_numbers(64, 100.0))), 1e-9)
    expected = (
        shell_means(linear_spectrum(CosmoSettings.parse(settings))(k), edges)
        * (background.growth(0.01) / background.growth(1)) ** 2
    )
    report.at_most(
        "Initial P(k) against its input, up to the Nyquist frequency",
        np.abs(power_spectrum(snapshot, edges) / expected - 1).max(),
        0.01,
        "%",
    )

    if path := report.reference("cosmo/gadget4_dm_z0_pk.csv", "The spectrum against the reference runs'"):
        table = np.genfromtxt(path, delimiter=",", names=True)
        ratio = linear_spectrum(CosmoSettings())(table["k_h_Mpc"]) / table["P_linear"]
        report.note("Eisenstein-Hu P(k) over that of the reference runs", f"{ratio.min():.3f} to {ratio.max():.3f}")


def _growth(report: Report) -> None:
    settings = {"cosmology": {"sigma8": 0.02}, "initial_conditions": {"n": 32, "box_size": 200.0, "gas": False}}
    _, snapshots = experiments.evolve(None, **settings, output={"redshifts": [20, 1, 0]})
    first, *later = (density_transform(state.position, state.mass, 200_000.0, 64) for state in snapshots)
    background, edges = Background(0.7, 0.3), np.array([0.5, 1.5])
    for modes, z in zip(later, (1, 0), strict=True):
        (grown,) = shell_means((modes * first.conj()).real, edges) / shell_means(np.abs(first) ** 2, edges)
        expected = background.growth(1 / (1 + z)) / background.growth(1 / 21)
        report.at_most(
            f"Linear growth of the longest waves from z = 20 to {z}: error", abs(grown / expected - 1), 0.01, "%"
        )
