"""Elements beyond the 13 species."""

import shutil

import numpy as np
import pytest
from scipy.integrate import quad

import gce
from validation import sky
from validation.exact import closed_box_fraction

pytestmark = pytest.mark.filterwarnings("ignore:.*Those stars make none:gce.errors.GceWarning")
SPECIES = [f"X_{name}" for name in gce.SPECIES]
R_PROCESS = {"pattern": "wu16", "mergers_per_msun": 2e-5, "prompt_europium": 3e-9}
RICH = {"yields": "modern", "agb_yields": "fruity", "r_process": R_PROCESS}
RUNS = {
    "ssp": lambda **more: gce.ssp(n=300, steps=100, z=0.004, **more),
    "closed-box": lambda **more: gce.closed_box(n=300, steps=100, **more),
    "one-zone": lambda **more: gce.one_zone(n=2000, steps=100, enhancement=2, inflow={"z": 0.001}, **more),
    "multizone": lambda **more: gce.multizone(n=200, steps=100, rings={"count": 2}, **more),
}


@pytest.mark.parametrize("method", ["continuous", "spread", "lpc02"])
@pytest.mark.parametrize("command", RUNS)
def test_every_budget_closes_and_the_species_stay_as_they_were(command, method):
    plain, rich = (RUNS[command](method=method, elements=elements, **RICH) for elements in ((), "Mg,Mn,Ba,Eu,Mg25,Li"))
    assert rich.results["mass_error"] < 1e-10
    for name in SPECIES:
        np.testing.assert_allclose(rich.history[name], plain.history[name], rtol=1e-12)
    assert np.isfinite([rich.history[-1][f"{name}_Fe"] for name in ("Mg", "Mn", "Ba", "Eu", "Mg25", "Li")]).all()
    assert (plain.history.meta["abundances"], rich.history.meta["abundances"]) == ("main isotopes", "whole elements")


def test_particles_carry_passengers_as_the_continuum_does():
    run = gce.closed_box(n=20_000, steps=300, sampling="stratified", elements="Mn,Ba,Eu", **RICH)
    for name in ("Mn_H", "Ba_H", "Eu_H"):
        assert run.history[name][-1] == pytest.approx(run.reference[name][-1], abs=0.02)


@pytest.mark.parametrize("elements", [(), "Mg,Ba"])
def test_constant_yields_are_whole_elements(elements):
    constant = {"snii": {"Mg": 0.001, "Fe": 0.002, "Ba": 1e-8}, "snia": {}, "recycling": 0.4}
    run = gce.closed_box(
        yields="constant",
        constant_yields=constant,
        solar="asplund09",
        method="continuous",
        steps=200,
        elements=elements,
    )
    # Asplund et al. 2009: log ε, and the standard atomic weights.
    sun = {"Mg": (7.60, 24.305), "Fe": (7.50, 55.845), "Ba": (2.18, 137.33)}
    final = run.history[-1]
    for name in ("Mg", "Fe", "Ba")[: 2 + bool(elements)]:
        atoms = closed_box_fraction(final["gas_fraction"], constant["snii"][name], 0.4) / sun[name][1]
        expected = 12 + np.log10(atoms * 1.008 / final["X_H"])
        assert run.ratio(name)[-1] == pytest.approx(expected - sun[name][0], abs=0.003)
        if elements:
            assert run.ratio(name, kind="epsilon")[-1] == pytest.approx(expected, abs=0.002)


def test_solar_gas_has_solar_ratios_in_every_form():
    run = gce.closed_box(
        z="solar", solar="asplund09", method="continuous", steps=5, elements="N,Mg25,Mg24,Mn", yields="modern"
    )
    run = gce.load(run.save("run", plot=False))
    assert [run.ratio(ratio)[0] for ratio in ("N/O", "[Mn/Fe]", "25Mg/24Mg", "O")] == pytest.approx([0] * 4, abs=1e-12)
    assert run.ratio("N/O", kind="log")[0] == pytest.approx(7.83 - 8.69, abs=0.002)
    assert 10 ** run.ratio("Mg25/Mg24", kind="log")[0] == pytest.approx(10.00 / 78.99, rel=0.01)
    with pytest.raises(gce.InputError, match="Ba was not followed"):
        run.ratio("Ba/Fe")
    with pytest.warns(gce.GceWarning, match="only its main isotope"):
        run.ratio("Si/Fe", "stars")


def test_the_solar_scales_are_public():
    assert gce.solar_abundances("asplund09").loc["Eu"]["log_epsilon"] == pytest.approx(0.52, abs=0.005)
    lodders = gce.solar_abundances("lodders20")
    assert len(lodders) == 83 and lodders["mass_fraction"].sum() == pytest.approx(1, abs=1e-6)
    assert gce.solar_abundances("lodders20", isotopes=True).loc["Li7"]["mass_fraction"] == pytest.approx(
        1.025e-8, rel=1e-3
    )


def test_what_a_table_lacks_is_named():
    with pytest.warns(gce.GceWarning) as caught:
        run = gce.closed_box(method="continuous", steps=5, elements="Mn,Eu")
    said = " ".join(str(warning.message) for warning in caught)
    assert "ww95 has no Eu" in said and "gavilan has no Mn, Eu" in said and "nothing in these yields makes Eu" in said
    assert run.results["Eu_H"] == -np.inf


@pytest.mark.parametrize(
    "name, message", [("Tc", "not stable"), ("Ni56", "choose from Ni58"), ("Xx", "not an element")]
)
def test_unknown_elements_are_refused(name, message):
    with pytest.raises(gce.InputError, match=f"elements: .*{message}"):
        gce.Population(elements=name)


def test_no_iron_gives_no_ratio():
    results = gce.closed_box(m_max=2.5, method="continuous", steps=50).results
    assert results["Fe_H"] == -np.inf and np.isnan(results["O_Fe"])


def test_the_r_process_follows_its_delay_times_and_the_supernovae():
    stars = gce.Population(elements="Eu", **RICH)
    ages = [0.02, 0.1, 1, 13.8]
    merged = [quad(lambda t: t**-1.5, 0.03, max(age, 0.03))[0] / quad(lambda t: t**-1.5, 0.03, 13.8)[0] for age in ages]
    assert list(stars.evolve(ages, channel="mergers")["E_Eu"]) == pytest.approx(3e-11 * np.array(merged), rel=2e-3)
    assert list(stars.evolve(ages, channel="prompt_r")["E_Eu"]) == pytest.approx(
        list(3e-9 * stars.evolve(ages)["n_snii"])
    )


def test_origins_are_the_shares_of_the_yields_when_all_comes_back_at_once():
    constant = {"snii": {"Fe": 0.001, "O": 0.01, "Mn": 3e-5}, "snia": {"Fe": 0.003, "Mn": 1e-5}}
    run = gce.one_zone(
        yields="constant",
        constant_yields=constant,
        instantaneous=True,
        method="continuous",
        steps=50,
        elements="Fe,Mn,H",
    )
    assert list(run.origins["time"][::3]) == pytest.approx([13.8 - 4.57, 13.8], abs=0.15)
    assert list(run.origins["snia"]) == pytest.approx([0.75, 0.25, 0] * 2) and run.origins["initial"][-1] == 1


def test_an_origin_is_what_goes_missing_without_its_source():
    shared = {"method": "continuous", "steps": 100, "elements": "Ba"} | RICH
    whole, without = gce.one_zone(**shared), gce.one_zone(**shared, yield_scale={"agb": {"Ba": 0}})
    assert 1 - whole.origins["agb"][-1] == pytest.approx(
        10 ** (without.results["Ba_H"] - whole.results["Ba_H"]), rel=1e-4
    )


def test_the_figures_are_drawn(command):
    assert (
        command("one-zone", "--preset", "solar-neighbourhood", "--elements", "Mg,Ba", "--steps", 50, "--out", "run")[0]
        == 0
    )
    assert {"elements.png", "sun.png", "origins.png", "origins.ecsv"} <= {
        path.name for path in gce.load("run").folder.iterdir()
    }


def test_the_solar_neighbourhood_makes_the_sun():
    with pytest.warns(gce.GceWarning, match="nothing in these yields makes Be|Those stars make none"):
        history = gce.one_zone(preset="solar-neighbourhood", elements="all", steps=300).history
    gas = {name: np.asarray(history[name]) for name in history.colnames}
    assert [name for name, limit in sky.SUN_LIMITS.items() if abs(sky.off_the_sun(gas, name)) > limit] == []


@pytest.mark.filterwarnings("ignore::gce.errors.GceWarning")
def test_a_run_from_a_folder_of_published_yields_reruns_without_it(write):
    for mass, oxygen in ((13, 0.4), (25, 3.0)):
        write(f"stars/{mass}.txt", f"mass Z remnant H He O Mn\n{mass} 0.02 1.6 {mass - 6.6 - oxygen} 5 {oxygen} 1e-3\n")
    run = gce.closed_box(snii_yields="stars", yields_kind="gross", elements="Mn", method="continuous", steps=20)
    folder = run.save("run", plot=False)
    shutil.rmtree("stars")
    assert gce.run(folder / "config.toml").results == pytest.approx(run.results)


@pytest.mark.parametrize(("z", "factor"), [(0.0, 3.0), (0.0134, 1.0)])
def test_the_metal_poor_factor_fades_by_solar_metallicity(z, factor):
    plain, scaled = (
        gce.Population(yields="modern", elements="Mn", yield_scale=scale).evolve([13.8], z=z, channel="snii")["E_Mn"][0]
        for scale in ({}, {"snii_metal_poor": {"Mn": 3}})
    )
    assert scaled / plain == pytest.approx(factor, rel=0.03)


def test_the_r_process_is_scaled_by_element():
    plain, scaled = (
        gce.Population(elements="Ba,Eu", yield_scale=scale, **RICH).evolve([13.8], channel="mergers")
        for scale in ({}, {"r_process": {"Ba": 2}})
    )
    assert [scaled[name][0] / plain[name][0] for name in ("E_Ba", "E_Eu")] == pytest.approx([2, 1])


def test_a_figure_draws_the_whole_elements_that_the_table_has():
    run = gce.one_zone(method="continuous", yields="milky-way", elements="Mg", steps=50)
    panels = run.plot("abundances", show=False).axes
    assert [axes.get_ylabel() for axes in panels] == ["[O/Fe]", "[Mg/Fe]"]
    for axes, name in zip(panels, ("O_Fe", "Mg_Fe"), strict=True):
        (track,) = (line for line in axes.lines if line.get_label() == "Gas, continuum")
        np.testing.assert_array_equal(track.get_ydata(), run.history[name])
