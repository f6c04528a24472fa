"""The bundled tables, as files: they close, and hold the numbers that their papers print."""

from functools import cache

import numpy as np
import pytest

from gce.inputs.yields import load_table
from gce.io.ecsv import bundled, bundled_path
from gce.nuclides import SOLAR_SHARES, STABLE, atomic_mass
from gce.settings.bundled import CHANNEL_TABLES, ENGINES, R_PATTERNS, WINDS

STARS = [*CHANNEL_TABLES["agb"], *CHANNEL_TABLES["snii"], *sorted(set(WINDS.values()))]


@cache
def table(name):
    """Its columns; astropy takes seconds over so many."""
    names, *rows = (line for line in bundled_path(f"yields/{name}").read_text().splitlines() if line[0] != "#")
    return dict(zip(names.split(), np.loadtxt(rows, ndmin=2).T, strict=True))


def nuclides(name):
    return [column for column in table(name) if column in SOLAR_SHARES or column in STABLE or column == "other"]


def model(name, z, mass=None):
    columns = table(name)
    (row,) = np.flatnonzero(np.isclose(columns["Z"], z, rtol=0.01) & (columns.get("mass") == mass))
    return {column: values[row] for column, values in columns.items()}


def enhancement(star, nuclide):
    return star[nuclide] / (star["mass"] - star["remnant"]) / star[f"birth_{nuclide}"]


@pytest.mark.parametrize("name", STARS)
def test_stars_close(name):
    columns = table(name)
    ejecta, birth = (np.array([columns[prefix + one] for one in nuclides(name)]) for prefix in ("", "birth_"))
    assert ejecta.sum(axis=0) + columns["remnant"] == pytest.approx(columns["mass"], rel=1e-12)
    assert birth.sum(axis=0) == pytest.approx(1, abs=1e-12)
    assert ejecta.min() >= 0 and birth.min() >= 0
    assert columns["remnant"][columns["mass"] > 5].min() > 0.85  # no lighter than such a star's white dwarf


@pytest.mark.parametrize("name", [name for names in CHANNEL_TABLES.values() for name in names])
def test_tables_load_whole_with_nothing_assumed(name):
    loaded = load_table(name)
    (models,) = loaded.channels.values()
    assert loaded.assumptions == []
    assert models.ejecta.sum(axis=1) == pytest.approx(sum(table(name)[one] for one in nuclides(name)), rel=1e-12)


@pytest.mark.parametrize("name", WINDS)
def test_a_star_ejects_its_wind_and_only_that_if_it_collapses(name):
    stars, winds = table(name), table(WINDS[name])
    rows = np.isin(winds["mass"], stars["mass"])
    assert (list(stars["Z"]), list(stars["mass"])) == (list(winds["Z"][rows]), list(winds["mass"][rows]))
    assert nuclides(name) == nuclides(WINDS[name])
    assert list(stars["remnant"] < winds["remnant"][rows] - 1e-6) == list(stars["explodes"] == 1)
    assert f"winds: {WINDS[name]}" in bundled_path(f"yields/{name}").read_text()


@pytest.mark.parametrize(
    ("name", "z", "mass", "passing"),
    [
        ("karakas10", 0.02, 1.0, "Al27 Fe54 Co59 Ni58"),
        ("karakas16", 0.007, 1.25, "Ti Fe Sr Te Ba Eu Pb"),
        ("karakas16", 0.0028, 1.0, "Ti Fe Sr Te Ba Eu Pb"),
        ("fruity", 0.0138, 1.3, "O16 Ca40 Mn55 Sr88 Ba138 Eu153 Pb208"),
        ("fruity", 0.00072, 6.0, "S32 Ca40 Ti48 Ni58"),
        ("lc18-v0", 0.01345, 40.0, "Mn55 Zn64 Sr88 Zr90 Mo98 Ba138 Pb208"),
        ("sukhbold16-winds", 0.0149, 20.0, "Ca40 Mn55 Zn64 Sr88 Ba138 Eu153 Pb208"),
    ],
)
def test_what_a_star_only_passes_through_has_no_net_yield(name, z, mass, passing):
    star = model(name, z, mass)
    assert [enhancement(star, one) for one in passing.split()] == pytest.approx([1] * len(passing.split()), abs=0.015)


@pytest.mark.parametrize(("mass", "final"), [(1.0, 0.585), (3.5, 0.730), (7.0, 0.976)])
def test_karakas_and_lugaros_final_masses_are_recovered(mass, final):
    assert model("karakas16", 0.014, mass)["remnant"] == pytest.approx(final, abs=1e-3)


@pytest.mark.parametrize("name", ["fruity", "karakas16"])
def test_the_s_process_turns_to_lead_in_metal_poor_stars(name):
    zs, (lead, strontium) = np.unique(table(name)["Z"]), ("Pb208", "Sr88") if name == "fruity" else ("Pb", "Sr")
    poor, rich = (model(name, z, 2.5) for z in (zs[0], zs[-2]))
    assert enhancement(poor, lead) > 5 * enhancement(poor, strontium)
    assert enhancement(rich, strontium) > max(enhancement(rich, lead), 5)


@pytest.mark.parametrize("name", ["nomoto13", "lc18-v0", "lc18m-v300", "lc18f-v0", "lc18i-v300"])
def test_supernovae_make_the_nickel_that_their_papers_fix(name):
    stars = table(name)
    rows = (stars["Z"] == stars["Z"].min()) & (stars["explodes"] == 1)
    assert stars["Fe56"][rows] == pytest.approx(0.07, abs=0.001)


def test_sukhbolds_nickel_counts_once():
    star = model("sukhbold16-w18", 0.0149, 12.25)
    # The explosion makes 0.059 Msun of 56Ni; a little of the iron that was there is burnt.
    assert star["Fe56"] - star["birth_Fe56"] * (star["mass"] - star["remnant"]) == pytest.approx(0.059, abs=0.002)


@pytest.mark.parametrize("name", [name for name in CHANNEL_TABLES["snia"] if name.startswith("gronow")])
def test_double_detonations_eject_their_white_dwarf(name):
    core, shell = (int(part) for part in name.removeprefix("gronow-m").split("-"))
    ejected = sum(table(name)[one] for one in nuclides(name))
    assert ejected == pytest.approx(core / 10 + shell / 100, abs=0.04)
    assert table(name)["Mn55"][-1] > 1.5 * table(name)["Mn55"][0]  # the neutron excess grows with Z


@pytest.mark.parametrize("engine", ["w18", "n20"])
def test_the_engines_agree_with_their_yields(engine):
    explodes = dict(bundled(f"explodability/{engine}").iterrows())
    stars = table(f"sukhbold16-{engine}")
    shared = np.isin(stars["mass"], list(explodes))
    assert [explodes[mass] for mass in stars["mass"][shared]] == list(stars["explodes"][shared])


@pytest.mark.parametrize("engine", ENGINES)
def test_light_stars_explode_and_nearly_all_near_23_collapse(engine):
    stars = bundled(f"explodability/{engine}")
    assert stars["explodes"][stars["mass"] < 12].all()
    assert stars["explodes"][(stars["mass"] > 22.5) & (stars["mass"] < 24.5)].mean() < 0.1


@pytest.mark.parametrize("name", R_PATTERNS)
def test_merger_ejecta_reach_uranium_with_a_third_peak(name):
    pattern = dict(bundled(f"r_process/{name}").iterrows())
    atoms = {element: fraction / atomic_mass(element) for element, fraction in pattern.items()}
    assert sum(pattern.values()) == pytest.approx(1, abs=1e-5)
    assert atoms["U"] > 0 and atoms["Pt"] > 5 * max(atoms["Eu"], atoms["Ta"])
