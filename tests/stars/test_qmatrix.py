import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gce
from gce.inputs.yields import load_table
from gce.settings.bundled import CHANNEL_TABLES
from gce.species import C12, FE, HE, NE, NITROGEN, OXYGEN, H
from gce.stars.qmatrix import q_matrices


def assert_rules(q, birth, ejecta):
    assert np.isfinite(q).all()
    assert q.min() >= 0
    assert np.abs(q.sum(axis=1) - ejecta.sum(axis=1)[:, None]).max() < 1e-12
    assert np.abs(np.einsum("mij,mj->mi", q, birth) - ejecta).max() < 1e-12


@pytest.mark.parametrize(
    "channel, name", [(channel, name) for channel in ("agb", "snii") for name in CHANNEL_TABLES[channel]]
)
def test_the_four_rules_hold_for_every_table_entry(channel, name):
    table = load_table(name).channels[channel]
    for z in table.metallicities:
        models = table.at(z).extrapolated()
        assert_rules(models.matrices(), models.birth, models.ejecta / models.mass[:, None])


@given(st.integers(0, 2**32))
def test_the_four_rules_hold_for_any_table(seed):
    random = np.random.default_rng(seed)
    birth, ejecta = random.dirichlet(np.ones(13), (2, 20)) * (random.uniform(size=(2, 20, 13)) < 0.7)
    birth[:, H] += 0.01
    birth /= birth.sum(axis=1)[:, None]
    assert_rules(q_matrices(birth, ejecta, ejecta * random.uniform(size=(20, 13))), birth, ejecta)


@pytest.mark.parametrize("yields", ["paper", "modern"])
def test_interpolated_matrices_conserve_mass(yields):
    stars = gce.Population(yields=yields)
    for mass in (0.3, 0.9, 7.0, 9.5, 45.0, 100.0, 300.0):
        for z in (0.0, 3e-5, 0.01, 0.1):
            sums = (q := stars.q_matrix(mass, z)).sum(axis=0)
            assert q.min() >= 0 and np.ptp(sums) < 1e-12 and sums[0] <= 1 + 1e-12


def test_the_nuclear_paths_are_the_classical_ones():
    massive, light = gce.Population().q_matrix(20.0), gce.Population().q_matrix(3.0)
    assert massive[C12:, H] == pytest.approx(massive[C12:, HE])
    assert massive[NITROGEN, C12] == pytest.approx(massive[NITROGEN, OXYGEN]) and massive[NITROGEN, C12] > 0
    assert light[NE : FE + 1, :NE].max() < 1e-12
    assert light[FE, FE] == pytest.approx(1 - 0.74 / 3)


def test_woosley_and_weaver_iron_is_halved():
    solar = load_table("ww95").channels["snii"]
    (star,) = solar.ejecta[(solar.z > 0.01) & (solar.mass == 25.136)]
    assert (star[OXYGEN], star[FE]) == pytest.approx((3.249, 0.1549 / 2))
