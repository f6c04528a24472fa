import numpy as np
import pytest

import gce


@pytest.fixture(scope="module")
def paper():
    return gce.multizone(compare="molla2005")


def test_the_solar_cylinder_matches_a_separate_solution(paper):
    (sun,) = paper.reference[paper.reference["radius"] == 8.5]
    assert [sun["sigma_diffuse"], sun["sigma_clouds"], sun["sigma_stars"]] == pytest.approx([1.6, 7.4, 139], rel=0.03)
    assert sun["log_OH"] == pytest.approx(8.67, abs=0.01)


def test_particles_follow_the_continuum(paper):
    finer = gce.multizone(compare="molla2005", n=10_000).results
    assert finer["O_H_rms"] < paper.results["O_H_rms"] < 0.06
    assert finer["sigma_stars_rms"] < paper.results["sigma_stars_rms"] < 0.03


@pytest.mark.parametrize("settings", [{"n": 1}, {"method": "lpc02"}, {"method": "continuous", "steps": 2}])
def test_each_ring_keeps_the_mass_of_the_rotation_curve(settings):
    result, radius = gce.multizone(**settings), np.arange(2, 19)
    x = radius / 13
    enclosed = 2.32e5 * radius * 200**2 * (0.72 * 1.97 * x**1.22 / (x**2 + 0.61) ** 1.43 + 1.07 * x**2 / (x**2 + 2.25))
    total = sum(result.rings[f"sigma_{name}"] for name in ("gas", "stars", "halo_gas", "halo_stars"))
    assert list(total * np.pi * np.diff(radius**2) * 1e6) == pytest.approx(np.diff(enclosed))
    assert result.results["mass_error"] < 1e-10


def test_without_star_formation_the_halo_drains_exponentially():
    rings = gce.multizone(method="continuous", steps=50, efficiency={"halo_stars": 0, "clouds": 0}).rings
    left = np.exp(-13.72 / (4 * np.exp((np.array(rings["radius"]) - 6.5) / 1.95)))
    assert list(rings["sigma_halo_gas"] / (rings["sigma_halo_gas"] + rings["sigma_diffuse"])) == pytest.approx(left)


def test_massive_stars_speed_up_star_formation(paper):
    without = gce.multizone(method="continuous", efficiency={"massive_stars": 0})
    assert (without.rings["sigma_clouds"] > paper.reference["sigma_clouds"]).all()


def test_solar_scaling_pulls_o_fe_toward_solar(paper):
    table = paper.stellar_o_fe[[200, -1]]
    assert table["qij"][0] > table["solar_scaled"][0] > 0 > table["solar_scaled"][1] > table["qij"][1]


def test_threads_change_nothing(paper):
    gce.set_threads(1)
    try:
        assert gce.multizone(compare="molla2005").results == paper.results
    finally:
        gce.set_threads(None)


def test_an_observed_profile_is_scored(paper, write):
    rows = [f"{1e3 * row['radius']},{row['log_OH'] - 0.1},0.05,{2 * row['sigma_stars']}" for row in paper.reference]
    path = write("mine.csv", "\n".join(["R [pc],12+log(O/H),log_OH_err,sigma_stars", *rows, "40000,7,0.1,"]))
    results = gce.multizone(method="continuous", observed=path).results
    found = [results[f"observed_{name}"] for name in ("log_OH_offset", "log_OH_chi2", "sigma_stars_rms")]
    assert found == pytest.approx([0.1, 4, np.log10(2)])
