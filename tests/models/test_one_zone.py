import numpy as np
import pytest

import gce
from validation.exact import ISOTOPE_YIELDS, weinberg2017

SIMPLE = {
    "yields": "constant",
    "constant_yields": ISOTOPE_YIELDS,
    "dtd": "exponential",
    "method": "continuous",
    "steps": 500,
}


@pytest.mark.parametrize("shape, timescale", [("constant", np.inf), ("exponential", 6.0), ("linear-exponential", 3.0)])
def test_weinberg_andrews_and_freudenburg(shape, timescale):
    sfr = {"shape": shape} | ({"timescale": timescale} if np.isfinite(timescale) else {})
    history = gce.one_zone(**SIMPLE, drive="sfr", sfr=sfr).history[1:]
    model = {"depletion_time": 2, "mass_loading": 1, "recycling": 0.4, "snia_timescale": 1.5, "snia_delay": 0.15}
    for name, yields in (("O", (0.015, 0)), ("Fe", (0.0012, 0.0017))):
        exact = weinberg2017(
            np.array(history["time"]), *yields, **model, sfh_timescale=timescale, linear=shape.startswith("linear")
        )
        assert np.abs(np.log10(history[f"X_{name}"] / exact)).max() < 0.005


@pytest.mark.parametrize("depletion_time, steps", [(0.3, 500), (0.001, 20)])
def test_equilibrium_with_enriched_inflow_and_enhanced_outflow(depletion_time, steps):
    final = gce.one_zone(
        **SIMPLE | {"steps": steps}, inflow={"shape": "constant", "composition": {"O": 0.002}},
        outflow={"mass_loading": 2, "enhancement": 3}, star_formation={"depletion_time": depletion_time},
    ).history[-1]  # fmt: skip
    assert (final["sfr"], final["gas_mass"]) == pytest.approx((1 / 2.6, depletion_time * 1e9 / 2.6), rel=1e-3)
    assert final["X_O"] == pytest.approx((0.015 + 2.6 * 0.002) / (0.6 + 2 * 3), rel=1e-3)


def test_the_schmidt_law_its_threshold_and_a_burst():
    law = {"law": "schmidt", "threshold": 5, "bursts": [{"start": 10, "duration": "20 Myr", "factor": 3}]}
    history = gce.one_zone(**SIMPLE | {"steps": 2760}, inflow="constant", star_formation=law).history
    density = history["gas_mass"] / 53.4e6
    assert not history["sfr"][density < 4.999].any()
    rows = [1900, 2002, 2100]
    expected = history["gas_mass"] / 2e9 * (density / 10) ** 0.4
    assert (history["sfr"][rows] / expected[rows]).tolist() == pytest.approx([1, 3, 1], rel=0.02)


def test_the_three_drives_describe_one_galaxy():
    law = {"method": "continuous", "star_formation": {"law": "schmidt"}, "initial_gas": {"z": 0.001}}
    by_gas = gce.one_zone(**law, drive="gas", gas={"shape": "exponential", "timescale": 20})
    by_sfr = gce.one_zone(**law, drive="sfr", sfr={"amplitude": 0.35 * (7e8 / 5.34e8) ** 0.4, "timescale": 20 / 1.4})
    time, inflow = by_gas.history["time"][1:] - 0.00345, by_gas.history["inflow_rate"][1:]
    by_inflow = gce.one_zone(
        **law | {"initial_gas": {"z": 0.001, "mass": 7e8}}, inflow=lambda t: np.interp(t, time, inflow)
    )
    for name in ("gas_mass", "stellar_mass", "Z"):
        assert [by_sfr.results[name], by_inflow.results[name]] == pytest.approx([by_gas.results[name]] * 2, rel=1e-3)


def test_the_closed_box_is_a_one_zone_model():
    sfr = {"amplitude": 0.6 * 100 * 0.2 / (1 - np.exp(-2.76)), "timescale": 5}
    zone = gce.one_zone(
        method="continuous", steps=300, drive="sfr", sfr=sfr, star_formation={"law": "none"}, inflow={"amplitude": 0},
        outflow={"mass_loading": 0}, initial_gas={"mass": 1e11},
    )  # fmt: skip
    assert zone.results == pytest.approx(gce.closed_box(method="continuous", steps=300).results)


@pytest.mark.parametrize(
    "galaxy",
    [
        {"inflow": {"shape": "two-infall", "z": "solar"}},
        {"outflow": {"enhancement": 4}},
        {"drive": "gas", "star_formation": {"law": "schmidt"}},
    ],
)
def test_particles_follow_the_continuum_and_close_the_budget(galaxy):
    many = gce.one_zone(**galaxy, n=300_000, sampling="stratified")
    for name in ("gas_mass", "stellar_mass", "X_O", "X_Fe"):
        assert many.history[name][-1] == pytest.approx(many.reference[name][-1], rel=0.02)
    assert (
        max(
            gce.one_zone(**galaxy, n=n, method=method, steps=200).results["mass_error"]
            for n in (1, 50)
            for method in ("spread", "lpc02")
        )
        < 1e-10
    )


def test_two_infall_brings_in_its_integral():
    history = gce.one_zone(method="continuous", steps=7, inflow={"shape": "two-infall", "timescale": 1}).history
    assert history["inflow_rate"][1:].mean() * 13.8 == pytest.approx(
        1 - np.exp(-13.8) + 0.5 * 7 * (1 - np.exp(-12.8 / 7))
    )


@pytest.mark.parametrize(
    "galaxy, message",
    [
        ({"drive": "gas", "gas": {"shape": "exponential", "timescale": 0.3}}, r"gas: at t = .* negative inflow"),
        (
            {"drive": "sfr", "sfr": {"amplitude": 5}, "star_formation": {"law": "none"}, "initial_gas": {"mass": 1e9}},
            r"at t = 0\.1\d+ Gyr .* negative gas",
        ),
        ({"inflow": lambda t: np.nan if t > 5 else 1.0}, r"inflow.shape: at t = 5\.0\d* Gyr .* nan"),
        ({"inflow": lambda t: 1 / t}, "at t = 0 Gyr .*ZeroDivisionError"),
        ({"inflow": {"amplitude": 0}}, "never any gas"),
    ],
)
def test_an_impossible_history_stops_with_the_time_and_the_cause(galaxy, message):
    with pytest.raises(gce.InputError, match=message):
        gce.one_zone(**galaxy)


def test_a_run_with_a_function_reruns_from_its_folder():
    result = gce.one_zone(inflow=lambda t: 1 + np.sin(t), steps=100, n=1000)
    assert gce.run(result.save(plot=False) / "config.toml").results == result.results
