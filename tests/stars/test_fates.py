"""Which stars explode, what they eject, and the factors and mixtures that change that."""

import numpy as np
import pytest

import gce
from gce.inputs.yields import load_table
from gce.species import FE, H

SALPETER = 0.35 / (0.1**-0.35 - 100**-0.35)


def stars_between(low, high):
    return SALPETER * (low**-1.35 - high**-1.35) / 1.35


def final(channel=None, z="solar", **settings):
    return gce.Population(**settings).evolve([13.8], channel=channel, z=z)[0]


@pytest.mark.parametrize("lightest", [8, 10, 14])
def test_no_star_below_the_lightest_supernova_makes_iron(lightest):
    stars = gce.Population(yields="modern", snii_min_mass=lightest)
    assert stars.q_matrix(lightest - 0.1, 0.0)[FE, H] * lightest < 1e-6 < 0.01 < stars.q_matrix(14.5, 0.0)[FE, H] * 14.5
    assert stars.evolve([13.8], channel="agb", z=0)["P_Fe"][0] < 1e-7


def test_stars_that_only_collapse_are_not_counted():
    # Limongi & Chieffi's set R explodes up to 25 Msun, and its next model is of 30.
    assert stars_between(8, 25) < final(yields="modern", imf="salpeter")["n_snii"] < stars_between(8, 30)
    assert final(imf="salpeter", snii_max_mass=40, collapse_ejecta="nothing")["n_snii"] == pytest.approx(
        stars_between(8, 40)
    )


def test_a_table_of_explodability_holds_to_the_midpoints(write):
    islands = write("islands.csv", "mass,explodes\n10,1\n20,0\n30,0.5\n")
    expected = stars_between(8, 15) + stars_between(25, 100) / 2
    assert final(imf="salpeter", explodability=islands, collapse_ejecta="nothing")["n_snii"] == pytest.approx(expected)


def test_collapsing_stars_eject_their_winds_or_nothing():
    shared = {"yields": "modern", "snii_yields": "lc18m-v0", "snii_max_mass": 25}
    published = load_table("lc18-v0").channels["snii"]
    (star,) = published.rows((published.z == published.z.max()) & (published.mass == 60)).ejecta
    assert gce.Population(**shared).q_matrix(60, 0.02)[:, H].sum() * 60 == pytest.approx(star.sum(), rel=0.01)
    assert not gce.Population(**shared, collapse_ejecta="nothing").q_matrix(60).any()
    with pytest.warns(gce.GceWarning, match="ww95 has no table of winds"):
        gce.Population(snii_max_mass=40)


def test_a_factor_scales_one_element_of_one_channel_and_conserves_mass():
    plain, scaled = (final(z=0, **more) for more in ({}, {"yield_scale": {"snii": {"Mg": 3}, "snia": {"Fe": 0}}}))
    of_snii = final("snii", z=0)
    assert scaled["P_Mg"] - plain["P_Mg"] == pytest.approx(2 * of_snii["P_Mg"])
    assert (scaled["P_Fe"], scaled["P_O"]) == pytest.approx((of_snii["P_Fe"], plain["P_O"]))
    assert final("snii", z=0, yield_scale={"snii": {"all": 2}})["E"] == pytest.approx(of_snii["E"])


def test_mixtures_of_tables_are_their_weighted_means():
    def oxygen(**settings):
        return final(z=0, yields="modern", **settings)["P_O"]

    parts = [oxygen(snii_yields=f"lc18-v{speed}") for speed in (0, 150, 300)]
    assert oxygen(snii_yields="lc18") == pytest.approx(np.dot(parts, [0.05, 0.72, 0.23]), rel=1e-3)
    assert oxygen(snii_yields="lc18", snii_rotation=[[0, 1, 0]] * 4) == pytest.approx(parts[1])
    both = [final("snia", **more)["E_Fe"] for more in ({}, {"snia_yields": "gronow-m10-05"}, {"snia_sub_share": 0.25})]
    assert both[2] == pytest.approx(0.75 * both[0] + 0.25 * both[1])


def test_functions_serve_as_imf_and_delay_times_and_are_saved_as_tables():
    run = gce.closed_box(
        imf=lambda m: m**-2.35, dtd=lambda t: np.exp(-t / 2) * (t > 0.15), method="continuous", steps=50
    )
    named = gce.closed_box(imf="salpeter", dtd="exponential", dtd_timescale=2, method="continuous", steps=50)
    assert run.results["O_Fe"] == pytest.approx(named.results["O_Fe"], abs=1e-4)
    assert gce.run(run.save("run", plot=False) / "config.toml").results == pytest.approx(run.results)
    with pytest.raises(gce.InputError, match=r"imf: at M = 0.1 Msun the function returned -"):
        gce.Population(imf=lambda m: m - 1)


def test_a_function_that_changes_is_read_again():
    slope = [2.35]

    def imf(mass):
        return mass ** -slope[0]

    first, slope[0] = final(imf=imf)["n_snii"], 2.0
    assert first == pytest.approx(stars_between(8, 100))
    assert final(imf=imf)["n_snii"] == pytest.approx((1 / 8 - 1 / 100) / np.log(1000))


def test_scalo_and_greggio():
    # Romano et al. 2005 give Scalo's M dN/dM as 0.24 M^-1.7 above 2 Msun.
    assert final(imf="scalo")["n_snii"] == pytest.approx(0.24 * (8**-1.7 - 100**-1.7) / 1.7, rel=0.03)
    # The fit in starmatrix 1.7.4 to Greggio's curve, as log rate at 0.3, 1, 3 and 7 Gyr less that at 1 Gyr.
    rates = np.log10(gce.Population(dtd="greggio").evolve([0.3, 1, 3, 7])["rate_snia"].value)
    assert list(rates - rates[1]) == pytest.approx([0.31, 0, -0.79, -1.43], abs=0.15)
