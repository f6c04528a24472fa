"""Outflow, depletion time and inflow composition that change with time; a late start; stripping; rates per area."""

import numpy as np
import pytest
from astropy import units as u
from scipy.integrate import solve_ivp

import gce
from validation.exact import ISOTOPE_YIELDS

SIMPLE = {"yields": "constant", "constant_yields": ISOTOPE_YIELDS, "method": "continuous", "steps": 400}


def test_changing_rates_follow_their_differential_equation():
    def eta(t):
        return 1 + 4 * np.exp(-t / 3)

    def depletion(t):
        return 2 * np.sqrt(t / 13.8) + 1e-4

    def rates(t, masses):
        gas, oxygen = masses
        sfr, inflow = gas / depletion(t), np.exp(-t / 7)
        inflowing = inflow * 0.004 * min(t / 10, 1) * 9.5918e-3 / 0.018982  # Anders & Grevesse's 16O over Z
        return inflow - (0.6 + eta(t)) * sfr, inflowing + (0.015 - (0.6 + eta(t)) * oxygen / gas) * sfr

    history = gce.one_zone(
        **SIMPLE, eta=5, outflow={"trend": {"shape": "exponential", "final": 1, "timescale": 3}},
        depletion_time=depletion, inflow={"trend": {"shape": "linear", "final": 0.004, "timescale": 10}},
    ).history[10::30]  # fmt: skip
    gas, oxygen = solve_ivp(rates, (0, 13.8), [1e-12, 0], "Radau", history["time"], rtol=1e-7, atol=1e-14).y
    assert list(history["gas_mass"]) == pytest.approx(1e9 * gas, rel=2e-3)
    assert list(history["X_O"]) == pytest.approx(oxygen / gas, rel=2e-3)


@pytest.mark.parametrize("method", ["continuous", "spread"])
def test_a_table_a_function_and_a_formula_agree_and_rerun(write, method):
    shared = {"method": method, "steps": 138, "n": 3000, "inflow": {"o_fe": lambda t: 0.3 - t / 46, "z": 0.002}}
    formula = gce.one_zone(**shared, eta=3, outflow={"trend": {"shape": "linear", "final": 0.24, "timescale": 13.8}})
    table = gce.one_zone(**shared, eta=write("eta.csv", "time [Myr],eta\n0,3\n15000,0\n"))
    function = gce.one_zone(**shared, eta=lambda t: 3 - t / 5)
    rerun = gce.run(function.save("run", plot=False) / "config.toml")
    for other in (table, function, rerun):
        assert other.results["mass_error"] < 1e-10
        assert list(other.reference["X_Fe"]) == pytest.approx(list(formula.reference["X_Fe"]), rel=1e-9)


def test_a_late_start_only_shifts_the_clock():
    early, late = (
        gce.one_zone(method="continuous", steps=100, time=10),
        gce.one_zone(method="continuous", steps=100, time=12, start=2),
    )
    assert list(late.history["time"]) == pytest.approx(list(early.history["time"] + 2))
    assert list(late.history["X_Fe"]) == pytest.approx(list(early.history["X_Fe"]), rel=1e-6)
    assert list(late.stars["age"]) == pytest.approx(list(early.stars["age"]))


@pytest.mark.parametrize("method, tolerance", [("continuous", 1e-3), ("spread", 0.02)])
def test_stripped_stars_age_as_if_no_more_formed(method, tolerance):
    shared = {"steps": 276, "instantaneous": False, "n": 40_000}
    cut = gce.one_zone(**shared, method=method, stripping_time=3)
    halted = gce.one_zone(
        **shared, method="continuous", star_formation={"bursts": [{"start": 3, "duration": 11, "factor": 0}]}
    )
    assert cut.results["gas_mass"] == 0 and list(cut.history["time"][-2:]) == pytest.approx([3, 13.8])
    assert cut.results["stellar_mass"] == pytest.approx(halted.results["stellar_mass"], rel=tolerance)
    assert cut.stars["mass"].sum() == pytest.approx(cut.results["stellar_mass"]) and cut.stars["age"].min() > 10.8
    late_snia = halted.history["snia_rate"][halted.history["time"] > 3.01].mean()
    assert cut.history["snia_rate"][-1] == pytest.approx(late_snia, rel=0.03)


def test_rates_per_area(write):
    table = write("infall.csv", "time,inflow [Msun/(pc2 Gyr)]\n0,5\n14,5\n")
    for inflow in ({"shape": "constant", "amplitude": 5 * u.Msun / u.pc**2 / u.Gyr}, table):
        history = gce.one_zone(**SIMPLE, area=40, inflow=inflow, initial_gas={"mass": "2 Msun/pc2"}).history
        assert (history["inflow_rate"][-1], history["gas_mass"][0]) == pytest.approx((0.2, 8e7))


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"eta": lambda t: 2 - t}, "outflow.mass_loading: at t = 2.0"),
        ({"eta": -1}, "outflow.mass_loading: must be at least 0"),
        ({"eta": "none.csv"}, "there is no file"),
        ({"depletion_time": "3 kpc"}, "does not convert to Gyr"),
        ({"outflow": {"trend": {"shape": "linear"}}}, "outflow.trend.final: is required"),
        ({"eta": abs, "outflow": {"trend": {"shape": "power-law"}}}, "outflow.trend: has no effect"),
        ({"start": 5, "stripping_time": 4}, "stripping_time: must be after start"),
        ({"eta": 1, "outflow": {"mass_loading": 2}}, "is given twice"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(gce.InputError, match=message):
        gce.one_zone(**SIMPLE, **settings)
