import numpy as np
import pytest

from validation import experiments
from validation.checks.hydrodynamics import angular_momentum
from validation.exact import sedov_blast, sod_tube


def test_the_exact_blast_wave_holds_the_mass_it_swept_up():
    radius = np.linspace(0, 1.15167, 100_001)
    assert np.trapezoid(3 * radius**2 * sedov_blast(radius, 1.0)[0], radius) == pytest.approx(1.15167**3, rel=1e-3)


@pytest.mark.parametrize("scheme", [{}, experiments.MODERN_SPH], ids=["paper", "modern"])
def test_sod_tube(scheme):
    result, (final,) = experiments.sod(32, **scheme)
    x = final.position[:, 0] - 1
    density, velocity, _ = sod_tube(x / 0.2)
    assert np.abs(final.gas_extras["Density"] - density)[np.abs(x) < 0.5].mean() < 0.025
    assert final.velocity[(x > 0.05) & (x < 0.25), 0].mean() == pytest.approx(velocity.max(), rel=0.03)
    assert result.results["energy_error"] < 0.005


def test_sedov_blast_with_individual_steps():
    result, (final,) = experiments.sedov(24)
    radius = np.linalg.norm(final.position - 0.5, axis=1)
    assert radius[np.argsort(final.gas_extras["Density"])[-200:]].mean() == pytest.approx(
        sedov_blast(radius, 0.06)[2], rel=0.07
    )
    assert result.results["energy_error"] < 0.02
    assert result.results["updates"] < 0.8 * result.results["substeps"] * 24**3  # gas far ahead of the shock waits


def test_zeldovich_pancake():
    _, (final,) = experiments.pancake(12)
    velocity = experiments.pancake_solution(experiments.lattice(12, 12, 12)[:, 0] * 64_000 / 12, 0.25, 64_000, 0.5)[1]
    assert np.std(final.velocity[:, 0] - velocity) < 0.04 * np.std(velocity)


def test_a_rotating_collapse_conserves_energy_and_angular_momentum():
    result, (first, last) = experiments.evrard(16, spin=0.5, times=(0.0, 2.0))
    assert np.abs(result.history["energy_error"]).max() < 0.01
    assert result.history["thermal_energy"].max() > 10 * result.history["thermal_energy"][0]
    assert angular_momentum(last) == pytest.approx(angular_momentum(first), abs=0.005 * angular_momentum(first)[2])
