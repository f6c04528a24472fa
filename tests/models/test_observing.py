import numpy as np
import pytest
from scipy import integrate, stats

import gce
from gce.analysis.likelihood import Locus, StarLikelihood
from gce.inputs.measurements import Measurements
from gce.inputs.tracers import Tracers
from gce.settings.population import PopulationSettings

ERRORS = {"Fe_H": 0.08, "O_Fe": 0.05, "log_age": 0.1}
# Instant yields and no return: the simple model, whose stars have dN/dZ ∝ exp(-Z/y).
SIMPLE = {
    "method": "continuous", "yields": "constant", "g1": 0.05, "solar": "asplund09",
    "constant_yields": {"snii": {"O": 0.006, "Fe": 0.001}, "snia": {}, "recycling": 0.0},
}  # fmt: skip


def likelihood_of(values, errors, limits=None):
    values = np.array(values, dtype=float)
    limits = np.zeros(values.shape, np.int8) if limits is None else np.array(limits, np.int8)
    return StarLikelihood(
        Measurements("", ("a", "b"), values, np.full(values.shape, errors), limits, np.ones(len(values)))
    )


def piece(start, end):
    return Locus(np.array(start, float)[:, None], np.array(end, float)[:, None], np.ones(1))


@pytest.mark.parametrize("length", [0.0, 0.01, 0.08, 0.3, 5.0])
@pytest.mark.parametrize("star", [(0.0, 0.0), (0.2, -0.1), (-0.4, 0.3), (9.0, 4.0), (-6.0, -6.0)])
def test_a_piece_is_the_mean_of_its_gaussians_however_long_or_far(length, star):
    def log_density(t):
        return stats.norm.logpdf(star, [t * length, t * length / 2], np.hypot(0.1, [0.0, 0.05])).sum()

    along = np.linspace(0, 1, 401)
    peak = along[np.argmax([log_density(t) for t in along])]
    area = integrate.quad(lambda t: np.exp(log_density(t) - log_density(peak)), 0, 1, points=[peak, 1e-3, 1 - 1e-3])[0]
    found = likelihood_of([star], 0.1).total(piece([0, 0], [length, length / 2]), [0.0, 0.05])
    assert found == pytest.approx(np.log(area) + log_density(peak), abs=2e-3)


def test_missing_values_drop_out_and_limits_count_by_their_side():
    stars = likelihood_of([[0.1, np.nan], [0.1, 0.2], [0.1, 0.2], [0.1, -5.0]], 0.1, [[0, 0], [0, -1], [0, 1], [0, -1]])
    expected = stats.norm.logpdf(0.1, 0, 0.1) + np.array([0, *stats.norm.logcdf([2, -2, -50])])
    assert stars.of_each(piece([0, 0], [0, 0]), [0.0, 0.0]) == pytest.approx(expected, abs=1e-3)


def test_an_outlier_costs_its_share_of_the_whole_range():
    found = likelihood_of([[0, 0], [3.8, 1.8]], 0.1).of_each(piece([0, 0], [0, 0]), [0.0, 0.0], 0.05)
    assert found == pytest.approx(np.log([0.95 / (2 * np.pi * 0.01) + 0.05 / 8, 0.05 / 8]))


def test_tracers_of_a_salpeter_imf(write):
    lifetimes = write("lives.csv", "mass,lifetime\n0.5,80\n1,10\n100,1e-5\n")  # 10 Gyr/M³
    settings = PopulationSettings.parse({"imf": "salpeter", "lifetimes": lifetimes})
    age = np.array([1.0, 10.0, 25.0])
    dying, leaving = (10 / age) ** (1 / 3), (9 / age) ** (1 / 3)

    def between(low, high):
        return np.maximum(low**-1.35 - high**-1.35, 0) / 1.35 / ((0.1**-0.35 - 100**-0.35) / 0.35)

    expected = {
        "survivors": between(0.1, dying),
        "giants": between(leaving, dying),
        "g-dwarfs": between(0.8, np.minimum(leaving, 1.05)),
    }
    for kind, numbers in expected.items():
        assert Tracers(kind).per_msun(settings, age, np.zeros(3)) == pytest.approx(numbers, rel=2e-3)


def test_the_simple_model_its_distribution_its_mock_and_its_mean():
    survey = {"quantities": "O/H,O/Fe", "tracer": "formed", "hydrogen": "solar", "mock": 5000}
    box = gce.closed_box(steps=1000, survey=survey, **SIMPLE)
    sun, truth = 0.00573, stats.truncexpon(-np.log(0.05), scale=0.006)
    rows = box.distributions[box.distributions["quantity"] == "O_H"]
    assert np.cumsum(rows["density"]) * 0.01 == pytest.approx(truth.cdf(sun * 10 ** (rows["value"] + 0.005)), abs=4e-3)
    assert stats.kstest(sun * 10 ** box.mock["O_H"], truth.cdf).pvalue > 0.01
    assert box.results["stellar_Z"] == pytest.approx(truth.mean() * 7 / 6, rel=1e-3)


def test_a_selection_weights_the_ages_and_is_saved(write):
    steady = SIMPLE | {"tau": 0.0, "time": 10.0, "steps": 200}
    survey = {"quantities": ["age"], "tracer": "formed", "selection": lambda age: age}
    box = gce.closed_box(survey=survey, **steady)
    assert np.average(box.track["age"], weights=box.track["share"]) == pytest.approx(20 / 3, rel=1e-3)
    assert np.ptp(box.track["age"] + box.track["time"]) < 1e-4
    assert gce.run(box.save(plot=False) / "config.toml").track["share"] == pytest.approx(box.track["share"])
    cut = write("cut.csv", "[Fe/H],selection\n-0.501,1\n-0.5,0\n")
    poor = gce.closed_box(survey={"selection": cut, "mock": 500}, **steady)
    assert -0.55 < poor.mock["Fe_H"].max() < -0.48


@pytest.mark.parametrize("method", ["continuous", "spread"])
def test_a_galaxy_scores_best_on_its_own_stars(method):
    gce.one_zone(preset="dwarf", survey={"mock": 2000, "errors": ERRORS}).mock.write("stars.ecsv")
    own, windy = (
        gce.one_zone(preset="dwarf", method=method, steps=300, observed="stars.ecsv", eta=eta) for eta in (8.8, 20)
    )
    assert own.results["observed_stars"] == 2000
    assert own.results["Fe_H_distance"] < 0.025 < 0.1 < windy.results["Fe_H_distance"]
    assert own.results["log_likelihood"] > windy.results["log_likelihood"] + 100
    assert own.observed["log_likelihood"].sum() == pytest.approx(own.results["log_likelihood"])


def test_ratios_are_followed_counted_once_and_never_invented(write):
    stars = write("stars.csv", "Fe_H,Mg_Fe,Mg_H,Eu_Fe\n-1,0.3,-0.7,0.4\n-0.5,<0.2,,0.1\n")
    with pytest.warns(gce.GceWarning) as said:
        galaxy = gce.one_zone(method="continuous", steps=100, observed=stars)
    assert "cannot give Eu_Fe" in str(said[0].message) and "0.1 for Fe_H, Mg_Fe" in str(said[1].message)
    assert galaxy.track.colnames == ["Fe_H", "Mg_Fe", "share", "time"] and "Mg_Fe" in galaxy.history.colnames
    assert list(gce.load(galaxy.save(plot=False)).observed["l_Mg_Fe"]) == ["=", "<"]
    with pytest.raises(gce.InputError, match="cannot give Eu_Fe"):
        gce.one_zone(observed=stars, quantities=["Fe_H", "Eu_Fe"])
    with pytest.raises(gce.InputError, match="has no Ca_Fe"):
        gce.one_zone(observed=stars, quantities=["Ca_Fe"])


def test_only_a_galaxy_like_ours_is_drawn_over_our_stars():
    from matplotlib.figure import Figure

    from gce.plots.zones import alpha_elements

    for preset, is_local in (("one-zone", True), ("dwarf", False)):
        alpha_elements(figure := Figure(), gce.one_zone(preset=preset, method="continuous", steps=100))
        assert any("Bensby" in line.get_label() for line in figure.axes[0].lines) == is_local


@pytest.mark.filterwarnings("ignore:gavilan has no minor isotopes")
def test_observing_oxygen_and_iron_leaves_the_run_as_it_is():
    plain, observed = (gce.one_zone(n=1000, steps=100, mock=count) for count in (0, 10))
    assert plain.results == observed.results and observed.mock.meta["abundances"] == "whole elements"


def test_a_table_in_memory_serves_as_its_file_does():
    survey = {"mock": 50, "errors": {"Fe_H": 0.1, "O_Fe": 0.05, "age": 1}}
    stars = gce.one_zone(preset="dwarf", steps=50, survey=survey).mock
    stars.write("stars.csv")
    from_table, from_file = (gce.one_zone(preset="dwarf", steps=50, observed=one) for one in (stars, "stars.csv"))
    assert from_table.results["observed_stars"] == 50
    assert from_table.results["log_likelihood"] == pytest.approx(from_file.results["log_likelihood"])
    assert (from_table.save(plot=False) / "inputs" / "observed.ecsv").is_file()
    free = {"outflow.mass_loading": {"start": 1, "stop": 20}}
    likelihood = gce.log_likelihood("one-zone", observed=stars, base={"preset": "dwarf"}, free=free)
    assert likelihood([8.8]) == pytest.approx(from_file.results["log_likelihood"], abs=1)
