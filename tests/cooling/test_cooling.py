import numpy as np
import pytest
from astropy import units as u
from scipy.integrate import solve_ivp

import gce
from gce.cooling.regression import LOG_T, sliced_inverse_regression
from gce.inputs.solar import load_solar
from gce.io.ecsv import bundled
from validation.checks.cooling import photospheric_sun

MODELS = ["zeta", "zeta-refit", "ztot"]


@pytest.mark.parametrize("model", MODELS)
def test_solar_and_primordial_gas_match_sutherland_and_dopita(model):
    published, rate = bundled("cooling/ztot")[2::2], gce.Cooling(model).rate
    assert np.abs(np.log10(rate(10 ** LOG_T[1:], photospheric_sun())) - published["log_lambda_0.0194"]).max() <= 0.11
    assert np.abs(np.log10(rate(10 ** LOG_T[1:], "primordial")) - published["log_lambda_0"]).max() <= 0.14


def test_a_rate_worked_by_hand_from_the_papers_tables():
    # At log T = 5.5, oxygen has c = 0.0247, and ζ_N = 0.1 gives 25.88.
    oxygen = (0.1 / 621 + 2.37e-7) / 0.0247
    assert np.log10(gce.Cooling().rate(10**5.5, {"H": 0.75, "He": 0.25 - oxygen, "O": oxygen})) == pytest.approx(25.88)


@pytest.mark.parametrize("model", MODELS)
def test_no_mixture_gives_a_bad_rate(model):
    odd = np.vstack([np.eye(13), np.random.default_rng(1).dirichlet(np.full(13, 0.1), 300)])
    rates = gce.Cooling(model).rate(np.geomspace(1e4, 1e10, 61)[:, None], odd)
    assert np.isfinite(rates).all() and rates.min() > 0


def test_rates_outside_the_table():
    cold, hot, hotter = gce.Cooling().rate([9000, 1e9, 4e9])
    assert cold == 0 and hotter / hot == pytest.approx(2)


def test_molecular_weights_and_energy():
    cooling, temperatures = gce.Cooling(), np.geomspace(10, 1e10, 500)
    neutral, ionised = 1 / (0.76 / 1.008 + 0.24 / 4.0026), 1 / (2 * 0.76 / 1.008 + 3 * 0.24 / 4.0026)
    assert cooling.mu([100, 1e7], "primordial") == pytest.approx([neutral, ionised], rel=0.003)
    for mixture in ("primordial", "solar", "snia"):
        energies = cooling.energy(temperatures, mixture)
        assert (np.diff(energies) > 0).all()
        assert cooling.temperature(energies, mixture) == pytest.approx(temperatures)


@pytest.mark.parametrize("start, share", [(3e4, 0.4), (2e5, 0.6), (3e6, 0.3), (2e9, 1.5)])
def test_one_cooling_step_solves_the_equation(start, share):
    cooling, density = gce.Cooling(), 1e-26
    duration = share * cooling.cooling_time(start, density)

    def slope(_, energy):
        return -cooling.rate(cooling.temperature(np.maximum(energy, 1.0))) * density * u.Gyr.to(u.s)

    expected = solve_ivp(slope, (0, duration), [cooling.energy(start)], rtol=1e-7, max_step=duration / 100).y[0, -1]
    assert cooling.cool(start, density, duration * u.Gyr) == pytest.approx(cooling.temperature(expected), rel=1e-3)
    assert cooling.cool([start, 500], density, 1e9) == pytest.approx([1e4, 500])


def test_the_regression_finds_a_planted_direction():
    predictors, direction = np.random.default_rng(1).uniform(size=(3000, 4)), np.array([0.6, 0.0, 0.8, 0.0])
    assert sliced_inverse_regression(predictors, 1 + (predictors @ direction) ** 2) == pytest.approx(
        direction, abs=0.01
    )


def test_a_fit_to_invented_elements_works_as_a_model(write, command):
    peaks = dict(zip(["C", "N", "O", "Ne", "Mg", "Si", "S", "Ca", "Fe"], np.linspace(4.8, 7, 9), strict=True))
    rates = {name: 1e-22 * np.exp(-(((LOG_T - peak) / 0.3) ** 2)) for name, peak in peaks.items()}
    rows = np.column_stack([LOG_T, np.full(46, 1e-23), *rates.values()])
    write(
        "rates.csv", "\n".join([",".join(["log_T", "metal_free", *peaks]), *(",".join(map(str, row)) for row in rows)])
    )
    assert command("cooling-fit", "rates.csv", "--solar", "ag89", "--out", "fit", "--no-plot")[0] == 0
    assert gce.load("fit").results["error_95"] < 0.02
    hydrogen_per_gram = load_solar("ag89").fractions[0] / 1.6738e-24
    expected = (1e-23 + sum(rates.values())) * hydrogen_per_gram**2
    assert np.abs(np.log10(gce.Cooling("fit/model.ecsv").rate(10**LOG_T) / expected)).max() < 0.02
    assert command("cooling", "solar", "--model", "fit/model.ecsv", "--no-plot")[0] == 0
