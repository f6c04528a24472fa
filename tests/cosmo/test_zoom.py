import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import gce
from gce.cosmo.perturbations import density_modes, perturbed_lattice
from gce.cosmo.snapshot import DARK, GAS
from gce.cosmo.zoom_lattice import short_modes, zoomed_lattice
from gce.cosmo.zoom_regions import divided, lattice_cells, zoom_layout
from gce.inputs import initial_conditions
from gce.machine.ranks import ALONE, Ranks
from gce.settings.cosmo import CosmoSettings
from validation.checks.zoom import (
    BACKGROUND,
    POWER,
    SPACING,
    START,
    ball,
    fine_differences,
    octave_variances,
    rms,
    zoom_and_full_box,
)

BOX = {"box_size": 2.0, "n": 16, "gas": False}
TINY = {"initial_conditions": BOX, "gravity": {"softening": 8.0}, "output": {"redshifts": [3]}, "plot": False}
ZOOM = {"refinement": 2, "halo": 1, "extent": 2}


@pytest.mark.parametrize("n, refinement", [(64, 1), (32, 2), (12, 8), (15, 4)])
def test_the_cells_fill_the_box_exactly_once(n, refinement):
    layout, side = zoom_layout(ball(n, 3), n, refinement, 1.0, 2.0), n * refinement
    covered = np.zeros((side,) * 3, np.int8)
    for own, cells in [(n, layout.fine), *layout.shells]:
        np.add.at(covered, tuple(divided(cells, side // own).T), 1)
    assert (covered == 1).all()
    assert np.isin(ball(n, 3), np.ravel_multi_index(tuple(layout.fine.T), (n,) * 3)).all()


def test_holes_in_the_region_are_filled():
    hollow = np.setdiff1d(ball(32, 4), ball(32, 1))
    assert len(zoom_layout(hollow, 32, 2, 0.0, 2.0).fine) >= len(ball(32, 4))


@pytest.mark.parametrize("patch, allowed", [(32, 1e-5), (16, 1e-3)])
def test_fine_particles_are_those_of_a_full_box_with_the_same_waves(patch, allowed):
    layout = zoom_layout(ball(32, 3), 32, 2, 1.0, 2.0)
    zoom, full = zoom_and_full_box(layout._replace(corner=np.array([-7, 1, 22]), patch=patch))
    assert rms(fine_differences(zoom, full, "velocity")) < allowed * rms(full.velocity)
    assert np.abs(fine_differences(zoom, full, "position")).max() < allowed * SPACING
    assert zoom.mass.sum() == pytest.approx(BACKGROUND.mean_density * (32 * SPACING) ** 3, rel=1e-13)
    assert len(np.unique(zoom.ids)) == len(zoom.ids)
    cells = np.ravel_multi_index(tuple(layout.fine.T), (32,) * 3)
    assert np.array_equal(np.sort(lattice_cells(zoom.ids[zoom.kind == GAS], 32, 2)), np.repeat(cells, 8))


def test_without_refinement_the_parents_particles_stay_or_merge():
    layout, box = zoom_layout(ball(32, 3), 32, 1, 1.0, 2.0)._replace(patch=32), 32 * SPACING
    modes, common = density_modes(32, box, POWER, 5, False), (box, START, BACKGROUND, 0.0, True)
    zoom = zoomed_lattice(layout, modes, short_modes(layout, box, POWER, (5, 1), False), *common)
    parent = perturbed_lattice(modes, *common)
    assert np.abs(fine_differences(zoom, parent, "position")).max() < 1e-4 * SPACING
    assert zoom.mass.max() == pytest.approx(8 * parent.mass[0])
    assert zoom.mass @ zoom.position == pytest.approx(parent.mass @ parent.position, rel=1e-8)
    assert np.abs(zoom.mass @ zoom.velocity).max() < 1e-5 * zoom.mass.sum() * rms(parent.velocity)


def test_a_coarse_particle_is_the_centre_of_mass_of_the_fine_ones_it_replaces():
    layout = zoom_layout(ball(12, 2), 12, 4, 1.0, 2.0)
    (zoom, full), (side, cells) = zoom_and_full_box(layout), layout.shells[0]
    merged = np.ravel_multi_index(tuple(divided(cells, 2).T), (48,) * 3).reshape(-1, 8)
    merged, rows = np.hstack([merged, merged + 48**3]), np.flatnonzero(zoom.kind == 2)[: len(cells)]
    assert side == 24
    assert zoom.mass[rows] == pytest.approx(full.mass[merged].sum(axis=1))
    centres = np.einsum("ij,ijk->ik", full.mass[merged], full.position[merged]) / zoom.mass[rows, None]
    assert zoom.position[rows] == pytest.approx(centres, abs=1e-3)


def test_short_waves_have_the_spectrums_power():
    assert octave_variances(zoom_layout(ball(64, 7), 64, 4, 1.0, 2.0)) == pytest.approx([1, 1], abs=0.04)


def test_short_waves_follow_the_seed_and_hardly_the_region():
    def velocities(radius, seed):
        layout, box = zoom_layout(ball(32, radius), 32, 2, 1.0, 2.0), 32 * SPACING
        short = short_modes(layout, box, POWER, (1, seed), False)
        zoom = zoomed_lattice(layout, np.zeros((32, 32, 17), complex), short, box, START, BACKGROUND, 0.0, False)
        return zoom.velocity[(zoom.kind == DARK) & np.isin(lattice_cells(zoom.ids, 32, 2), ball(32, 3))].ravel()

    assert np.corrcoef(velocities(3, 1), velocities(8, 1))[0, 1] > 0.9
    assert abs(np.corrcoef(velocities(3, 1), velocities(3, 2))[0, 1]) < 0.2


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return gce.simulate(out=tmp_path_factory.mktemp("zoom"), zoom=ZOOM, **TINY)


def coordinates(folder):
    with h5py.File(Path(folder, "snapshot_000.hdf5")) as file:
        return file["PartType1/Coordinates"][:]


def test_the_zoom_forms_its_parents_halo(whole):
    listed = gce.galaxies(whole.folder / "parent/snapshot_000.hdf5").haloes[0]
    results, row = whole.results, gce.load(whole.folder).zoom[-1]
    assert results["parent_m200"] == listed["m200"]
    assert results["dark_mass_ratio"] == pytest.approx(1, abs=0.2)
    assert results["coarse_particles"] == 0
    apart = np.array([row[axis] - listed[axis] for axis in "xyz"])
    assert np.linalg.norm((apart + 1000) % 2000 - 1000) < 0.5 * listed["r200"] * 0.7 * 4


def test_a_zoom_stopped_in_its_parent_and_after_ends_the_same(whole, command):
    assert not gce.simulate(out="run", zoom=ZOOM, stop_after=0, **TINY).results["finished"]
    assert command("cosmo", "run/parent/config.toml", "--resume", "--no-plot")[0] == 0
    written = Path("run/parent/checkpoint.hdf5").stat().st_mtime_ns
    status, out, _ = command("cosmo", "run/config.toml", "--resume", "--no-plot", "--json", "--stop-after", "0s")
    assert (status, json.loads(out)["results"]["parent_halo"]) == (0, 1)
    assert Path("run/parent/checkpoint.hdf5").stat().st_mtime_ns == written
    Path("run/parent").rename("elsewhere")
    assert command("cosmo", "run/config.toml", "--resume", "--no-plot")[0] == 0
    assert np.array_equal(coordinates("run"), coordinates(whole.folder))


def test_gas_fills_only_the_fine_region_of_a_halo_picked_by_mass(whole, write):
    mass, parent = whole.results["parent_m200"], Path("configs/parent")
    config = write(
        "configs/zoom.toml", f'[zoom]\nrefinement = 2\nparent = "parent"\nmass = {mass}\nmass_tolerance = 1e-3'
    )
    parent.symlink_to(whole.folder / "parent")
    result = gce.simulate(config, initial_conditions=BOX | {"gas": True}, output={"redshifts": [19]})
    with h5py.File(result.folder / "snapshot_000.hdf5") as file:
        counts, softening = file["Header"].attrs["NumPart_Total"], file["Header"].attrs["Softening"]
    assert counts[0] == counts[1] == result.results["fine_particles"] < 32**3 / 2
    assert result.results["parent_halo"] == 1
    assert result.results["gas_particle_mass"] == pytest.approx(0.04 * 2.775e11 * (2 / 32) ** 3 / 0.7, rel=1e-3)
    assert softening == pytest.approx(2000 / 32 / 73, rel=0.01)
    assert result.results["energy_error"] < 0.01


@pytest.mark.parametrize(
    "change, message",
    [
        ({"seed": 2}, "seed: is 2, but the parent"),
        ({"cosmology": {"sigma8": 0.9}}, "cosmology.sigma8: is 0.9, but the parent"),
        ({"initial_conditions": BOX | {"box_size": 3.0}}, "box_size: is 3.0, but the parent"),
        ({"zoom": {"halo": 900}}, r"zoom.halo: .* has \d+ haloes"),
        ({"zoom": {"mass": 1e15}}, "the nearest, for zoom.halo, are 1 "),
        ({"zoom": {"halo": 1, "mass": 1e10}}, "zoom.mass: has no effect"),
        ({"zoom": {"refinement": 3}}, "power of two"),
        ({"zoom": {"refinement": None}}, "no effect without zoom.refinement"),
        ({"zoom": {"parent": "missing"}}, "there is no folder or file"),
        ({"zoom": {"parent": "."}}, "has no config.toml"),
    ],
)
def test_a_wrong_parent_or_halo_is_refused(whole, change, message):
    zoom = {"refinement": 2, "parent": whole.folder / "parent"} | change.get("zoom", {})
    with pytest.raises(gce.InputError, match=message):
        gce.simulate(**TINY | change | {"zoom": zoom})


def test_a_zoom_or_an_unfinished_run_is_no_parent(whole):
    gce.simulate(out="unfinished", stop_after=0, **TINY)
    for parent, message in ((whole.folder, "not a whole box"), ("unfinished", "no last snapshot")):
        with pytest.raises(gce.InputError, match=message):
            gce.simulate(zoom=ZOOM | {"parent": parent}, **TINY)


def test_a_zoom_that_cannot_fit_is_refused_before_its_parent_runs(monkeypatch):
    monkeypatch.setattr(initial_conditions, "memory_limit", lambda: 2e9)
    with pytest.raises(gce.InputError, match=r"zoom.refinement: .* GB of memory"):
        gce.simulate(preset="zoom", zoom={"refinement": 16}, out="run")
    assert not Path("run").exists()


def test_a_zoom_that_one_host_cannot_hold_fits_on_many(monkeypatch):
    class OnManyHosts(Ranks):
        count = 64

    monkeypatch.setattr(initial_conditions, "memory_limit", lambda: 2e9)
    settings = CosmoSettings.parse({})
    for sizes in ((10**7, 0, 0), (0, 0, 512)):  # 17 GB of particles, or a patch of 6 GB
        with pytest.raises(gce.InputError, match="GB of memory"):
            initial_conditions.check_zoom_memory(settings, ALONE, *sizes)
        initial_conditions.check_zoom_memory(settings, OnManyHosts(), *sizes)
