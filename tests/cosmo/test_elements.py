import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest

import gce
from validation.experiments import TINY_BOX

pytestmark = pytest.mark.filterwarnings("ignore:.*Those stars make none:gce.errors.GceWarning")
# Every element comes in one ratio to oxygen, whatever happens to the gas.
CONSTANT = {"yields": "constant", "constant_yields": {"snii": {"O16": 0.01, "Mn": 1e-5}, "snia": {}}}


def simulate(out, **settings):
    return gce.simulate(out=out, plot=False, **TINY_BOX | {"output": {"redshifts": [3]}} | settings)


def test_passengers_go_wherever_the_species_go_and_change_nothing():
    plain, rich = simulate("plain", **CONSTANT), simulate("rich", **CONSTANT, elements="Mn")
    assert rich.results["mass_error"] < 1e-10 and rich.results["star_particles"] == plain.results["star_particles"] > 0
    with h5py.File("plain/snapshot_000.hdf5") as before, h5py.File("rich/snapshot_000.hdf5") as after:
        for kind in ("PartType0", "PartType4"):
            oxygen = after[f"{kind}/ElementAbundance/Oxygen"][:]
            np.testing.assert_allclose(oxygen, before[f"{kind}/ElementAbundance/Oxygen"], rtol=1e-10)
            np.testing.assert_allclose(after[f"{kind}/Elements/Mn"], 1e-3 * oxygen, rtol=1e-9, atol=1e-20)
    assert rich.ratio("Mn/O", kind="log")[-1] == pytest.approx(np.log10(1e-3 * 16 / 55), abs=1e-3)


def test_a_snapshot_hands_its_elements_to_the_next_run():
    first = simulate("first", yields="milky-way", elements="Mg,Ba")
    start = {"initial_conditions": {"file": "first/snapshot_000.hdf5"}, "yields": "milky-way"}
    second = simulate("second", **start, elements="Ba,Mg")
    assert list(second.history["Ba_H", "Mg_H"][0]) == pytest.approx(list(first.history["Ba_H", "Mg_H"][-1]))
    with pytest.warns(gce.GceWarning, match="no Eu, so solar ratios"):
        simulate("third", **start, elements="Eu")


def test_an_old_checkpoint_refuses_new_elements():
    with zipfile.ZipFile(Path(__file__).parents[1] / "io" / "format_1.zip") as archive:
        archive.extractall()
    with pytest.raises(gce.InputError, match=r"elements: is \['Mn'\], but the run to continue had \[\]"):
        gce.simulate("cosmo/config.toml", out="cosmo", resume=True, elements="Mn")


def test_a_run_with_a_function_resumes_from_its_folder():
    simulate("run", imf=lambda mass: mass**-2.35, stop_after=0)
    assert gce.simulate("run/config.toml", out="run", resume=True, plot=False).results["finished"]
