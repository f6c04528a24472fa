"""A planted disk in a zoomed isothermal halo, whose every measure is known."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM

import gce
from gce.cosmo.snapshot import GAS, STAR
from gce.io.gadget.writing import write_snapshot
from gce.species import MG
from validation.planted import PlantedZoom

UNIVERSE, NEWTON = FlatLambdaCDM(70, 0.3), 4.3009e-6  # kpc km²/s²/Msun
DISK = PlantedZoom(scale=0.5)


def saved(snapshot, name="snapshot_001.hdf5", **elements):
    write_snapshot(snapshot, path := Path(name), elements)
    return path


def only(snapshot, kept):
    baryons = kept[: snapshot.baryons]
    return replace(
        snapshot,
        **{name: getattr(snapshot, name)[kept] for name in ("kind", "ids", "mass", "position", "velocity")},
        **{name: getattr(snapshot, name)[baryons] for name in ("energy", "composition", "birth")},
        gas_extras={name: values[baryons] for name, values in snapshot.gas_extras.items()},
    )


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return gce.galaxies(saved(DISK.snapshot(), tmp_path_factory.mktemp("disk") / "disk.hdf5"))


def test_an_isothermal_halo_has_its_masses_and_no_coarse_particle(found):
    halo, (galaxy,) = found.haloes[0], found.galaxies
    assert (halo["r200"], halo["m200"]) == pytest.approx((DISK.r200, DISK.speed**2 * DISK.r200 / NEWTON), rel=2e-3)
    x = UNIVERSE.Om(1) - 1
    assert halo["m_vir"] / halo["m200"] == pytest.approx((200 / (18 * np.pi**2 + 82 * x - 39 * x**2)) ** 0.5, rel=2e-3)
    assert (halo["coarse_particles"], halo["coarse_distance"]) == pytest.approx((0, 600), abs=0.5)
    assert (galaxy["central"], galaxy["m200"], halo["galaxy"]) == (True, halo["m200"], 1)
    assert (halo["m200_stars"], halo["m200_gas"]) == pytest.approx((6e7, 3.1e7))


def test_the_gas_is_measured_without_winds_and_by_its_star_formation(found):
    (galaxy,) = found.galaxies
    assert (galaxy["sfr"], galaxy["gas_mass"]) == pytest.approx((DISK.sfr, 3e7), rel=2e-3)
    assert galaxy["half_mass_radius"] == pytest.approx(1.678 * DISK.scale_length, rel=0.03)
    assert min(galaxy["kappa_rot"], galaxy["kappa_rot_gas"]) > 0.98
    assert galaxy["log_OH_gas_gradient"] == pytest.approx(DISK.gradient, rel=0.01)
    # Anders & Grevesse's Sun has 8.93, and the mean of exp(-kR) over an exponential disk is (1 + k R_d)^-2.
    mean = 8.93 - 2 * np.log10(1 - DISK.gradient * np.log(10) * DISK.scale_length)
    assert (galaxy["log_OH_gas_centre"], galaxy["log_OH_gas"]) == pytest.approx((8.93, mean), abs=0.01)


def test_the_rings_and_pictures_are_in_the_disks_plane(found):
    rings = found.rings[2:12]
    for name in ("v_gas", "v_stars", "v_circular"):
        assert list(rings[name]) == pytest.approx([DISK.speed] * 10, rel=0.04)
    exponential = np.exp(-rings["radius"] / DISK.scale_length) / (2e6 * np.pi * DISK.scale_length**2)
    for name, total in (("sigma_stars", 6e7), ("sigma_gas", 3e7), ("sigma_sfr", 1e9 * DISK.sfr)):
        assert np.mean(rings[name] / exponential) == pytest.approx(total, rel=0.05)
    assert list(rings["O_H"]) == pytest.approx(list(DISK.gradient * rings["radius"]), abs=0.01)
    assert np.std(found.stars["height"]) == pytest.approx(0.3, rel=0.05)

    pixels, half = found.pictures_1.meta["pixels"], found.pictures_1.meta["half_width_kpc"]
    edge, face = np.split(10 ** np.reshape(found.pictures_1["stars"], (-1, pixels)), [pixels // 2])
    assert [view.sum() * (2e3 * half / pixels) ** 2 for view in (edge, face)] == pytest.approx([6e7] * 2, rel=0.04)
    middle = slice(pixels // 4 - 10, pixels // 4 + 10)
    assert edge[middle].sum() > 0.9 * edge.sum() and face[pixels // 4 :][middle].sum() < 0.4 * face.sum()


def test_the_disk_model_reads_the_stars_and_rings(found, command):
    found.save("run", plot=False)
    stars = found.stars
    assert stars.colnames[:8] == ["radius", "birth_radius", "height", "age", "mass", "Fe_H", "O_H", "O_Fe"]
    assert np.isnan(stars["birth_radius"]).all()
    births = DISK.snapshot().birth[stars["id"][:3] - 1]
    assert list(stars["age"][:3]) == pytest.approx((UNIVERSE.age(1) - UNIVERSE.age(1 / births - 1)).value, abs=1e-3)
    observed = "--observed", "run/stars.ecsv", "--observed-profile", "run/rings.ecsv"
    assert command("disk", *observed, "--rings", 10, "--steps", 20, "--no-plot", "--out", "model")[0] == 0
    assert gce.load("model").results["observed_stars"] > 0.95 * len(stars)


def test_every_figure_is_drawn(found):
    assert {"pictures_1", "profiles_1", "distributions", "alpha_plane", "ages"} <= set(found.plot(show=False))


def test_coarse_particles_in_a_halo_are_counted_and_warned_of():
    with pytest.warns(gce.GceWarning, match="Galaxy 1 has 2 "):
        result = gce.galaxies(saved(DISK._replace(intruders=2).snapshot()), detailed=0)
    (galaxy,), particle = result.galaxies, DISK.speed**2 * 400 / 6000 / NEWTON
    assert galaxy["coarse_share"] == pytest.approx(72 * particle / galaxy["m200"])
    assert (galaxy["coarse_distance"], result.results["contaminated"]) == pytest.approx((100, 1), abs=0.5)


@pytest.mark.filterwarnings("ignore:.*part of the box")
def test_black_holes_are_not_coarse_particles():
    snapshot = DISK._replace(intruders=2).snapshot()
    snapshot = only(snapshot, (np.arange(len(snapshot.kind)) < len(snapshot.kind) - 500) & (snapshot.kind != 2))
    snapshot.mass[-1] = 1e-2
    assert "coarse_particles" not in gce.galaxies(saved(snapshot), detailed=0).galaxies.colnames


def test_dark_matter_alone_has_haloes():
    snapshot = DISK.snapshot()
    result = gce.galaxies(saved(only(snapshot, ~np.isin(snapshot.kind, (GAS, STAR)))))
    assert not len(result.galaxies) and (result.haloes["galaxy"][0], result.haloes["stellar_mass"][0]) == (0, 0)
    assert result.haloes["r200"][0] == pytest.approx(DISK.r200, rel=2e-3)


def test_few_scattered_stars_are_one_galaxy_with_a_separation_and_always_count_in_their_halo():
    snapshot = DISK.snapshot()
    snapshot = only(snapshot, (snapshot.kind != STAR) | (snapshot.ids % 300 == 0))
    stars = snapshot.kind == STAR
    snapshot.position[stars] = 0.1 * snapshot.position[stars] + np.repeat([[0, 0, 0], [14, 0, 0]], [12, 8], axis=0)
    path, options = saved(snapshot), {"detailed": 0, "min_stars": 4}
    split = gce.galaxies(path, **options).galaxies
    assert (list(split["star_particles"]), list(split["central"])) == ([12, 8], [True, False])
    assert list(gce.galaxies(path, separation=15, **options).galaxies["star_particles"]) == [20]
    assert gce.galaxies(path).haloes["stellar_mass"][0] == pytest.approx(2e5)


def test_young_stars_and_dense_gas_stand_in_for_missing_rates():
    snapshot = replace(DISK.snapshot(), gas_extras={})
    snapshot.mass[snapshot.kind == GAS] *= 100
    snapshot.birth = np.where(np.arange(snapshot.baryons) % 10, 0.4, 0.499)
    with pytest.warns(gce.GceWarning, match="no star formation rates"):
        (galaxy,) = gce.galaxies(saved(snapshot), detailed=0).galaxies
    assert galaxy["sfr"] == pytest.approx(600 * 1e4 / 1e8, rel=0.01)
    assert galaxy["log_OH_gas_gradient"] == pytest.approx(DISK.gradient, abs=0.015)


def test_birth_radii_come_from_the_snapshot_that_saw_the_star_newborn():
    before = DISK.snapshot()
    saved(before, "snapshot_000.hdf5")
    after = replace(before, time=1.0)  # so every physical radius has doubled
    with pytest.warns(gce.GceWarning, match="birth_radius is NaN"):
        stars = gce.galaxies(saved(after), earlier=".", detailed=0).stars
    known = np.isfinite(stars["birth_radius"])
    assert np.array_equal(known, stars["age"] < (UNIVERSE.age(0) - UNIVERSE.age(1)).value + 0.25) and known.any()
    assert list(stars["birth_radius"][known]) == pytest.approx(list(stars["radius"][known] / 2), abs=0.25)

    saved(replace(before, birth=0.9 * before.birth), "snapshot_000.hdf5")
    with pytest.raises(gce.InputError, match="of the same run"):
        gce.galaxies("snapshot_001.hdf5", earlier=".", detailed=0)


def test_chosen_elements_are_those_of_the_file():
    snapshot = DISK.snapshot()
    barium = 1.5e-8 * snapshot.composition[:, MG] / snapshot.composition[:, MG].max()
    single, double = (
        gce.galaxies(saved(snapshot, Ba=factor * barium), elements="Mg,Ba", detailed=0).stars for factor in (1, 2)
    )
    assert np.abs(single["Mg_Fe"]).max() < 1e-4
    assert np.abs(double["Ba_Fe"] - single["Ba_Fe"] - np.log10(2)).max() < 1e-4


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"elements": "Eu"}, "holds no Eu"),
        ({"galaxy": 2}, "has 1 galaxies"),
        ({"earlier": "nowhere"}, "not a folder"),
        ({"earlier": "."}, "with a lower number"),
    ],
)
def test_what_the_snapshot_cannot_give_is_refused(settings, message):
    with pytest.raises(gce.InputError, match=message):
        gce.galaxies(saved(DISK.snapshot()), detailed=0, **settings)
