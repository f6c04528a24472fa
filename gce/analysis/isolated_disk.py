"""An isolated disk's rings, and its views from above and from the side."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from astropy.table import Table

from gce.analysis.morphology import densest_point
from gce.analysis.projection import PIXELS, adaptive_sizes, projected
from gce.arrays import Array, Floats
from gce.cosmo.snapshot import GAS, STAR, Snapshot
from gce.cosmo.units import MASS_MSUN
from gce.inputs.isolated_disk import particle_counts
from gce.inputs.population import solar_for
from gce.settings.cosmo import CosmoSettings

_RING_EDGES = np.arange(25) / 4  # scale lengths
_HALF_WIDTH = 5.0  # of the views, likewise
_FEWEST_IN_RING = 25
_UNITS = {
    "radius": "kpc", "sigma": "Msun/pc2", "height": "kpc", "rotation": "km/s", "dispersion": "km/s",
    "sigma_sfr": "Msun/(yr kpc2)",
}  # fmt: skip


class DiskFrame(NamedTuple):
    """Physical kpc, km/s and Msun, about the galaxy's centre, with z along the disk's spin."""

    position: Floats
    velocity: Floats
    mass: Floats
    length: float  # the disk's first scale length
    stars: Array  # the rows of all stars but the bulge's
    gas: Array  # and of the gas within a scale length of the plane


def disk_tables(snapshot: Callable[[], Snapshot], settings: CosmoSettings) -> dict[str, Callable[[], Table]]:
    """A run's further tables, if its galaxy has stars or gas in a disk."""
    disk = settings.isolated_disk
    if not (disk.stars.mass or disk.gas.mass):
        return {}
    return {"rings": lambda: rings(snapshot(), settings), "views": lambda: views(snapshot(), settings)}


def disk_frame(snapshot: Snapshot, settings: CosmoSettings) -> DiskFrame:
    counts, disk, h = particle_counts(settings), settings.isolated_disk, float(snapshot.header["HubbleParam"])
    length = (disk.stars if disk.stars.mass else disk.gas).scale_length
    baryons, mass = slice(snapshot.baryons), snapshot.mass * MASS_MSUN / h
    position = (snapshot.position - densest_point(snapshot.position[baryons], mass[baryons])) / h
    in_disk = snapshot.ids <= counts.get("gas", 0) + counts.get("stars", 0)
    distance = np.linalg.norm(position, axis=1)
    inner = in_disk & (distance <= max(_HALF_WIDTH * length, np.median(distance[in_disk])))
    velocity = snapshot.velocity - np.average(snapshot.velocity[inner], axis=0, weights=mass[inner])
    spin = mass[inner] @ np.cross(position[inner], velocity[inner])
    across = np.cross(spin, [1.0, 0.0, 0.0])
    axes = np.array([np.cross(across, spin), across, spin])
    axes /= np.linalg.norm(axes, axis=1)[:, None]
    position, velocity = position @ axes.T, velocity @ axes.T
    in_disk[baryons] |= snapshot.birth > 0
    stars = np.flatnonzero(in_disk & (snapshot.kind == STAR))
    gas = np.flatnonzero((snapshot.kind == GAS) & (np.abs(position[:, 2]) < length))
    return DiskFrame(position, velocity, mass, length, stars, gas)


def rings(snapshot: Snapshot, settings: CosmoSettings, edges: Floats = _RING_EDGES) -> Table:
    """`edges` are in scale lengths. A height is the median |z| over ln 3, which is h for sech²(z/2h).

    Speeds are percentiles too, which a stray wind particle does not sway.
    """
    frame, solar = disk_frame(snapshot, settings), solar_for(settings)
    edges, (x, y, z), (vx, vy, _) = edges * frame.length, frame.position.T, frame.velocity.T
    radius, areas = np.maximum(np.hypot(x, y), 1e-30), np.pi * np.diff(edges**2)
    rotation, outward = (x * vy - y * vx) / radius, (x * vx + y * vy) / radius

    def by_ring(rows: Array, measure: Callable[[Array], float | Floats]) -> Floats:
        ring = np.digitize(radius[rows], edges) - 1
        members = (rows[ring == number] for number in range(len(areas)))
        return np.array([measure(own) if len(own) >= _FEWEST_IN_RING else np.nan for own in members])

    def per_area(rows: Array, values: Floats) -> Floats:
        return np.asarray(np.histogram(radius[rows], edges, weights=values[rows])[0] / areas)

    columns: dict[str, Floats] = {"radius": (edges[1:] + edges[:-1]) / 2}
    for name, rows in (("gas", frame.gas), ("stars", frame.stars)):
        columns[f"sigma_{name}"] = per_area(rows, frame.mass) / 1e6
        columns[f"height_{name}"] = by_ring(rows, lambda own: np.median(np.abs(z[own])) / np.log(3))
        columns[f"rotation_{name}"] = by_ring(rows, lambda own: np.median(rotation[own]))
        columns[f"dispersion_{name}"] = by_ring(rows, lambda own: np.ptp(np.percentile(outward[own], [16, 84])) / 2)
    columns["sigma_sfr"] = per_area(frame.gas, snapshot.gas_extras.get("StarFormationRate", np.zeros(snapshot.baryons)))
    columns["O_H"] = by_ring(frame.gas, lambda own: solar.bracket(frame.mass[own] @ snapshot.composition[own], "O"))
    return Table(columns, units={name: _UNITS.get(name, _UNITS.get(name.split("_")[0])) for name in columns})


def views(snapshot: Snapshot, settings: CosmoSettings) -> Table:
    """Surface densities in log10 Msun/pc², a row a pixel, of the gas, the stars, and those that the run has formed."""
    frame, h = disk_frame(snapshot, settings), float(snapshot.header["HubbleParam"])
    half, gas, stars = _HALF_WIDTH * frame.length, *(np.flatnonzero(snapshot.kind == kind) for kind in (GAS, STAR))
    formed, corner, layers = stars[snapshot.birth[stars] > 0], np.full(2, half), {}
    for name, rows, sizes in (
        ("gas", gas, snapshot.gas_extras["SmoothingLength"][gas] / h),
        ("stars", stars, 1.4 * adaptive_sizes(frame.position[stars], frame.mass[stars], None)),
        ("new_stars", formed, np.full(len(formed), 6 * half / PIXELS)),
    ):
        for view, plane in (("face_on", [0, 1]), ("edge_on", [0, 2])):
            image = projected(frame.position[rows][:, plane], frame.mass[rows], sizes, -corner, corner, False)
            with np.errstate(divide="ignore"):
                layers[f"{name}_{view}"] = np.log10(image.ravel() / (2e3 * half / PIXELS) ** 2).round(3)
    return Table(layers, meta={"pixels": PIXELS, "half_width_kpc": half})
