"""A zoom's halo: picking it in the parent, and finding it again in any snapshot of the parent or the zoom."""

from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from gce.analysis.haloes import find_haloes
from gce.analysis.periodic import offsets
from gce.analysis.physical import Physical
from gce.arrays import Array, Floats
from gce.cosmo.snapshot import DARK
from gce.cosmo.zoom_regions import lattice_cells
from gce.errors import InputError
from gce.inputs.snapshots import snapshot_to_analyse
from gce.inputs.solar import load_solar
from gce.io.gadget.header import read_header
from gce.settings.galaxies import GalaxySettings
from gce.settings.zoom import Zoom

_NEIGHBOUR_SHARE = 0.5  # of a halo's M200: a lighter neighbour does not spoil its isolation
_SHARED = ("halo", "m200", "r200", "x", "y", "z")
_UNITS = {"m200": "Msun", "r200": "kpc", "coarse_distance": "kpc"}


class Survey:
    """The haloes of a snapshot, numbered as by `gce galaxies`, and the parent's cells where its particles began."""

    def __init__(self, path: Path, n: int, refinement: int = 1) -> None:
        settings = GalaxySettings(snapshots=(str(path),))
        snapshot = snapshot_to_analyse(path, settings, load_solar(settings.solar))
        self.path, self.redshift, self._physical = path, 1 / snapshot.time - 1, Physical(snapshot)
        self._haloes, dark = find_haloes(self._physical, settings), self._physical.dark
        self._cells = np.where(snapshot.kind[dark] == DARK, lattice_cells(snapshot.ids[dark], n, refinement), -1)
        baryon, fine = snapshot.mass[: snapshot.baryons].sum(), snapshot.mass[snapshot.kind == DARK].sum()
        self._dark_share = fine / (fine + baryon)

    def pick(self, zoom: Zoom) -> dict[str, float]:
        rows = self._haloes.rows
        if not rows or (zoom.halo or 0) > len(rows):
            raise InputError(f"{self.path} has {len(rows)} haloes", "zoom.halo" if zoom.halo else "zoom.parent")
        if zoom.halo:
            return rows[zoom.halo - 1]
        if near := [row for row in rows if abs(row["m200"] / zoom.mass - 1) <= zoom.mass_tolerance]:
            return max(near, key=self.isolation)
        nearest = sorted(rows, key=lambda row: abs(np.log(row["m200"] / zoom.mass)))[:3]
        others = ", ".join(f"{row['halo']} ({row['m200']:.3g})" for row in nearest)
        problem = f"no halo in {self.path} is within {zoom.mass_tolerance:.0%} of {zoom.mass:.3g} Msun"
        raise InputError(f"{problem}; the nearest, for zoom.halo, are {others}", "zoom.mass")

    def isolation(self, row: dict[str, float]) -> float:
        """The distance in R200 to the nearest halo of at least half the mass, which may be its own periodic image."""
        physical = self._physical
        heavy = [other for other in self._haloes.rows if other["m200"] >= _NEIGHBOUR_SHARE * row["m200"]]
        centres = np.reshape([_centre(other) for other in heavy if other is not row], (-1, 3))
        distances = np.linalg.norm(offsets(centres, _centre(row), physical.box), axis=1)
        return float(np.append(distances, np.asarray(physical.box)).min() * physical.kpc / row["r200"])

    def cells_within(self, row: dict[str, float], extent: float) -> Array:
        """Of the dark matter within `extent` R200."""
        distances = np.linalg.norm(self._physical.offsets(self._physical.dark, _centre(row)), axis=1)
        return np.sort(self._cells[distances <= extent * row["r200"]])

    def holder(self, cells: Array) -> dict[str, float] | None:
        """The halo with the most dark matter from these cells."""
        rows = self._haloes.rows
        held = np.bincount(self._haloes.labels[np.isin(self._cells, cells)], minlength=len(rows))[: len(rows)]
        return self.described(rows[held.argmax()]) if held.any() else None

    def described(self, row: dict[str, float]) -> dict[str, float]:
        """`dark` is the dark matter within R200 over its share of all matter, so that runs without gas compare."""
        return row | {"redshift": self.redshift, "dark": row["m200_dark"] / self._dark_share}


def target_of(snapshots: list[Path], n: int, zoom: Zoom) -> tuple[Array, dict[str, Any]]:
    """The cells to refine, and a record of the halo and its main progenitors that JSON can hold."""
    survey = Survey(snapshots[-1], n)
    row = survey.pick(zoom)
    members = survey.cells_within(row, 1.0)
    history = [Survey(path, n).holder(members) for path in snapshots[:-1]]
    history.append(survey.described(row))
    record = {
        "history": [{name: float(value) for name, value in one.items()} for one in history if one],
        "isolation": survey.isolation(row),
        "cells": members.tolist(),
    }
    return survey.cells_within(row, zoom.extent), record


def comparison(record: dict[str, Any], snapshots: list[Path], n: int, refinement: int) -> Table:
    """A row for each of the parent's snapshots. `snapshots` are the zoom's; where it has none, NaN."""
    rows, redshifts = [], {path: 1 / read_header(path).time - 1 for path in snapshots}
    for parent in record["history"]:
        paths = [path for path, z in redshifts.items() if abs(z - parent["redshift"]) < 1e-4]
        own = (Survey(paths[0], n, refinement).holder(np.array(record["cells"])) if paths else None) or {}
        rows.append(
            {"redshift": round(parent["redshift"], 6)}
            | {f"parent_{name}": parent[name] for name in _SHARED}
            | {name: own.get(name, np.nan) for name in _SHARED}
            | {"parent_halo": int(parent["halo"]), "halo": int(own.get("halo", 0))}
            | {"dark_mass_ratio": own.get("dark", np.nan) / parent["dark"]}
            | {name: float(own.get(name, np.nan)) for name in ("coarse_particles", "coarse_distance")}
        )
    units = _UNITS | {f"parent_{name}": _UNITS[name] for name in ("m200", "r200")}
    return Table(
        rows, units=units, descriptions={run + axis: "comoving kpc/h" for run in ("", "parent_") for axis in "xyz"}
    )


def _centre(row: dict[str, float]) -> Floats:
    return np.array([row[axis] for axis in "xyz"])
