import numpy as np
import pytest
from astropy import units as u

import gce
from gce.inputs.solar import load_solar


def test_a_solar_population_matches_a_separate_solution():
    table = gce.Population().evolve([30, 1000, 13800] * u.Myr)
    assert list(table["E"]) == pytest.approx([0.183, 0.355, 0.456], abs=0.002)
    assert (table["P_O"][-1], table["P_Fe"][-1]) == pytest.approx((0.0198, 0.00098), rel=0.02)
    assert table["n_snia"][-1] == pytest.approx(1.03e-3)


@pytest.mark.parametrize("ejecta", ["qij", "net", "solar-scaled"])
def test_yields_sum_to_zero_and_channels_to_the_whole(ejecta):
    stars = gce.Population(ejecta=ejecta, lifetimes="portinari", imf="kroupa")
    whole = stars.evolve(z=0.005, o_fe=0.4)
    assert np.abs(sum(whole[f"P_{name}"] for name in gce.SPECIES)).max() < 1e-14
    parts = [stars.evolve(z=0.005, o_fe=0.4, channel=channel) for channel in ("agb", "snii", "snia")]
    assert np.allclose(sum(part["E_Fe"] for part in parts), whole["E_Fe"])
    assert parts[2]["E"][-1] / parts[2]["n_snia"][-1] == pytest.approx(1.37, abs=0.005)


def test_the_ejecta_modes_differ_only_off_solar_ratios():
    def final(ejecta, o_fe):
        return gce.Population(ejecta=ejecta).evolve([13.8], o_fe=o_fe)[0]

    for mode in ("net", "solar-scaled"):
        assert final(mode, 0.0)["E_N"] == pytest.approx(final("qij", 0.0)["E_N"])
    assert final("net", 0.5)["P_Fe"] == pytest.approx(final("qij", 0.0)["P_Fe"])
    assert final("solar-scaled", 0.5)["E_Fe"] == pytest.approx(final("qij", 0.0)["E_Fe"])
    assert final("qij", 0.5)["E_Fe"] < final("solar-scaled", 0.5)["E_Fe"]


def test_rates_integrate_to_the_totals():
    ages = np.geomspace(1e-3, 13.8, 20_000)
    table = gce.Population().evolve(ages)
    for rate, total in (("e", "E"), ("p_O", "P_O"), ("rate_snia", "n_snia")):
        assert np.trapezoid(table[rate], ages) == pytest.approx(table[total][-1], rel=1e-3)


def test_supernovae_count_the_massive_stars():
    norm = 0.35 / (0.1**-0.35 - 100**-0.35)
    final = gce.Population(imf="salpeter", snia_per_msun=2e-3).evolve([13.8])[0]
    assert (final["n_snii"], final["n_snia"]) == pytest.approx((norm * (8**-1.35 - 100**-1.35) / 1.35, 2e-3))


def test_constant_yields_are_the_numbers_given():
    stars = gce.Population(
        yields="constant", constant_yields={"snii": {"Mg24": 0.001}, "snia": {"Fe56": 0.002}, "recycling": 0.3}
    )
    early, late = stars.evolve([1e-6, 13.8])
    assert (early["E"], early["P_Mg"], late["P_Fe"]) == pytest.approx((0.3, 0.001, 0.002))
    assert late["E_O"] == pytest.approx(0.3 * load_solar("ag89").fractions[5])
