"""Winds, the equation of state and the pressure law, in uniform gas where the answers are known."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import gce
from gce.cosmo.dense_gas import NODES_PER_DEX, two_phase_energies
from gce.cosmo.snapshot import DARK, GAS
from gce.cosmo.units import DENSITY_CGS
from gce.inputs.cooling_tables import load_cooling
from gce.io.gadget.writing import write_snapshot
from gce.species import OXYGEN, H
from validation import experiments

# u of ionised primordial gas at 1e4 K, in km²/s².
WARM = 1.5 * 1.380649e-16 * 1e4 / (0.588 * 1.66054e-24) / 1e10
QUIET = {
    "expansion": False,
    "cosmology": {"h": 1.0},
    "gravity": {"enabled": False},
    "cooling": {"model": "none"},
    "diffusion": {"coefficient": 0},
    "star_formation": {"law": "kennicutt-schmidt"},
    "equation_of_state": {"enabled": True, "stiffness": 0},
}
SMALL_BOX = {
    "preset": "galaxies",
    "initial_conditions": {"box_size": 1.5, "n": 12, "redshift": 20},
    "cosmology": {"sigma8": 1.2},
    "star_formation": {"threshold": 1e-26},
    "output": {"redshifts": [3, 2.5], "checkpoint_interval": 0},
}


def dense_gas(density=1e-24, z=0.0, spacing=100.0):
    initial = experiments.gas_at(
        experiments.close_packed(8, 8, 8) * spacing,
        density / DENSITY_CGS * spacing**3 / 4,
        1.0,
        np.full(3, 8 * spacing),
    )
    initial.composition[:, [OXYGEN, H]] += [z, -z]
    return initial


def evolved(initial, time, **settings):
    """The run, and its gas by dataset."""
    write_snapshot(replace(initial, expanding=False), Path("initial.hdf5"))
    settings = QUIET | {"initial_conditions": {"file": "initial.hdf5"}, "output": {"times": [time]}} | settings
    result = gce.simulate(out="run", plot=False, **settings)
    with h5py.File("run/snapshot_000.hdf5") as file:
        return result, {name: data[:] for name, data in file["PartType0"].items() if isinstance(data, h5py.Dataset)}


def test_the_pressure_law_is_kennicutts_for_a_self_gravitating_layer():
    result, gas = evolved(dense_gas(), 0.1)
    assert np.median(gas["InternalEnergy"]) == pytest.approx(WARM, rel=1e-3)
    # Σ = √(γP/G), in Msun/pc², has the depletion time Σ/Σ_SFR.
    surface = np.sqrt(10 / 9 * gas["Density"] * DENSITY_CGS * WARM * 1e10 / 6.6743e-8) / 2.0884e-4
    years = 1e6 * surface / (1.515e-4 * surface**1.4)
    assert gas["StarFormationRate"] == pytest.approx(1e10 * gas["Masses"] / years, rel=1e-3)
    expected = 2048 * -np.expm1(-1e8 / np.median(years))
    formed = np.diff(result.history["time"]) @ result.history["sfr"][1:] / (10 * gas["Masses"][0])
    assert formed == pytest.approx(expected, abs=3 * np.sqrt(expected))


def test_thin_gas_has_no_floor_and_forms_no_stars():
    result, gas = evolved(dense_gas(2e-25), 0.1, winds={"enabled": True})
    assert gas["InternalEnergy"] == pytest.approx(1.0, rel=1e-3)
    assert result.results["star_particles"] == 0 and not gas["WindAge"].any() and not gas["StarFormationRate"].any()


def test_two_phase_gas_starts_at_1e4_kelvin_and_is_stiff_enough_to_stop_fragmentation():
    energies = two_phase_energies(load_cooling("ztot"), 1.0)
    assert energies[0] == pytest.approx(WARM * 1e10, rel=1e-3)
    # The Jeans mass grows with density if P ∝ ρ^γ with γ above 4/3, as Springel & Hernquist find up to about 100 ρ_th.
    slopes = 1 + np.diff(np.log10(energies[:: NODES_PER_DEX // 2])) * 2
    assert (slopes[:3] > 4 / 3).all() and (slopes[-6:] < 4 / 3).all()
    assert two_phase_energies(load_cooling("ztot"), 0.3) == pytest.approx(0.3 * energies + 0.7 * energies[0])


@pytest.mark.parametrize(("z", "share"), [(0.0, 1.0), (0.002, 0.625)])
def test_winds_carry_the_energy_of_the_populations_supernovae(z, share):
    winds = {"enabled": True, "energy": 1.5, "min_speed": 600.0}
    fast = {"law": "kennicutt-schmidt", "amplitude": 0.1, "threshold": 1e-26}
    result, gas = evolved(dense_gas(z=z), 4e-4, winds=winds, star_formation=fast, time_step={"max": 0.25})
    is_wind, stars = gas["WindAge"] > 0, result.results["star_particles"]
    ages = np.geomspace(1e-3, 1, 3000)
    supernovae = np.trapezoid(gce.Population().evolve(ages, z=z)["rate_snii"], ages)
    loading = 0.9 * share * 1.5 * supernovae * 1e51 / 1.98841e33 / (0.5 * 600e5**2)
    assert stars > 150 and is_wind.sum() / stars == pytest.approx(loading, rel=3 * np.sqrt((1 + 1 / loading) / stars))
    velocities = gas["Velocities"][is_wind]
    assert np.linalg.norm(velocities, axis=1) == pytest.approx(600, rel=1e-3)
    assert np.abs(velocities.mean(axis=0)).max() < 4 * 600 / np.sqrt(3 * len(velocities))
    assert velocities.std(axis=0) == pytest.approx(600 / np.sqrt(3), rel=0.06)
    assert np.median(gas["InternalEnergy"][is_wind]) == pytest.approx(WARM + 600**2 / 18, rel=0.01)
    assert not gas["StarFormationRate"][is_wind].any()
    assert result.results["energy_error"] < 1e-3 and result.results["mass_error"] < 1e-12


def test_winds_leave_metals_behind_and_land_in_time():
    winds = {"enabled": True, "energy": 10.0, "min_speed": 100.0, "longest_flight": 1e-5}
    result, gas = evolved(dense_gas(z=0.01), 2e-4, winds=winds)
    is_wind, has_flown = gas["WindAge"] > 0, np.linalg.norm(gas["Velocities"], axis=1) > 50
    assert 0 < gas["WindAge"].max() < 1e-5 * 9.778 and 1.5 * is_wind.sum() < has_flown.sum()
    assert np.median(gas["Metallicity"][has_flown]) == pytest.approx(0.004, rel=0.02)
    assert gas["Metallicity"].mean() == pytest.approx(0.01, rel=0.01) and result.results["mass_error"] < 1e-12


def test_a_run_that_starts_from_a_snapshot_says_that_its_winds_land():
    _, gas = evolved(dense_gas(), 2e-4, winds={"enabled": True, "energy": 10.0, "min_speed": 100.0})
    start = {"initial_conditions": {"file": "run/snapshot_000.hdf5"}, "output": {"times": [2e-4]}}
    with pytest.warns(gce.GceWarning, match=f"has {np.count_nonzero(gas['WindAge'])} winds in flight"):
        gce.simulate(out="later", plot=False, **QUIET | start)


def test_winds_land_as_they_reach_thin_gas():
    initial = dense_gas(spacing=1.0)
    is_thin = initial.position[:, 0] > 4
    initial.mass[is_thin] /= 1000
    winds = {"enabled": True, "energy": 100.0, "min_speed": 2000.0, "thermal_share": 0.0}
    fast = {"law": "kennicutt-schmidt", "amplitude": 1e-3}
    _, gas = evolved(initial, 2e-3, winds=winds, star_formation=fast, hydrodynamics={"viscosity": 0})
    is_flying, has_flown = gas["WindAge"] > 0, np.linalg.norm(gas["Velocities"], axis=1) > 1000
    is_deep = (np.abs(gas["Coordinates"][:, 0] - 6) < 0.5) & (gas["Masses"] > initial.mass.mean())
    assert is_flying.sum() > 30 and (has_flown & is_deep).sum() > 3
    assert (is_flying & is_deep).sum() < 0.5 * is_deep.sum()


def test_the_wind_speed_follows_the_dark_matters_dispersion():
    initial, random = dense_gas(), np.random.default_rng(1)
    initial = replace(
        initial, kind=np.repeat([GAS, DARK], 2048), ids=np.arange(4096),
        mass=np.append(initial.mass, 1e-6 * initial.mass),
        position=np.vstack([initial.position, random.uniform(0, 800, (2048, 3))]),
        velocity=np.vstack([initial.velocity, random.normal(500, 100, (2048, 3))]),
    )  # fmt: skip
    winds = {"enabled": True, "energy": 10.0, "speed_factor": 8.0, "min_speed": 100.0}
    fast = {"law": "kennicutt-schmidt", "amplitude": 0.1}
    _, gas = evolved(initial, 2e-5, winds=winds, star_formation=fast, gravity={"softening": 50})
    speeds = np.linalg.norm(gas["Velocities"][gas["WindAge"] > 0], axis=1)
    assert len(speeds) > 100 and speeds.mean() == pytest.approx(800, rel=0.03)


def test_winds_need_star_formation():
    with pytest.raises(gce.InputError, match=r"winds\.enabled.*needs star formation"):
        gce.simulate(out="run", winds={"enabled": True}, star_formation={"enabled": False})


def test_a_box_with_winds_in_flight_resumes_bit_for_bit_and_closes_its_budgets():
    whole = gce.simulate(out="whole", plot=False, **SMALL_BOX)
    assert whole.results["mass_error"] < 1e-9 and whole.results["energy_error"] < 0.05
    final = experiments.opened(Path("whole/snapshot_001.hdf5"))
    assert final.composition.min() >= 0 and final.composition.sum(axis=1) == pytest.approx(1, abs=1e-12)
    # The checkpoint before the last is one global step from the end.
    Path("whole/snapshot_001.hdf5").replace("expected.hdf5")
    Path("whole/checkpoint.hdf5").unlink()
    with h5py.File("whole/checkpoint.previous.hdf5") as file:
        assert (file["bodies/kind"][:] == 7).any() and file["gas/switch"][:].max() > 0.5
    gce.set_threads(1)
    try:
        gce.simulate(out="whole", resume=True, plot=False, **SMALL_BOX)
    finally:
        gce.set_threads(None)
    assert Path("whole/snapshot_001.hdf5").read_bytes() == Path("expected.hdf5").read_bytes()
