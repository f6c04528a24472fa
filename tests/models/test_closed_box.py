import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import wasserstein_distance

import gce
from gce.inputs.population import stars_for
from gce.inputs.solar import load_solar
from gce.settings.population import PopulationSettings
from validation.exact import closed_box_fraction


def fractions(table):
    return np.column_stack([table[f"X_{name}"] for name in gce.SPECIES])


def test_instantaneous_recycling_gives_the_simple_model():
    constant = {"snii": {"O16": 0.015}, "snia": {}, "recycling": 0.4}
    history = gce.closed_box(yields="constant", constant_yields=constant, method="continuous", steps=200).history[1:]
    assert list(history["X_O"]) == pytest.approx(
        closed_box_fraction(np.array(history["gas_fraction"]), 0.015, 0.4), rel=1e-3
    )


def test_instantaneous_recycling_with_a_fixed_matrix_is_its_exponential():
    # Above the tables' highest Z the matrix is held, so dX/dln g = -(q - R) X/(1 - R).
    mixed, made, _ = stars_for(PopulationSettings(instantaneous=True)).response.outputs
    q = (mixed[-1, 0] + made[-1, 0])[:, :13].T
    final = gce.closed_box(instantaneous=True, z=0.03, method="continuous", steps=200).history[-1:]
    returned = q[:, 0].sum()
    growth = expm(-np.log(final["gas_fraction"][0]) * (q - returned * np.eye(13)) / (1 - returned))
    assert fractions(final)[0] == pytest.approx(growth @ load_solar("ag89").mixture(0.03), rel=1e-3)


def test_the_gas_is_the_delay_integral():
    # With constant yields, E(t) is the same for all stars but for the small change of remnants with Z.
    ages = np.linspace(0, 13.8, 100_001)
    returned = gce.Population(yields="constant").evolve(ages, z=0.05)["E"]
    rate = 0.6 * 0.2 * np.exp(-0.2 * (13.8 - ages)) / (1 - np.exp(-0.2 * 13.8))
    found = gce.closed_box(yields="constant", z=0.05, method="continuous", steps=500).results["gas_fraction"]
    assert found == pytest.approx(0.4 + np.trapezoid(rate * returned, ages), abs=2e-5)


def test_the_papers_box_converges_to_the_separate_solution():
    coarse, fine = (gce.closed_box(method="continuous", steps=steps) for steps in (1000, 10_000))
    for name in ("O_H", "Fe_H"):
        assert np.abs(coarse.history[name][1:] - fine.history[name][10::10]).max() < 0.005
    assert fine.results["O_H"] == pytest.approx(0.19, abs=0.01)
    assert fine.results["gas_fraction"] == pytest.approx(0.666, abs=0.002)


@pytest.mark.parametrize("model", [gce.ssp, gce.closed_box])
@pytest.mark.parametrize("method", ["spread", "lpc02", "continuous"])
@pytest.mark.parametrize("n, steps", [(1, 300), (3, 1), (500, 300)])
def test_budgets_close_without_negative_fractions(model, method, n, steps):
    for seed, ejecta, o_fe in ((1, "qij", 0.0), (2, "net", 3.0), (3, "solar-scaled", -1.0)):
        result = model(method=method, n=n, steps=steps, seed=seed, ejecta=ejecta, z=0.02 * bool(o_fe), o_fe=o_fe)
        assert result.results["mass_error"] < 1e-10
        assert fractions(result.history).min() >= 0
        assert fractions(result.history).sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("method", ["spread", "lpc02"])
@pytest.mark.parametrize("sampling", ["random", "stratified"])
def test_many_particles_reach_the_continuum(method, sampling):
    for model in (gce.ssp, gce.closed_box):
        result = model(method=method, sampling=sampling, n=300_000, steps=2000, z=0.001)
        for name in ("gas_fraction", "X_O", "X_Fe", "X_N"):
            assert result.history[name][-1] == pytest.approx(result.reference[name][-1], rel=0.02)


def test_spreading_and_stratifying_cut_the_noise():
    def noise(**settings):
        return np.mean(
            [gce.closed_box(n=200, steps=1000, seed=seed, **settings).results["mdf_distance"] for seed in range(1, 33)]
        )

    spread = noise()
    assert spread < 0.09
    assert noise(method="lpc02") > 2 * spread > 3 * noise(sampling="stratified")


def test_the_mdf_is_that_of_the_stars():
    particles, continuum = gce.closed_box(n=2000, steps=500), gce.closed_box(method="continuous", steps=500)
    found, expected = (np.maximum(result.stars["O_H"], -3) for result in (particles, continuum))
    assert particles.stars["mass"].sum() == pytest.approx(particles.results["stellar_mass"])
    assert particles.results["mdf_distance"] == pytest.approx(
        wasserstein_distance(found, expected, None, continuum.stars["mass"])
    )
    for column, mean in (
        ("mdf_O", found.mean()),
        ("reference_O", np.average(expected, weights=continuum.stars["mass"])),
    ):
        assert particles.mdf[column].sum() * 0.01 == pytest.approx(1)
        assert np.average(particles.mdf["abundance"], weights=particles.mdf[column]) == pytest.approx(mean, abs=0.003)


def test_the_seed_decides_the_run():
    first, again, other = (gce.closed_box(n=100, steps=100, seed=seed).results for seed in (5, 5, 6))
    assert first == again != other
