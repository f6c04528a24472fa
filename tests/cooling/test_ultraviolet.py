import h5py
import numpy as np
import pytest
from astropy import constants
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import gce
from gce.citations import citations
from gce.constants import BOLTZMANN, GYR, HYDROGEN_MASS
from gce.cooling.ultraviolet import Ultraviolet
from gce.cosmo.background import Background
from gce.cosmo.units import DENSITY_CGS, ENERGY_CGS
from gce.inputs.solar import load_solar
from gce.inputs.uv_backgrounds import load_background, ultraviolet_for
from gce.settings.cosmo import CosmoSettings
from gce.species import HE, PRIMORDIAL, H
from validation import experiments
from validation.parcels import Parcel, thermal_history

BUNDLED, SUN, HYDROGEN = load_background("puchwein18"), load_solar("ag89").fractions, np.eye(13)[H]
CASE_A = 4.18e-13  # cm³/s at 1e4 K (Osterbrock & Ferland 2006)
GAMMA, HEAT = 1e-12, 6e-24
TREECOOL = """\
0.0 1e-13 2e-13 3e-15 4e-25 5e-25 6e-26
0.4 1e-11 2e-11 3e-13 4e-23 5e-23 6e-24
0.8 0 0 0 0 0 0
"""


def steady(shielded=False, strength=1.0):
    return Ultraviolet(np.array([0.0, 1.0]), strength * np.array([[GAMMA] * 3 + [HEAT] * 3] * 2), shielded)


def test_thin_hydrogen_is_heated_once_for_each_recombination():
    parcel = Parcel(steady(), 0, 3e-5, HYDROGEN)
    u = parcel.energy(1e4)
    assert u == pytest.approx(3 * BOLTZMANN * 1e4 / HYDROGEN_MASS, rel=1e-4)
    assert parcel.rates(u)[0] / (CASE_A * HEAT / GAMMA) == pytest.approx(1, rel=0.02)
    assert parcel.ionisation(u)[2] == pytest.approx(CASE_A * 3e-5 * 1.16 / GAMMA, rel=0.02)  # with helium's electrons


def test_shielding_follows_rahmatis_fit():
    strength = (0.01 / 6.73e-3) ** 1.5 * 2.59 / 2.49  # for a threshold of 0.01/cm³
    dimmed = strength * (0.98 * 2**-2.28 + 0.02 * 2**-0.84)
    shielded, bare = Parcel(steady(True, strength), 0, 0.01), Parcel(steady(False, dimmed), 0, 0.01)
    assert shielded.ionisation(shielded.energy(1e4)) == pytest.approx(bare.ionisation(bare.energy(1e4)), rel=1e-3)
    assert shielded.rates(shielded.energy(1e4)) / bare.rates(bare.energy(1e4)) == pytest.approx(1, rel=1e-3)


def test_shielding_leaves_the_reionisation_of_mean_gas_alone():
    shielded, bare = (
        thermal_history(load_background("puchwein18", on), Background(0.7, 0.3), 0.045, 10, 5, step=0.05)[1]
        for on in (True, False)
    )
    assert shielded == pytest.approx(bare, rel=0.1) and shielded.max() > 5e3


def test_before_the_background_thin_hot_gas_cools_in_the_compton_time():
    parcel, radiation = Parcel(BUNDLED, 20, 1e-8, HYDROGEN), 4 * constants.sigma_sb.cgs.value * (2.7255 * 21) ** 4
    seconds = (3 * constants.m_e * constants.c**2 / (4 * constants.sigma_T)).cgs.value / radiation
    u = parcel.energy(1e8)
    assert parcel.rates(u)[0] == 0
    assert parcel.evolve(u, seconds) == pytest.approx(u / np.e, rel=1e-3)


def test_before_the_background_cold_gas_is_neutral_and_keeps_its_energy():
    parcel = Parcel(BUNDLED, 20, 1e-3)
    assert parcel.ionisation(1e10)[1:] == pytest.approx((0, 1), abs=1e-12)
    assert parcel.evolve(1e10, GYR) == pytest.approx(1e10, rel=1e-12)


@pytest.mark.parametrize("helium", [0.0, 0.24, 0.4])
def test_very_hot_gas_radiates_bremsstrahlung(helium):
    parcel = Parcel(BUNDLED, 0, 1.0, (1 - helium) * HYDROGEN + helium * np.eye(13)[HE])
    atoms = helium / 4.0026 / ((1 - helium) / 1.008)
    expected = 1.426e-27 * 1e9**0.5 * 1.1 * (1 + 2 * atoms) * (1 + 4 * atoms)
    assert parcel.rates(parcel.energy(1e9))[1] / expected == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("model", ["zeta", "ztot"])
@pytest.mark.parametrize("log_t", [4.5, 5.3, 6.0, 7.2, 9.0])
def test_metals_add_their_part_of_the_collisional_table(model, log_t):
    bare = np.concatenate([SUN[:2] / SUN[:2].sum(), np.zeros(11)])
    rich, poor = (Parcel(BUNDLED, 1, 1e-3, mixture, model) for mixture in (SUN, bare))
    added = rich.rates(rich.energy(10**log_t))[1] - poor.rates(poor.energy(10**log_t))[1]
    rate = gce.Cooling(model).rate
    expected = (rate(10**log_t, SUN) - rate(10**log_t, bare)) * (rich.density / rich.n_h) ** 2
    assert added / expected == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize(("n_h", "start"), [(1e-5, 50.0), (1e-3, 3e6), (1e-2, 3e3), (1.0, 1e5)])
@pytest.mark.parametrize("timescales", [1e-3, 0.5, 30])
def test_a_step_solves_the_energy_equation(n_h, start, timescales):
    parcel = Parcel(BUNDLED, 2, n_h, SUN)
    u = parcel.energy(start)
    seconds = timescales * u / abs(parcel.gain(u))
    solved = solve_ivp(lambda _, y: [parcel.gain(y[0])], (0, seconds), [u], "LSODA", rtol=1e-8).y[0, -1]
    assert parcel.evolve(u, seconds) - u == pytest.approx(solved - u, rel=1e-4)


@pytest.mark.parametrize("n_h", [1e-5, 1e-3, 0.1, 100.0])
def test_long_steps_reach_the_equilibrium_from_either_side_and_never_pass_it(n_h):
    parcel = Parcel(BUNDLED, 2, n_h)
    balanced = brentq(parcel.gain, 1e10, 1e14, rtol=1e-14)
    for start in (1e5, 0.99 * balanced, 1.01 * balanced, 1e17):
        gaps = np.array([parcel.evolve(start, seconds) - balanced for seconds in np.logspace(8, 26, 60)])
        gaps *= np.sign(start - balanced) / balanced
        assert np.diff(gaps).max() < 1e-10 and gaps.min() > -1e-10 and gaps[-1] < 1e-10


def test_cooling_ends_at_a_floor_and_heating_passes_it():
    parcel = Parcel(BUNDLED, 2, 1.0, SUN)
    assert parcel.evolve(1e14, GYR, coldest=3e12) == 3e12
    assert parcel.evolve(2e12, GYR, coldest=3e12) == 2e12
    assert parcel.evolve(1e9, GYR, coldest=1e10) == parcel.evolve(1e9, GYR) > 1e10


@pytest.mark.parametrize("z", [0, 7, 15, 100])
def test_no_state_gives_a_bad_energy(z):
    random = np.random.default_rng(1)
    for mixture in random.dirichlet(np.full(13, 0.3), 500):
        n_h, u, seconds = 10 ** random.uniform([-14, 0, 0], [10, 22, 20])
        parcel = Parcel(BUNDLED, z, n_h, mixture)
        assert 0 < parcel.evolve(u, seconds) < np.inf and 0 < parcel.ionisation(u)[0] < np.inf
        assert parcel.evolve(u, 0.0) == u


@pytest.mark.parametrize("header", ["", "# log(1 + z), then Gamma and Qdot of HI, HeI and HeII\n"])
def test_a_treecool_file_is_a_power_law_between_its_rows(write, header):
    background = load_background(str(write("TREECOOL", header + TREECOOL)))
    assert background.rates_at(10**0.2 - 1) / [1e-12, 2e-12, 3e-14, 4e-24, 5e-24, 6e-25] == pytest.approx(1)
    assert not background.rates_at(4).any() and not background.rates_at(50).any()


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("0.8", "5.3", r"line 3.*log10\(1 \+ z\)"),
        ("1e-11", "-11", "line 2.*logarithms"),
        ("1e-11", "0.5", "line 2.*1/s"),
        ("4e-23", "4e-12", "line 2.*erg/s"),
        ("3e-13", "0", "line 2.*heated but not ionised"),
        ("0.4", "0.0", "repeats"),
        ("0.0", "0.1", "no rates below z = 0.2589"),
    ],
)
def test_a_bad_treecool_file_is_refused(write, old, new, problem):
    path = write("TREECOOL", TREECOOL.replace(old, new))
    with pytest.raises(gce.InputError, match=problem):
        ultraviolet_for(CosmoSettings.parse({"cooling": {"background": str(path)}}))


@pytest.mark.parametrize(
    "cooling",
    [
        {"self_shielding": False},
        {"background": "puchwein18", "model": "none"},
        {"background": "puchwein18", "background_redshift": 2},
    ],
)
def test_settings_without_effect_are_refused(cooling):
    with pytest.raises(gce.InputError, match="has no effect"):
        CosmoSettings.parse({"cooling": cooling})


def test_a_background_is_cited():
    cited = "\n".join(citations("cosmo", CosmoSettings.parse({"cooling": {"background": "puchwein18"}})))
    assert all(name in cited for name in ("Puchwein", "Katz", "Rahmati"))
    assert "Katz" not in "\n".join(citations("cosmo", CosmoSettings()))


def test_a_cold_box_heats_as_one_parcel_does_and_its_ledger_closes():
    position, duration = experiments.close_packed(5, 5, 5) * 100, 0.2
    initial = experiments.gas_at(position, 1e-28 / DENSITY_CGS * 100**3 / 4, 1.0, np.full(3, 500.0))
    result, (final,) = experiments.evolve(
        initial, expansion=False, cosmology={"h": 1.0}, gravity={"enabled": False}, output={"times": [duration]},
        cooling={"background": "puchwein18", "background_redshift": 3},
    )  # fmt: skip
    parcel = Parcel(BUNDLED, 3, final.gas_extras["Density"].mean() * DENSITY_CGS * PRIMORDIAL[H] / HYDROGEN_MASS)
    expected = parcel.evolve(ENERGY_CGS, duration * GYR)
    assert expected > 50 * ENERGY_CGS and final.energy * ENERGY_CGS == pytest.approx(expected, rel=1e-3)
    assert result.results["energy_error"] < 1e-6


def test_a_run_is_reionised_and_resumes_bit_for_bit():
    settings = {
        "initial_conditions": {"box_size": 20, "n": 8},
        "cooling": {"background": "puchwein18"},
        "output": {"redshifts": [17, 2]},
    }
    whole = gce.simulate(out="whole", plot=False, **settings)
    assert not gce.simulate(out="parts", plot=False, stop_after=1e-3, **settings).results["finished"]
    parts = gce.simulate(out="parts", plot=False, resume=True, **settings)
    assert (parts.folder / "snapshot_001.hdf5").read_bytes() == (whole.folder / "snapshot_001.hdf5").read_bytes()
    for name, neutral, electrons, mu in (("snapshot_000.hdf5", 1, 0, 1.229), ("snapshot_001.hdf5", 0, 1.159, 0.592)):
        with h5py.File(whole.folder / name) as file:
            gas = file["PartType0"]
            assert gas["NeutralHydrogenAbundance"][:] == pytest.approx(neutral, abs=1e-3)
            assert gas["ElectronAbundance"][:] == pytest.approx(electrons, abs=0.01)
            expected = 2 / 3 * mu * HYDROGEN_MASS / 1.008 * gas["InternalEnergy"][:] * ENERGY_CGS / BOLTZMANN
            assert gas["Temperature"][:] == pytest.approx(expected, rel=0.01)
