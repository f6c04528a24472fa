"""Run folders as gce 0.1.0 wrote them. They stand for users' files, so the archive is never made anew."""

import warnings
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from astropy.table import Table

import gce
from gce.io.checkpoints import load_checkpoint, save_checkpoint
from validation import experiments


@pytest.fixture(autouse=True)
def unpacked(in_scratch_folder):
    with zipfile.ZipFile(Path(__file__).with_name("format_1.zip")) as archive:
        archive.extractall()


@pytest.mark.parametrize("folder", ["closed-box", "cosmo", "sweep"])
def test_every_table_opens_as_astropy_reads_it(folder):
    run, files = gce.load(folder), list(Path(folder).glob("*.ecsv"))
    assert sorted(run.tables) == sorted(file.stem for file in files) != []
    for file in files:
        for column in Table.read(file).itercols():
            np.testing.assert_array_equal(run.tables[file.stem][column.name], column)
            assert run.tables[file.stem][column.name].unit == column.unit


def test_a_config_reruns_with_its_own_settings():
    rerun = gce.run("closed-box/config.toml")
    assert [rerun.settings[name] for name in ("n", "steps", "g1")] == [20, 20, 0.4]
    assert set(gce.load("closed-box").results) <= set(rerun.results)


def test_a_snapshot_opens_and_a_simulation_resumes():
    first = experiments.opened(Path("cosmo/snapshot_000.hdf5"))
    assert first.time == pytest.approx(1 / 21) and sorted(first.ids) == list(range(1, 2 * 4**3 + 1))
    before = gce.load("cosmo").history["time"]
    run = gce.simulate("cosmo/config.toml", out="cosmo", resume=True, plot=False)
    assert run.results["finished"] and run.results["mass_error"] < 1e-9
    assert list(run.history["time"][: len(before)]) == list(before)
    assert experiments.opened(Path("cosmo/snapshot_001.hdf5")).mass.sum() == pytest.approx(first.mass.sum())


def test_a_zoom_that_was_begun_with_one_softening_keeps_it():
    state, notes = load_checkpoint(Path("cosmo"))
    state.bodies.kind[-32:] = 2
    state.bodies.mass[-32:] *= 1.9
    state.bodies.mass[-64:-32] *= 0.1
    save_checkpoint(Path("cosmo"), state, notes)
    with warnings.catch_warnings(action="ignore", category=gce.GceWarning):  # of the energy that was just changed
        gce.simulate("cosmo/config.toml", out="cosmo", resume=True, plot=False)
    with h5py.File("cosmo/snapshot_000.hdf5") as first, h5py.File("cosmo/snapshot_001.hdf5") as last:
        assert last["Header"].attrs["Softening"] == first["Header"].attrs["Softening"]


def test_a_sweep_resumes_from_its_journal():
    journal = Path("sweep/checkpoint.jsonl")
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:-1]))
    before = gce.load("sweep").sweep["O_H"]
    after = gce.sweep("sweep/config.toml", out="sweep", resume=True, workers=1, plot=False).sweep
    assert list(after["status"]) == ["ok"] * 3 and list(after["O_H"][:2]) == list(before[:2])
    with h5py.File("sweep/histories.hdf5") as file:
        assert [file[str(model)]["O_H"][-1] for model in range(3)] == list(after["O_H"])
