import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import gce
from gce.studies import fit_sampling
from gce.studies.fit_priors import read_prior

ETA = "outflow.mass_loading"
QUICK = {"live_points": 100, "effective_samples": 400}
RANGE = {"start": 4, "stop": 16}


@pytest.fixture(scope="module")
def stars(tmp_path_factory):
    path = tmp_path_factory.mktemp("stars") / "stars.ecsv"
    survey = {"mock": 100, "errors": {"Fe_H": 0.08, "O_Fe": 0.05, "log_age": 0.1}}
    gce.one_zone(preset="dwarf", survey=survey).mock.write(path)
    return path


@pytest.fixture(scope="module")
def problem(stars):
    return {"observed": stars, "base": {"preset": "dwarf", "steps": 30}, "free": {ETA: RANGE}, "sampler": QUICK}


@pytest.fixture(scope="module")
def fitted(problem, tmp_path_factory):
    return gce.fit("one-zone", workers=1, out=tmp_path_factory.mktemp("fit"), **problem)


def test_posterior_and_evidence_are_those_of_a_quadrature(problem, fitted):
    likelihood, grid = gce.log_likelihood("one-zone", **problem), np.linspace(4, 16, 241)
    values = np.array([likelihood([eta]) for eta in grid])
    below = integrate.cumulative_trapezoid(np.exp(values - values.max()), grid, initial=0)
    low, median, high = np.interp([0.16, 0.5, 0.84], below / below[-1], grid)
    assert list(fitted.parameters["low", "median", "high"][0]) == pytest.approx(
        [low, median, high], abs=0.12 * (high - low)
    )
    assert fitted.results["log_evidence"] == pytest.approx(np.log(below[-1] / 12) + values.max(), abs=0.15)
    assert np.std(fitted.posterior[ETA]) == pytest.approx((high - low) / 2, rel=0.15)
    assert fitted.results["converged"] and len(fitted.posterior) >= fitted.results["effective_samples"] >= 400


def test_the_folder_runs_its_best_model_wherever_it_goes(fitted):
    again = gce.load(shutil.copytree(fitted.folder, "moved"))
    assert {"corner.png", "bands.png", "best.toml"} <= {path.name for path in again.folder.iterdir()}
    best = gce.run(pickle.loads(pickle.dumps(again)).save("saved", plot=False) / "best.toml")
    assert best.settings["outflow"]["mass_loading"] == fitted.parameters["best"][0]
    assert best.results["log_likelihood"] == pytest.approx(fitted.results["log_likelihood"], abs=0.3)
    band = again.bands
    assert np.all(np.diff([band[name] for name in ("lower", "low", "median", "high", "higher")], axis=0) >= 0)


def test_a_fit_that_is_killed_resumes_to_the_same_end_on_other_workers(problem, fitted, monkeypatch, command):
    saves, save = [], fit_sampling.Sampling._save

    def dying(self):
        save(self)
        saves.append(1)
        if len(saves) == 4:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(fit_sampling, "_SECONDS_BETWEEN_CHECKPOINTS", -1.0)
        patch.setattr(fit_sampling.Sampling, "_save", dying)
        gce.fit("one-zone", workers=1, out="killed", **problem)
    status, _, err = command("fit", "killed/config.toml", "--resume", "--seed", 2, "--workers", 1)
    assert status == 2 and "the run to continue had 1" in err
    status, out, err = command("fit", "killed/config.toml", "--resume", "--workers", 2, "--no-plot", "--json")
    assert status == 0, err
    assert json.loads(out)["results"] == pytest.approx(fitted.results)
    Path("killed/checkpoint.hdf5").write_bytes(Path("killed/checkpoint.hdf5").read_bytes()[:3000])
    status, _, err = command("fit", "killed/config.toml", "--resume", "--workers", 1)
    assert status == 2 and "is damaged" in err


def test_impossible_models_an_edge_and_a_fit_cut_short_are_reported(problem):
    free = {ETA: {"start": 1, "stop": 5}, "stripping_time": {"start": 4, "stop": 23.6}}  # half are after today
    with pytest.warns(gce.GceWarning) as said:
        cut = gce.fit("one-zone", workers=1, **problem | {"free": free, "sampler": QUICK | {"max_models": 700}})
    text = " ".join(str(one.message) for one in said)
    assert "has not converged" in text and f"{ETA} presses on the edge of its prior, at 5" in text
    assert not cut.results["converged"] and cut.results["impossible_models"] > 70
    assert list(cut.parameters["at_edge"]) == ["stop", ""]


@pytest.mark.parametrize(
    ("base", "name", "value", "same"),
    [
        ({}, "constant_yields.snii.Fe", 1e-3, {"constant_yields": {"snii": {"O": 0.01, "Fe": 1e-3}}}),
        ({"inflow.amplitude": "50 Msun/(pc2 Gyr)", "star_formation.law": "schmidt"}, "area", 30.0, {"area": 30.0}),
        ({}, "dtd_slope", 1.4, {"dtd_slope": 1.4}),
        ({}, "survey.scatter.O_Fe", 0.03, {"survey": {"scatter": {"O_Fe": 0.03}}}),
        ({"yields": "paper"}, "yield_scale.snii.O", 0.7, {"yield_scale": {"snii": {"O": 0.7}}}),
        ({"yields": "paper", "imf": "broken-power-law"}, "imf_slopes.1", 2.5, {"imf_slopes": [1.3, 2.5]}),
        (
            {"star_formation.bursts": [{"start": 2, "duration": 1}]}, "star_formation.bursts.0.factor", 1.5,
            {"star_formation.bursts": [{"start": 2, "duration": 1, "factor": 1.5}]},
        ),
    ],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore:gavilan has no minor isotopes")
def test_the_quick_likelihood_is_that_of_a_whole_run(stars, base, name, value, same):
    free = {name: {"start": value / 2, "stop": value * 1.2}}
    likelihood = gce.log_likelihood("one-zone", observed=stars, base={"preset": "dwarf"} | base, free=free)
    whole = gce.one_zone(preset="dwarf", observed=stars, **base | same).results["log_likelihood"]
    assert pickle.loads(pickle.dumps(likelihood))({name: value}) == pytest.approx(whole, abs=0.15, rel=3e-3)
    assert likelihood([value * 1.5]) > -np.inf and likelihood([-20.0]) == -np.inf


@pytest.mark.parametrize(
    ("given", "truth"),
    [
        ({"start": "1000 Myr", "stop": 5}, stats.uniform(1, 4)),
        ({"start": 1, "stop": 5, "log": True}, stats.loguniform(1, 5)),
        ({"start": 1, "stop": 5, "mean": 0.5, "sigma": 1}, stats.truncnorm(0.5, 4.5, 0.5)),
        ({"mean": 2, "sigma": 0.1, "log": True}, stats.lognorm(0.1 * np.log(10), scale=2)),
    ],
)
def test_priors(problem, given, truth):
    likelihood, shares = gce.log_likelihood(**problem | {"free": {"inflow": {"timescale": given}}}), [0.1, 0.5, 0.9]
    assert read_prior(given, "Gyr", "").quantile(np.array(shares)) == pytest.approx(truth.ppf(shares))
    assert likelihood.log_prior([2.2]) == pytest.approx(truth.logpdf(2.2)) and likelihood.log_prior([99]) == -np.inf


def test_a_gaussian_without_ends_stops_at_the_range_of_its_setting(problem):
    likelihood = gce.log_likelihood(**problem | {"free": {ETA: {"mean": 0, "sigma": 5}}})
    assert likelihood.prior_transform([0.5]) == pytest.approx(stats.halfnorm(0, 5).median())


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('"outflow.mass_loading" = {start = -1, stop = 5}', "line 5: free.outflow.mass_loading: its prior reaches -1"),
        (
            "outflow.mass_loading = {start = 1, stop = 5000}",
            "line 5: free.outflow.mass_loading: its prior reaches 5000",
        ),
        ('"constant_yields.snia.Fe" = {start = 0, stop = 2}', "must be at most 1"),
        ('"constant_yields.snia.fe" = {start = 0, stop = 0.01}', "names an element twice"),
        ('"constant_yields.snia" = {start = 0, stop = 0.01}', "name one of its entries"),
        ('"outflow.mass_loadin" = {start = 1, stop = 5}', "did you mean 'outflow.mass_loading'"),
        ('"imf_slopes.1" = {start = 2, stop = 2.6}', "has no effect unless imf is"),
        ('"imf_slopes.2" = {start = 2, stop = 3}', "has no entry 2"),
        ('"survey.scatter.Mg_Fe" = {start = 0, stop = 1}', "not among the quantities"),
        ("steps = {start = 10, stop = 50}", "not a real number"),
        ("dtd_slope = {start = 0, stop = 2, log = true}", "must be positive when log is true"),
        ("dtd_slope = {start = 2, stop = 1}", "start must be below stop"),
        ("dtd_slope = {mean = 1}", "both a mean and a sigma"),
        ("dtd_slope = [1, 2]", "must be a prior"),
        ("stripping_time = {start = 14, stop = 20}", "must be at most time"),
    ],
)
def test_mistakes_are_refused_before_sampling(command, write, stars, lines, message):
    write("fit.toml", f'observed = "{stars}"\n[base]\npreset = "dwarf"\n[free]\n{lines}\n')
    status, _, err = command("fit", "fit.toml", "--workers", 1)
    assert status == 2 and message in err
    assert not Path("runs").exists()


def test_stars_that_cannot_be_fitted_are_refused(problem, write):
    for text, message in (("Fe_H,Eu_Fe\n-1,0.4\n", "cannot give Eu_Fe"), ("Fe_H,O_Fe\nnan,nan\n", "no usable star")):
        with pytest.raises(gce.InputError, match=message):
            gce.fit(**problem | {"observed": write("stars.csv", text)})


def test_the_preset_needs_no_other_file(command, write):
    likelihood = gce.log_likelihood(write("fit.toml", command("init", "fit")[1]))
    assert np.isfinite(likelihood(likelihood.prior_transform([0.5] * len(likelihood.names))))


def test_a_flag_adds_to_the_base_of_a_preset(command):
    status, _, error = command(
        "fit", "--preset", "fit", "--set", "base.steps=20", "--live-points", 100, "--max-models", 100,
        "--workers", 1, "--no-plot", "--out", "run",
    )  # fmt: skip
    assert status == 0, error
    base = gce.load("run").settings["base"]
    assert (base["steps"], base["yields"], base["solar"]) == (20, "constant", "asplund09")
