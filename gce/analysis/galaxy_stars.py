"""A simulated galaxy's stars, in the tables that `gce disk` makes of its own."""

from collections.abc import Iterable

import numpy as np
from astropy.table import Table

from gce.analysis.disk_census import GRIDS, REGION_COLUMNS, distribution_table, in_region
from gce.analysis.finder import Galaxy
from gce.analysis.morphology import densest_point, disk_frame
from gce.analysis.physical import Physical
from gce.arrays import Floats
from gce.cosmo.snapshot import STAR
from gce.stars.solar import SolarScale

NEWBORN = 0.25  # Gyr: about one orbit, in which a star has not yet migrated
_FEWEST_FOR_A_CENTRE = 16
_RATIOS = -8.0, 5.0  # dex; beyond them, one of the two elements is all but absent
_FEWEST_IN_REGION = 30


def star_catalogue(galaxy: Galaxy, now: float, birth_radius: Floats, solar: SolarScale) -> Table:
    """A row for each star particle."""
    (radius, height), ratios = galaxy.frame.place(galaxy.offset), solar.brackets(galaxy.composition)
    columns = {"radius": radius, "birth_radius": birth_radius, "height": height, "age": now - galaxy.birth}
    columns["mass"] = galaxy.mass
    for name in dict.fromkeys(("Fe_H", *ratios)):
        columns[name] = np.where((ratios[name] > _RATIOS[0]) & (ratios[name] < _RATIOS[1]), ratios[name], np.nan)
    units = dict.fromkeys(("radius", "birth_radius", "height"), "kpc") | {"age": "Gyr", "mass": "Msun"}
    meta = {"time": now, "abundances": "whole elements" if solar.elements else "main isotopes"}
    table = Table({name: values.round(5) for name, values in columns.items()}, units=units, meta=meta)
    table["id"] = galaxy.ids
    table["birth_radius"].description = f"NaN unless `earlier` has a snapshot from the star's first {NEWBORN:g} Gyr"
    return table


def birth_radii(galaxy: Galaxy, moments: Iterable[Physical]) -> tuple[Floats, int]:
    """Each star's radius in the snapshot that saw it youngest, if newborn; and how many snapshots had its stars.

    The centre and plane are those of the densest clump of the stars that the galaxy ends up with.
    """
    radii, youngest, seen = np.full(len(galaxy.ids), np.nan), np.full(len(galaxy.ids), NEWBORN), 0
    for then in moments:
        stars = np.flatnonzero(then.snapshot.kind == STAR)
        _, own, theirs = np.intersect1d(galaxy.ids, then.snapshot.ids[stars], return_indices=True)
        # A particle keeps its id when it turns back into gas and forms a star again.
        same = np.isclose(then.births[stars[theirs]], galaxy.birth[own], rtol=1e-6, atol=0)
        own, rows = own[same], stars[theirs[same]]
        if len(own) < _FEWEST_FOR_A_CENTRE:
            continue
        points, masses = then.offsets(rows, then.positions[rows[0]]), then.masses[rows]
        points -= densest_point(points, masses)
        distances = np.linalg.norm(points, axis=1)
        inner = distances <= np.median(distances)
        frame = disk_frame(points[inner], then.velocities(rows[inner]), masses[inner])
        newborn = (ages := then.now - galaxy.birth[own]) < youngest[own]
        radii[own[newborn]], youngest[own[newborn]] = frame.place(points[newborn])[0], ages[newborn]
        seen += 1
    return radii, seen


def star_distributions(stars: Table, regions: Floats) -> Table:
    """Probability per dex by mass, in the regions that have enough stars."""
    parts = []
    for region in regions:
        if len(chosen := stars[in_region(stars, region)]) < _FEWEST_IN_REGION:
            continue
        for name, (x, width) in GRIDS.items():
            masses = np.histogram(chosen[name], np.append(x, x[-1] + width) - width / 2, weights=chosen["mass"])[0]
            parts.append((name, region, masses / chosen["mass"].sum() / width))
    return distribution_table(parts) if parts else Table(names=("quantity", *REGION_COLUMNS, "x", "pdf"))
