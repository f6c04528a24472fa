import numpy as np
import pytest

import gce
from gce.io.gadget.writing import write_snapshot
from validation.planted import PLANTED, petrosian_of, planted_box


@pytest.fixture(scope="module")
def snapshots(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planted")
    write_snapshot(planted_box(), folder / "first.hdf5")
    # In the second run the heaviest galaxy has lost two thirds of its stars' mass, which changes the order.
    other = planted_box()
    other.mass[: PLANTED[0].stars] /= 3
    write_snapshot(other, folder / "second.hdf5")
    return folder / "first.hdf5", folder / "second.hdf5"


def test_planted_galaxies_are_recovered_also_across_the_edge(snapshots):
    catalogue = gce.galaxies(snapshots[0]).galaxies
    assert len(catalogue) == len(PLANTED)
    for row, planted in zip(catalogue, PLANTED, strict=True):
        assert row["stellar_mass"] == pytest.approx(planted.stellar_mass, rel=0.02)
        assert row["halo_mass"] == pytest.approx(planted.halo_mass, rel=0.02)
        assert np.abs((np.array([row["x"], row["y"], row["z"]]) - planted.centre + 3500) % 7000 - 3500).max() < 0.3
        assert (row["shape"], row["elliptical"]) == (
            planted.shape,
            planted.shape == "spheroid" and planted.stars >= 1000,
        )
        assert (row["O_H"], row["alpha_Fe"], row["early_share"]) == pytest.approx((0, 0, 1), abs=1e-6)
    first = catalogue[0]
    assert [first["r_petrosian"], first["r50"], first["r90"]] == pytest.approx(petrosian_of(PLANTED[0]), rel=0.04)


def test_runs_are_matched_and_drawn(snapshots, command):
    assert command("galaxies", *snapshots, "--labels", "$a$,_b", "--detailed", 1, "--out", "both")[0] == 0
    result = gce.load("both")
    assert list(result.galaxies["match"][result.galaxies["run"] == "_b"]) == [2, 1, 3]
    assert list(result.plot(show=False))[:4] == ["sample", "galaxy_1", "pictures_1", "profiles_1"]


def test_a_snapshot_without_galaxies_gives_an_empty_catalogue(snapshots, command):
    assert command("galaxies", snapshots[0], "--min-stars", 10**6, "--out", "none")[0] == 0
    assert len(gce.load("none").galaxies) == 0
