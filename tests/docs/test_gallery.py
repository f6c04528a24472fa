"""Each example gives the result that it is known for."""

import json
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import gce

ROOT = Path(__file__).parents[2]
SCRIPTS = sorted((ROOT / "examples").glob("*.py"))


@pytest.fixture(autouse=True)
def without_windows(monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: None)
    yield
    plt.close("all")


def run(name):
    names = runpy.run_path(str(ROOT / f"examples/{name}.py"))
    assert Path(f"{name}.png").exists()
    return names


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_script_is_shown_and_tested_and_uses_the_public_api(script):
    page, source = (path.read_text(encoding="utf-8") for path in (ROOT / "docs/gallery.md", script))
    assert f"(../examples/{script.name})" in page and f"(gallery/{script.stem}.png)" in page
    assert f'run("{script.stem}")' in Path(__file__).read_text(encoding="utf-8")
    assert "from gce" not in source and set(re.findall(r"\bgce\.(\w+)", source)) <= set(gce.__all__)


def test_a_closed_box_has_too_many_metal_poor_stars_and_infall_does_not():
    share = run("g_dwarf_problem")["metal_poor"]
    assert share["Closed box"] > 3 * share["Observed"]
    assert share["Observed"] / 2 < share["Infall"] < 2 * share["Observed"]


def test_a_second_infall_makes_a_loop():
    example = run("two_infall")
    fe_h, mg_fe = (example[name][example["later"]] for name in ("fe_h", "mg_fe"))
    assert 0 < fe_h.argmin() < mg_fe.argmax() < len(fe_h) - 1
    assert example["dilution"] > 0.3 and example["rise"] > 0.05
    assert mg_fe[-1] < mg_fe[0] and abs(fe_h[-1]) < 0.1


def test_the_knee_is_poorer_in_iron_where_stars_form_more_slowly():
    example = run("dwarf_knee")
    milky_way, enceladus, wukong = example["knees"].values()
    assert wukong < enceladus < milky_way - 1
    # Early on the iron is the yield times t/τ, so the knees are apart by the ratio of the depletion times.
    assert enceladus - wukong == pytest.approx(np.log10(45 / 16), abs=0.06)
    # The ratio of the SN II yields, over that of Asplund et al. (2009).
    assert example["plateau"] == pytest.approx(np.log10(0.01 / 7.8e-4 / (0.00572 / 0.00129)), abs=0.005)


def test_winds_give_the_mass_metallicity_relation_of_kirby_et_al():
    example = run("mass_metallicity")
    assert example["slope"] == pytest.approx(0.30, abs=0.05)
    assert example["at_a_million"] == pytest.approx(-1.69, abs=2 * 0.17)


def test_n_o_has_a_floor_and_then_rises():
    example = run("nitrogen")
    log_oh, log_no = np.transpose(example["today"])
    slopes = np.diff(log_no) / np.diff(log_oh)
    assert abs(slopes[0]) < 0.25 and slopes[-1] == pytest.approx(1, abs=0.3)  # primary, then secondary
    assert log_no == pytest.approx(example["observed"](log_oh), abs=0.2)


@pytest.mark.filterwarnings("ignore:.*has no Eu:gce.errors.GceWarning")
def test_mergers_alone_make_europium_too_late():
    example = run("europium")
    observed, both, steep, shallow = example["at_low_fe_h"].values()
    assert both == pytest.approx(observed, abs=0.15)
    assert shallow < steep < observed - 0.2
    at_birth = [example["europium_at_suns_birth"](model) for model in example["models"].values()]
    assert np.ptp(at_birth) < 0.01
    assert example["sun"]["agb"] == pytest.approx(0.06, abs=0.04)  # Bisterzo et al. 2014


def test_the_fit_finds_the_truth():
    example = run("fit_a_dwarf")
    for row, truth in zip(example["fit"].parameters, (example["ETA"], example["DEPLETION_TIME"]), strict=True):
        sigma = (row["high"] - row["low"]) / 2
        assert abs(row["median"] - truth) < 3 * sigma and sigma < 0.15 * truth


def test_two_infalls_make_two_alpha_sequences_and_one_does_not():
    peaks = run("alpha_bimodality")["peaks"]
    assert peaks["Two infalls"] == pytest.approx([0.075, 0.215], abs=0.04)  # APOGEE: Vincenzo et al. 2021
    assert len(peaks["One infall"]) == 1


def test_the_notebook_runs_and_its_formulae_hold():
    cells = json.loads((ROOT / "examples/first_galaxy.ipynb").read_text(encoding="utf-8"))["cells"]
    names = {}
    for cell in cells:
        if cell["cell_type"] == "code":
            assert cell["outputs"] == [] and cell["execution_count"] is None
            exec("".join(cell["source"]), names)
    assert names["half_time"]["O"] < 0.04 < names["half_time"]["Fe"]
    np.testing.assert_allclose(names["box"]["X_O"], names["exact"], rtol=1e-3)
    for eta, oxygen in names["final_oxygen"].items():
        assert oxygen == pytest.approx(0.015 / (1 + eta - 0.4), rel=1e-3)
    assert names["iron"]["snia"] == pytest.approx(0.5, abs=0.15)
