import numpy as np
import pytest

from gce.inputs.solar import load_solar
from gce.inputs.surveys import survey
from gce.io.ecsv import bundled
from gce.settings.bundled import SAMPLES


def median(name, element, low, high):
    stars = bundled(f"observations/{name}")
    return np.nanmedian(stars[f"{element}_Fe"][(stars["Fe_H"] > low) & (stars["Fe_H"] < high)])


@pytest.mark.parametrize("name", SAMPLES)
def test_no_placeholder_is_left(name):
    stars = bundled(f"observations/{name}")
    assert stars.meta["solar"] in ("differential", "asplund09")
    assert all(np.nanmax(np.abs(stars[column])) < 5 for column in stars.colnames if column != "age")


def test_the_samples_have_their_published_sizes():
    sizes = {name: len(bundled(f"observations/{name}")) for name in ("bensby14", "battistini16", "bedell18")}
    assert sizes == {"bensby14": 714, "battistini16": 593, "bedell18": 79}


@pytest.mark.parametrize(("name", "element"), [("battistini15", "Sc"), ("battistini16", "Ce")])
def test_battistinis_ratios_are_to_iron(name, element):
    assert abs(median(name, element, -0.8, -0.5)) < 0.25  # as [X/H] it would be near -0.6


@pytest.mark.parametrize("element", ["Ca", "Cr", "Ni"])
def test_the_halo_compilation_meets_the_disk(element):
    assert median("frebel10", element, -1.4, -0.7) == pytest.approx(median("bensby14", element, -1.4, -0.7), abs=0.06)


@pytest.mark.parametrize(("element", "slope"), [("Mg", 0.0099), ("Al", 0.0139), ("Y", -0.0238), ("Ba", -0.0317)])
def test_the_twins_have_bedells_trends_with_age(element, slope):
    stars = bundled("observations/bedell18")
    stars = stars[stars["age"] < 8]  # the published fits leave out the old, α-rich stars
    assert np.polyfit(stars["age"], stars[f"{element}_Fe"], 1)[0] == pytest.approx(slope, abs=0.004)


def test_a_change_of_scale_moves_ratios_and_nothing_else():
    own, moved = (survey("bedell18", load_solar(name)) for name in ("asplund09", "gs98"))
    assert (moved["Ba_Fe"] - own["Ba_Fe"])[0] == pytest.approx(2.18 - 2.13, abs=1e-3)
    assert list(moved["age"]) == list(own["age"]) and list(moved["e_Ba_Fe"]) == list(own["e_Ba_Fe"])
