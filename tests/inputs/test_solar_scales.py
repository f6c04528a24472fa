import numpy as np
import pytest

import gce
from gce.inputs.solar import load_solar
from gce.io.ecsv import bundled_path
from gce.nuclides import IN_SPECIES, SOLAR_SHARES, STABLE, atomic_mass, minor_isotopes
from gce.settings.bundled import SOLAR_SCALES
from gce.species import FE, MG, OTHER, SPECIES, H

ASPLUND = "He,10.93\nC,8.43\nN,7.83\nO,8.69\nNe,7.93\nMg,7.60\nSi,7.51\nS,7.12\nCa,6.34\nFe,7.50\n"


def log_epsilon(sun, element):
    whole = sun.minor.get(element, 0) + sum(sun.fractions[SPECIES.index(one)] for one in IN_SPECIES.get(element, ()))
    return 12 + np.log10(whole / atomic_mass(element) * 1.008 / sun.fractions[H])


def read(write, text):
    with pytest.warns(gce.GceWarning, match="what is not listed follows") as said:
        return load_solar(str(write("sun.csv", text))), str(said[0].message)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("ag89", {"Mg": 7.58, "Ca": 6.34, "Mn": 5.53, "Fe": 7.51, "Zn": 4.65, "Sr": 2.93, "Zr": 2.61, "Pd": 1.70}),
        ("gs98", {"Mg": 7.58, "Mn": 5.39, "Fe": 7.50, "Ba": 2.13, "Eu": 0.51, "U": -0.50}),
        ("asplund09", {"Mg": 7.60, "Mn": 5.43, "Fe": 7.50, "As": 2.30, "Ba": 2.18, "Eu": 0.52, "Pb": 1.75}),
    ],
)
def test_whole_elements_have_their_published_abundances(name, published):
    # Printed to 0.01; Anders & Grevesse's mass fractions also take H to weigh 1, not 1.008.
    assert {one: log_epsilon(load_solar(name), one) for one in published} == pytest.approx(published, abs=0.009)


@pytest.mark.parametrize("name", SOLAR_SCALES)
def test_the_minor_isotopes_fill_other(name):
    sun = load_solar(name)
    assert set(sun.minor) == {one for one in [*STABLE, *SOLAR_SHARES] if minor_isotopes(one)}
    assert sun.minor["Mg"] == pytest.approx(sun.minor["Mg25"] + sun.minor["Mg26"])
    # The photospheres' Z is published to 1e-4.
    assert sum(sun.minor.get(one, 0) for one in STABLE) == pytest.approx(sun.fractions[OTHER], abs=1e-4)


@pytest.mark.parametrize("name", SOLAR_SCALES)
def test_the_scales_agree_on_every_isotope(name):
    sun, other = load_solar(name), load_solar("lodders20")
    radioactive_or_misprinted = {"K40", "U", "U235", "Gd152", "Dy156"}
    for one in sun.minor.keys() - radioactive_or_misprinted:
        assert abs(np.log10(sun.minor[one] / other.minor[one])) < 0.45, one


def test_an_element_is_all_its_isotopes(write):
    (sun, said), asplund = read(write, "element,log_epsilon\n" + ASPLUND), load_solar("asplund09")
    assert sun.fractions[2:] / sun.fractions[H] == pytest.approx(asplund.fractions[2:] / asplund.fractions[H], rel=1e-4)
    assert log_epsilon(sun, "Eu") == pytest.approx(0.52, abs=0.001)
    assert "asplund09" in said


@pytest.mark.parametrize("placeholder", ["-30", "-9.99", "", "nan"])
def test_placeholders_are_missing(write, placeholder):
    sun, _ = read(write, f"element,log_epsilon\n{ASPLUND}As,{placeholder}\nMn,5.6\n")
    assert (log_epsilon(sun, "As"), log_epsilon(sun, "Mn")) == pytest.approx((2.30, 5.6), abs=0.003)


def test_a_file_in_gces_species_means_main_isotopes(write):
    ag89 = load_solar("ag89")
    rows = "".join(f"{name},{value}\n" for name, value in zip(SPECIES, ag89.fractions, strict=True))
    sun, _ = read(write, "species,mass_fraction\n" + rows)
    assert sun.fractions == pytest.approx(ag89.fractions, rel=1e-12)
    assert sun.minor["Mg"] == pytest.approx(ag89.minor["Mg"])


def test_a_bundled_file_reads_as_a_users():
    copy, sun = load_solar(str(bundled_path("solar/gs98"))), load_solar("gs98")
    assert copy.fractions == pytest.approx(sun.fractions, rel=1e-12)
    assert copy.minor == pytest.approx(sun.minor, rel=1e-12, abs=0)


def test_listed_isotopes_carry_their_sisters(write):
    sun, _ = read(write, "isotope,log_epsilon\nHe,10.93\nO,8.69\nFe56,7.5\nMg24,7.5\nMg25,7.0\n")
    assert sun.fractions[FE] / sun.fractions[H] == pytest.approx(56 * 10**-4.5 / 1.008)
    assert sun.minor["Fe54"] / sun.fractions[FE] == pytest.approx(54 * 5.845 / (56 * 91.754), rel=0.01)
    assert sun.minor["Mg25"] / sun.fractions[MG] == pytest.approx(25 / 24 * 10**-0.5)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("Fe,7.5\nFe56,7.4\n", "count twice"), ("Fe,-30\n", "no value for Fe"), ("Fe,7.5\nother,6\n", "mass_fraction")],
)
def test_unsound_files_are_refused(write, rows, cause):
    with pytest.raises(gce.InputError, match=cause):
        load_solar(str(write("sun.csv", "element,log_epsilon\nHe,10.93\nO,8.69\n" + rows)))
