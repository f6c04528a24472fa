import numpy as np
import pytest
from astropy.table import Table

import gce
from gce.models.disk_comparison import DiskComparison
from gce.settings.disk import DiskSettings

COARSE = {"rings": {"count": 20}, "steps": 66}
ERRORS = {"Fe_H": 0.05, "O_Fe": 0.03}


@pytest.fixture(scope="module")
def truth():
    return gce.disk(**COARSE, eta=0.8, survey={"mock": 60_000, "errors": ERRORS})


def saved(table, name="data.ecsv"):
    table.write(name, overwrite=True)
    return name


def near_the_sun(stars):
    return stars[(np.abs(stars["radius"] - 8) < 1) & (np.abs(stars["height"]) < 0.5)]


def data_of(kind, truth):
    if kind == "profile":
        return {"observed": saved(truth.rings["radius", "sigma_gas", "log_OH"][2:16]), "observed_tolerance": 0.02}
    if kind == "stars":
        outer = truth.stars[(truth.stars["radius"] > 6) & (truth.stars["radius"] < 14)][:400]
        return {"observed": saved(outer["radius", "height", "Fe_H", "e_Fe_H", "O_Fe", "e_O_Fe"])}
    x = np.arange(-1.45, 0.7, 0.1)
    counts = np.histogram(near_the_sun(truth.stars)["Fe_H"], np.append(x - 0.05, 0.7))[0]
    bounds = {"quantity": "[Fe/H]", "Rmin": 7, "Rmax": 9, "zmin": 0, "zmax": 0.5}
    table = Table({name: [value] * len(x) for name, value in bounds.items()} | {"x": x, kind: counts})
    return {"observed": saved(table), "survey": {"errors": ERRORS}}


@pytest.mark.parametrize("kind", ["profile", "stars", "count", "pdf"])
def test_the_likelihood_of_each_kind_of_data_peaks_at_the_model_that_made_it(truth, kind):
    data, loadings = data_of(kind, truth), [0.4, 0.6, 0.8, 1.0, 1.2]
    comparison = DiskComparison(DiskSettings.parse(data | {"steps": 66}))
    models = [DiskSettings.parse(data | {"steps": 66, "outflow": {"mass_loading": eta}}) for eta in loadings]
    found = [comparison.log_likelihood(model) for model in models]
    assert loadings[np.argmax(found)] == 0.8
    assert gce.disk(**COARSE, **data, eta=0.8).results["log_likelihood"] == pytest.approx(max(found))
    assert comparison.curves(models[0]).keys() == comparison.panels().keys()


@pytest.mark.parametrize(("kind", "name"), [("profile", "profile"), ("stars", ""), ("pdf", "distributions_1")])
def test_a_saved_comparison_is_drawn(truth, kind, name):
    folder = gce.disk(**COARSE, **data_of(kind, truth), mock=0).save("run", plot=False)
    figures = gce.load(folder).plot(show=False)
    assert [one for one in figures if one.startswith("observed")] == [f"observed_{name}".rstrip("_")]


def test_a_shift_of_the_model_is_its_distance(truth):
    rows = truth.distributions[truth.distributions["quantity"] == "O_Fe"]
    survey = {"errors": ERRORS, "zero_points": {"O_Fe": 0.07}}
    result = gce.disk(**COARSE, eta=0.8, observed=saved(rows), survey=survey)
    assert result.results["O_Fe_distance"] == pytest.approx(0.07, abs=0.001)


def test_a_slice_in_iron_and_a_box_are_those_of_the_mock_stars():
    exact = gce.disk(**COARSE, mock=400_000)
    stars, x = near_the_sun(exact.stars), np.arange(-0.295, 0.6, 0.01)
    chosen = stars["O_Fe"][(stars["Fe_H"] > -0.4) & (stars["Fe_H"] < -0.2)]
    blurred = chosen + np.random.default_rng(1).uniform(-0.1, 0.1, len(chosen))
    described = {"quantity": "O_Fe", "Rmin": 7, "Rmax": 9, "zmax": 0.5, "Fe_H_min": -0.4, "Fe_H_max": -0.2}
    table = Table({name: [value] * len(x) for name, value in described.items()})
    table["x"], table["pdf"] = x, np.histogram(blurred, np.append(x - 0.005, 0.6))[0]
    assert gce.disk(**COARSE, observed=saved(table), observed_smoothing=0.2).results["O_Fe_distance"] < 0.005


def test_mock_errors_have_their_size_and_the_ratios_stay_consistent(truth):
    stars, exact = truth.stars, gce.disk(**COARSE, eta=0.8, mock=60_000).stars
    assert np.std(stars["Fe_H"] - exact["Fe_H"]) == pytest.approx(0.05, rel=0.02)
    np.testing.assert_allclose(stars["O_H"] - stars["Fe_H"], stars["O_Fe"], atol=2e-5)


def test_a_selection_keeps_only_its_stars():
    stars = gce.disk(**COARSE, mock=2000, selection=lambda age: float(age < 2)).stars
    assert 1.9 < stars["age"].max() < 2.01


def test_radii_and_abundances_alone_say_what_they_are_taken_for(write):
    path = write("cepheids.csv", "Rgal,Fe_H\n9,0.0\n6,0.2\n12,-0.2\n")
    with pytest.warns(gce.GceWarning, match="taken as stars of all ages"):
        assert "Fe_H_distance" in gce.disk(**COARSE, observed=path, survey={"errors": {"Fe_H": 0.1}}).results
    assert "observed_Fe_H_rms" in gce.disk(**COARSE, observed=path, observed_kind="profile").results


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Fe_H,7,9,0,1\nFe_H,7,9,0.1,-1\n", "line 3: pdf cannot be negative"),
        ("Fe_H,7,9,0,1\nFe_H,7,9,0.1,1\nFe_H,7,9,0.2,1\nFe_H,7,9,0.5,1\n", "line 5: the bins must be equal"),
        ("Fe_H,9,7,0,1\nFe_H,9,7,0.1,1\n", "line 2: Rmin must be"),
        ("Teff,7,9,0,1\nTeff,7,9,0.1,1\n", "line 2: 'Teff' is not a ratio"),
        ("Fe_H,30,40,0,1\nFe_H,30,40,0.1,1\n", "none of its regions"),
    ],
)
def test_bad_distributions_are_refused(write, rows, message):
    with pytest.raises(gce.InputError, match=message):
        gce.disk(**COARSE, observed=write("binned.csv", "quantity,Rmin,Rmax,x,pdf\n" + rows))


def test_a_sweep_runs_disks():
    table = gce.sweep("disk", base=COARSE, grid={"outflow.gradient": [0.0, 0.1]}, workers=1).sweep
    assert table["O_H_gradient"][1] < table["O_H_gradient"][0] - 0.02
