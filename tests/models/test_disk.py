import numpy as np
import pytest
from astropy.table import Table

import gce
from validation import exact_disks

COARSE = {"rings": {"count": 20}, "steps": 66, "mock": 2000}
PLAIN = exact_disks.PLAIN | COARSE


@pytest.mark.parametrize("name", exact_disks.ISOLATED)
def test_with_nothing_exchanged_a_ring_is_one_zone(name):
    assert exact_disks.against_one_zone(name) < 1e-9


def test_a_steady_inflow_reaches_its_exact_profiles():
    assert max(exact_disks.steady_inflow(48, 600)) < 0.01


def test_gas_that_passes_more_than_a_ring_in_a_step_does_too():
    assert exact_disks.steady_inflow(96, 150)[0] < 0.01


@pytest.mark.parametrize("drive", ["inflow", "sfr"])
def test_lagging_infall_drives_the_speed_of_its_angular_momentum(drive):
    assert exact_disks.lagging_speed(drive) < 0.02


def test_one_rings_stars_and_their_ejecta_spread_as_the_gaussian():
    stars, mock, ejecta = exact_disks.gaussian_spread()
    assert stars < 0.002 and mock < 0.005 and ejecta < 0.01


@pytest.mark.parametrize("name", exact_disks.EXCHANGES)
@pytest.mark.parametrize("steps", [1, 7, 100])
def test_budgets_close_and_gas_stays_positive_at_any_step(name, steps):
    result = gce.disk(**COARSE | exact_disks.EXCHANGES[name] | {"steps": steps})
    assert result.results["mass_error"] < 1e-10
    assert (result.evolution["sigma_gas"] >= 0).all() and (result.evolution["sigma_stars"] >= 0).all()


def test_twice_the_rings_and_steps_change_little():
    assert exact_disks.refinement(80, 330, beta=0.9) < 0.01


@pytest.mark.parametrize("drive", ["inflow", "sfr"])
@pytest.mark.parametrize("shape", ["constant", "inside-out", "late-burst"])
def test_a_history_is_scaled_to_the_mass_and_scale_length(drive, shape):
    profile = {"stellar_mass": 2e10, "scale_length": 3.0, "thick_share": 0.0}
    outflow = {"mass_loading": 3, "gradient": 0}
    result = gce.disk(**PLAIN, drive=drive, history=shape, profile=profile, migration={"width": 0}, outflow=outflow)
    assert result.results["stellar_mass"] == pytest.approx(2e10, rel=0.02)
    slope = np.polyfit(result.rings["radius"][2:], np.log(result.rings["sigma_stars"][2:]), 1)[0]
    assert -1 / slope == pytest.approx(3.0, rel=0.01)


def test_the_mass_is_met_when_gas_flows():
    result = gce.disk(**COARSE, flow_speed=-1, stellar_mass=3e10)
    assert result.results["stellar_mass"] == pytest.approx(3e10, rel=0.03)


def test_the_broken_law_has_its_slopes_from_either_drive():
    law = {"law": "broken", "depletion_time": 2.0, "trend": {"shape": "constant"}}
    shared = PLAIN | {"star_formation": law, "steps": 660, "history": "constant", "scale_length": 1.8, "eta": 2}
    for drive in ("inflow", "sfr"):
        rings = gce.disk(**shared, drive=drive).rings
        gas = np.asarray(rings["sigma_gas"])
        expected = gas / 2 * np.clip(gas / 20, 0.25, 1) ** 2.6 * np.minimum(gas / 5, 1) ** 0.7
        assert gas.min() < 5 and gas.max() > 20
        np.testing.assert_allclose(rings["sigma_sfr"], expected, rtol=0.005)


def test_the_mock_has_the_disks_mass_profile_and_heights():
    result = gce.disk(**COARSE | {"mock": 200_000}, elements="Mg")
    stars, rings = result.stars, result.rings
    assert stars.colnames[:8] == ["radius", "birth_radius", "height", "age", "mass", "Fe_H", "O_H", "O_Fe"]
    assert stars["mass"].sum() == pytest.approx(result.results["stellar_mass"])
    masses = np.histogram(stars["radius"], np.arange(21), weights=stars["mass"])[0]
    np.testing.assert_allclose((masses / (2e6 * np.pi * rings["radius"]))[2:12], rings["sigma_stars"][2:12], rtol=0.06)
    # Half of sech²(z/2h) lies within h ln 3.
    scale = 0.24 * np.exp(stars["age"] / 7 + stars["radius"] / 6 - 2)
    assert np.mean(np.abs(stars["height"]) < scale * np.log(3)) == pytest.approx(0.5, abs=0.005)
    np.testing.assert_allclose(result.ratio("Mg/Fe", "stars"), stars["Mg_Fe"], atol=1e-9)


def test_the_seed_decides_the_mock():
    first, again, other = (gce.disk(**COARSE, seed=seed).stars["age"] for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


def test_a_table_and_a_function_give_the_same_disk_and_a_saved_function_reruns(write):
    def rate(radius, t):
        return (25 - radius) * (1 + t)

    rows = [f"{1000 * radius},{t},{rate(radius, t) / 1000}" for t in (14, 0, 3) for radius in (0, 5, 20)]
    table = write("rate.csv", "\n".join(["R [pc],time,inflow [Msun/yr/kpc2]", *rows]))
    by_function = gce.disk(**COARSE, history=rate, eta=lambda radius, t: radius / 4)
    by_table = gce.disk(**COARSE, history=str(table), eta=write("eta.csv", "radius,eta\n0,0\n20,5\n"))
    assert by_table.results["stellar_mass"] == pytest.approx(by_function.results["stellar_mass"], rel=1e-9)
    assert by_table.rings["sigma_inflow"][8] == pytest.approx(rate(8.5, 13.1))
    again = gce.run(by_function.save("run", plot=False) / "config.toml")
    np.testing.assert_allclose(again.rings["Fe_H"], by_function.rings["Fe_H"], atol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("radius,time,value\n0,0,1\n0,14,1\n20,0,1\n", "lacks radius = 20 kpc at time = 14"),
        ("radius,value\n0,1\n20,1\n0,2\n", "line 4: is for the same place and time as line 2"),
        ("radius,value\n2,1\n20,1\n", "covers 2 to 20 kpc"),
        ("time,value\n0,1\n13200,1\n", "line 3: too large to be in Gyr"),
        ("radius,value\n0,1\n20,-1\n", "line 3: history.shape must be from 0"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(write, text, message):
    with pytest.raises(gce.InputError, match=message):
        gce.disk(**COARSE, history=str(write("rate.csv", text)))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"drive": "sfr", "history": lambda radius, t: 5.0 if t < 6 or radius < 10 else 0.1},
            r"10-11 kpc, at t = 6.2 Gyr, .* negative inflow .* law lowers the gas",
        ),
        (
            {"drive": "sfr", "history": "inside-out", "flow_speed": -8, "scale_length": 20},
            r"kpc, at t = .* the radial flow brings gas",
        ),
        ({"history": lambda radius, t: 500 * np.exp(-radius), "beta": 0.5}, r"kpc, at t = .* negative gas: the lag"),
        ({"history": lambda radius, t: 1.0, "stellar_mass": 1e9}, "stellar_mass: has no effect"),
        ({"stellar_mass": 0}, "never any gas"),
        ({"stellar_mass": 1e6, "initial_gas": {"density": 50}}, "no inflow gives this mass"),
        ({"eta": lambda radius, t: -radius}, "R = 0.5 kpc and t = 0 Gyr the function returned -0.5"),
    ],
)
def test_what_cannot_be_stops_with_its_place_and_cause(settings, message):
    with pytest.raises(gce.InputError, match=message):
        gce.disk(**COARSE, **settings)


def test_the_command_writes_its_tables_and_figures(command):
    assert command("disk", "--rings", 10, "--steps", 20, "--mock", 500, "--out", "run")[0] == 0
    result = gce.load("run")
    assert {"radius", "sigma_gas", "sigma_stars", "sigma_sfr", "O_H", "Fe_H"} <= set(result.rings.colnames)
    assert result.evolution.colnames == ["time", *result.rings.colnames]
    assert Table(result.evolution[-10:])["sigma_stars"].tolist() == result.rings["sigma_stars"].tolist()
    assert {path.stem for path in result.folder.glob("*.png")} == {"profiles", "distributions", "alpha_plane", "ages"}


def test_rings_beyond_the_gas_hold_only_migrants():
    rings = gce.disk(preset="johnson2021", **COARSE).rings
    outer = rings[rings["radius"] > 15]
    assert not outer["sigma_gas"].any() and np.isnan(outer["Fe_H"]).all() and (outer["sigma_stars"] > 0).all()
