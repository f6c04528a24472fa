import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM
from scipy.special import i0, i1, k0, k1

import gce
from gce.analysis.isolated_disk import rings
from gce.cosmo.integrator import Integrator
from gce.cosmo.isolated import spheres
from gce.cosmo.isolated.cylinder import Cylinder, Pull
from gce.cosmo.isolated.gas_disk import settled_gas
from gce.cosmo.isolated.stellar_disk import exponential, layered
from gce.cosmo.snapshot import DARK, GAS, STAR
from gce.cosmo.units import GRAVITY, TIME_GYR
from gce.dynamics.gravity import Law, static_field
from gce.errors import InputError
from gce.inputs.initial_conditions import initial_state
from gce.inputs.isolated_disk import disk_snapshot
from gce.inputs.simulation import physics_of
from gce.settings.cosmo import CosmoSettings
from gce.species import metallicity
from validation import experiments

SPACE = {
    "expansion": False,
    "boundaries": "open",
    "cosmology": {"h": 1.0},
    "gravity": {"softening": 0.3, "dark_softening": 0.8},
    "output": {"times": [0]},
}
COARSE = {"enabled": True, "gas_particle_mass": 2e7, "star_particle_mass": 2e7, "dark_particle_mass": 5e8}
NONE = {"mass": 0}


def settings_of(disk, **others):
    return CosmoSettings.parse(SPACE | {"isolated_disk": COARSE | disk} | others)


@pytest.fixture(scope="module")
def galaxy():
    gas = {"z": 0.02, "gradient": -0.05, "particles": 4000}
    settings = settings_of({"star_particle_mass": 1.5e6, "dark_particle_mass": 4e7, "gas": gas})
    return settings, disk_snapshot(settings)


def test_eddington_gives_hernquists_distribution():
    radii = np.geomspace(1e-3, 1e4, 1000)
    _, f = spheres.distribution(radii, 1 / (2 * np.pi * radii * (1 + radii) ** 3), 1 / (1 + radii) ** 2)
    q = (1 + radii) ** -0.5
    terms = 3 * np.arcsin(q) + q * np.sqrt(1 - q**2) * (1 - 2 * q**2) * (8 * q**4 - 8 * q**2 - 3)
    inside = (radii > 0.01) & (radii < 100)
    assert f[inside] == pytest.approx((terms / (8 * np.sqrt(2) * np.pi**3 * (1 - q**2) ** 2.5))[inside], rel=0.01)


def test_a_thin_disk_has_freemans_rotation_curve():
    grid = Cylinder(12.0, 1.0, 1e-3)
    pull = grid.pull_of(layered(grid, exponential(grid, 1.0, 1.0), 0.002))
    inside = (grid.radii > 0.5) & (grid.radii < 6)
    y = grid.radii[inside] / 2
    assert pull.inward[inside, 0] == pytest.approx(GRAVITY * y * (i0(y) * k0(y) - i1(y) * k1(y)), rel=0.01)


def test_isothermal_gas_settles_into_spitzers_layer():
    # Where a disk is thin, ρ(0) = πGΣ²/2c².
    grid, speed = Cylinder(10.0, 0.5, 1e-4), 10.0
    surface, nothing = exponential(grid, 1.0, 1.0), np.zeros((len(grid.radii), len(grid.heights)))
    density = settled_gas(grid, surface, Pull(nothing, nothing), lambda rho: np.full(rho.shape, 1.5 * speed**2))
    inside = (grid.radii > 1.5) & (grid.radii < 2.5)
    assert density[inside, 0] == pytest.approx(np.pi * GRAVITY * surface[inside] ** 2 / (2 * speed**2), rel=0.05)


def test_masses_sizes_ages_and_metals_are_as_asked(galaxy):
    settings, snapshot = galaxy
    gas, stars, dark = (np.flatnonzero(snapshot.kind == kind) for kind in (GAS, STAR, DARK))
    assert (len(gas), snapshot.mass[gas].sum()) == pytest.approx((4000, 0.8593))
    assert snapshot.mass[stars].sum() == pytest.approx(3.438 + 0.4297)
    r200 = (1.074e12 / (800 / 3 * np.pi * FlatLambdaCDM(100, 0.3).critical_density0.to_value("Msun/kpc3"))) ** (1 / 3)
    distance = np.linalg.norm(snapshot.position[dark], axis=1)
    inside = [snapshot.mass[dark][distance < r].sum() for r in (r200, r200 / 10)]
    assert inside == pytest.approx([107.4, 107.4 * (np.log(2) - 1 / 2) / (np.log(11) - 10 / 11)], rel=1e-3)
    assert snapshot.mass @ snapshot.velocity == pytest.approx(0, abs=1e-9)
    ages = -snapshot.birth[stars] * TIME_GYR
    assert (ages.min(), ages.max()) == pytest.approx((0.1, 11), abs=0.01)
    radius = np.hypot(*snapshot.position[gas, :2].T)
    assert metallicity(snapshot.composition[gas]) == pytest.approx(0.02 * 10 ** (-0.05 * radius))

    snapshot.header["HubbleParam"] = 1.0
    table = rings(snapshot, settings, edges := np.arange(5.0))
    shares = -np.diff((1 + edges) * np.exp(-edges))
    assert table["sigma_stars"] * 1e6 * np.pi * 3.43**2 * np.diff(edges**2) == pytest.approx(3.438e10 * shares, 0.01)
    assert table["height_stars"] == pytest.approx(np.full(4, 0.343), rel=0.02)


def test_each_component_obeys_the_virial_theorem_in_the_trees_field(galaxy):
    _, snapshot = galaxy
    law, softenings = Law(GRAVITY, 0.3, np.inf, 0.002), np.where(snapshot.kind == DARK, 0.8, 0.3)
    pull = static_field(snapshot.position, snapshot.mass, None, law, softenings=softenings).acceleration
    motion, binding = snapshot.velocity**2, -snapshot.position * pull
    motion[: snapshot.baryons] += 2 / 3 * snapshot.energy[:, None]
    gas, disk, bulge, halo = np.split(np.arange(len(pull)), np.cumsum([4000, 22920, 2865]))
    for rows in (gas, disk, bulge, halo):
        assert motion[rows].sum() == pytest.approx(binding[rows].sum(), rel=0.02)
    for rows in (gas, disk):
        assert motion[rows, 2].sum() == pytest.approx(binding[rows, 2].sum(), rel=0.05)


def test_the_radial_dispersion_gives_the_q_that_was_asked():
    settings = settings_of({"stars": {"particles": 200_000, "toomre_q": 1.3}})
    (snapshot := disk_snapshot(settings)).header["HubbleParam"] = 1.0
    # The gas is cold, and traces the circular speed.
    wide, narrow = (rings(snapshot, settings, np.array(edges)) for edges in ([1.0, 2.0, 3.0], [1.95, 2.05]))
    speed, slope = wide["rotation_gas"].mean(), np.diff(np.log(wide["rotation_gas"])) / np.diff(np.log(wide["radius"]))
    epicycle = np.sqrt(2 * (1 + slope)) * speed / 6.86
    assert narrow["dispersion_stars"] * epicycle / (3.36e-4 * GRAVITY * narrow["sigma_stars"]) == pytest.approx(
        1.3, 0.05
    )


def test_the_equation_of_state_thickens_dense_gas_alone():
    heights = []
    for enabled in (False, True):
        snapshot = disk_snapshot(settings_of({"gas": {"particles": 3000}}, equation_of_state={"enabled": enabled}))
        heights.append([np.abs(part).mean() for part in np.split(snapshot.position[:3000, 2], [1000, 2900])[::2]])
    inner, outer = np.divide(*heights[::-1])
    assert inner > 2
    assert outer == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("kept", ["halo", "bulge", "stars", "gas"])
def test_a_component_runs_alone(kept):
    disk = dict.fromkeys(("halo", "bulge", "stars", "gas"), NONE) | {kept: {"particles": 300}, "ageing": False}
    disk["stars"] = disk["stars"] | {"toomre_q": 1.2}
    values = SPACE | experiments.ADIABATIC | {"isolated_disk": COARSE | disk, "output": {"times": [0, 0.02]}}
    values["time_step"] = {"max": 0.25}
    result, (first, last) = experiments.evolve(None, **values)
    sizes = [np.median(np.linalg.norm(snapshot.position, axis=1)) for snapshot in (first, last)]
    assert sizes[1] == pytest.approx(sizes[0], rel=0.15)
    assert np.array_equal(first.kind, last.kind)
    assert ("rings" in result.tables) == (kept in ("stars", "gas"))


@pytest.mark.filterwarnings("ignore:.*no star formation rates")
def test_old_stars_keep_their_ages_and_enrich_the_gas(tmp_path):
    disk = COARSE | {"stars": {"youngest": "500 Myr", "oldest": 0.5}, "bulge": NONE}
    values = {"isolated_disk": disk, "output": {"times": [0.05]}, "cosmology": {"h": 0.7}, "time_step": {"max": 0.25}}
    result = gce.simulate(out=tmp_path / "run", **SPACE | experiments.ADIABATIC | values)
    assert result.results["mass_error"] < 1e-9
    assert result.history["Fe_H"][-1] > result.history["Fe_H"][0]
    assert {"views.png", "rings.png"} < {path.name for path in (tmp_path / "run").iterdir()}
    (found,) = gce.galaxies(tmp_path / "run/snapshot_000.hdf5").galaxies
    assert (found["shape"], found["median_birth_time"]) == ("disk", pytest.approx(-0.5))
    assert found["stellar_mass"] == pytest.approx(3.438e10, rel=0.02)


@pytest.mark.parametrize(
    ("disk", "others", "named"),
    [
        ({"enabled": False}, {}, "isolated_disk.gas_particle_mass"),
        ({}, {"boundaries": "periodic"}, "isolated_disk.enabled"),
        ({}, {"initial_conditions": {"n": 8}}, "initial_conditions.n"),
        (dict.fromkeys(("halo", "bulge", "stars", "gas"), NONE), {}, "isolated_disk.halo.mass"),
        ({"star_particle_mass": 1e9}, {}, "isolated_disk.star_particle_mass"),
        ({"stars": {"youngest": 11}}, {}, "isolated_disk.stars.youngest"),
        ({"stars": {"scale_height": 3}}, {}, "isolated_disk.stars.scale_height"),
        ({"stars": {"toomre_q": 10}}, {}, "isolated_disk.stars.toomre_q"),
        ({"gas": {"scale_length": 30}}, {}, "isolated_disk.gas.scale_length"),
        ({"gas": {"temperature": 2e6}}, {}, "isolated_disk.gas.temperature"),
        ({"gas": {"gradient": 0.1}}, {}, "isolated_disk.gas.gradient"),
    ],
)
def test_impossible_galaxies_are_refused(disk, others, named):
    with pytest.raises(InputError) as refusal:
        disk_snapshot(settings_of(disk, **others))
    assert refusal.value.setting == named


def test_with_a_memory_steps_shorten_at_once_and_lengthen_slowly():
    disk = dict.fromkeys(("halo", "stars", "gas"), NONE) | {"bulge": {"particles": 200}, "ageing": False}
    wanted = {}
    for memory in (0.0, 1e6):
        settings = settings_of(disk, time_step={"memory": memory, "max": 0.25}, **experiments.ADIABATIC)
        state = initial_state(settings)
        integrator = Integrator(physics_of(settings, state, 0.1), 200)
        first = integrator.start(state)
        last = integrator.advance(first, 0.025, lambda _: None)
        wanted[memory] = np.divide(*(one.bodies.wanted[np.argsort(one.bodies.ids)] for one in (last, first)))
    assert wanted[0.0].max() > 1.1
    assert wanted[1e6].max() == pytest.approx(1 + 25 / 1e6, abs=1e-6)
    assert wanted[1e6].min() < 0.9
