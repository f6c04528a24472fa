import pickle
import shutil
from pathlib import Path

import pytest

import gce
from gce import result as results


@pytest.fixture
def run():
    return gce.closed_box(gce.Population(imf="kroupa"), n=50, steps=20)


def test_a_saved_run_opens_whole_and_reruns(run):
    folder = run.save(plot=False)
    opened = gce.load(folder)
    assert folder == Path("runs/closed-box-001") and run.save(plot=False).name == "closed-box-002"
    assert opened.results == run.results == gce.run(folder / "config.toml").results
    assert opened.settings == run.settings
    assert list(opened.history["X_Fe"]) == list(run.history["X_Fe"]) and opened.history["time"].unit == "Gyr"
    assert opened.history.meta == {"format_version": 1, "solar": "ag89", "abundances": "main isotopes"}


def test_a_run_takes_its_input_tables_along(write):
    table = write("imf.csv", "mass,dN_dM\n0.1,10\n100,0.000001\n")
    result = gce.ssp(imf=table, steps=20)
    shutil.move(result.save(plot=False), "elsewhere")
    table.unlink()
    assert gce.run("elsewhere/config.toml").results == result.results


def test_only_force_replaces_a_run_and_it_spares_other_files(run, write):
    notes = write(run.save("run", plot=False) / "notes.txt", "mine")
    with pytest.raises(gce.InputError, match="already holds a run"):
        run.save("run")
    gce.ssp(steps=20).save("run", force=True, plot=False)
    assert notes.exists() and not Path("run/mdf.ecsv").exists() and gce.load("run").command == "ssp"


def test_a_failed_save_leaves_the_old_run(run, monkeypatch):
    before = {path: path.read_bytes() for path in run.save("run", plot=False).iterdir()}

    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(results, "write_ecsv", full_disk)
    with pytest.raises(OSError, match="No space"):
        gce.ssp(steps=20).save("run", force=True)
    assert {path: path.read_bytes() for path in Path("run").iterdir()} == before


def test_a_run_from_a_later_release_is_refused(run):
    summary = run.save("run", plot=False) / "summary.json"
    summary.write_text(summary.read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(gce.InputError, match="upgrade"):
        gce.load("run")


def test_a_result_travels_between_processes(run):
    assert list(pickle.loads(pickle.dumps(run)).history["Z"]) == list(run.history["Z"])
