import numpy as np
import pytest
from scipy.stats import qmc

import gce
from gce.models.diffusion_box import static_diffusion
from validation.checks.diffusion import change_error, uneven_diffusion
from validation.clouds import clustered


def test_the_box_follows_the_analytic_solution():
    results = gce.diffusion_box(steps=40).results
    assert results["profile_error"] < 0.05
    assert results["mass_error"] < 1e-12


def test_disordered_gas_with_a_density_contrast():
    assert change_error(*uneven_diffusion(qmc.Halton(3, seed=1).random(28**3), bins=10)) < 0.05


@pytest.mark.parametrize("cycles", [1, 7])
def test_any_step_conserves_and_makes_no_new_extreme(cycles):
    random = np.random.default_rng(1)
    masses, compositions = random.uniform(1, 10, 2000), random.dirichlet(np.full(13, 0.1), 2000)
    before = compositions.copy()
    static_diffusion(clustered(2000), masses, np.ones(3), 40.0, 1e6, cycles).apply(compositions)
    assert masses @ compositions == pytest.approx(masses @ before, rel=1e-12)
    assert (compositions >= before.min(axis=0)).all() and (compositions <= before.max(axis=0)).all()
    assert (compositions.var(axis=0) < 0.9 * before.var(axis=0)).all()
