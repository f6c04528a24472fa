"""The galaxy finder on planted galaxies."""

import tempfile
from pathlib import Path

import numpy as np

import gce
from gce.io.gadget.writing import write_snapshot
from validation.planted import PLANTED, petrosian_of, planted_box
from validation.report import Report


def check(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_snapshot(planted_box(), Path(folder) / "planted.hdf5")
        found = gce.galaxies(Path(folder) / "planted.hdf5").galaxies
    report.holds(
        "Two spheroids across the box's edges and a disk are found as such",
        list(found["shape"]) == [galaxy.shape for galaxy in PLANTED],
    )
    for name in ("stellar_mass", "halo_mass"):
        error = found[name] / [getattr(galaxy, name) for galaxy in PLANTED] - 1
        report.at_most(f"Largest error of {name}", np.abs(error).max(), 0.02, "%")
    radii = np.array([found[name][0] for name in ("r_petrosian", "r50", "r90")])
    report.at_most(
        "Largest error of the Petrosian radii of a Plummer sphere",
        np.abs(radii / petrosian_of(PLANTED[0]) - 1).max(),
        0.04,
        "%",
    )
