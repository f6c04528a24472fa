"""The haloes in one snapshot: their centres, their masses within spheres, and a zoom's coarse particles in them."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from gce.analysis.groups import friends_of_friends, members_of
from gce.analysis.morphology import densest_point
from gce.analysis.periodic import offsets
from gce.analysis.physical import Physical
from gce.arrays import Array, Floats
from gce.cosmo.snapshot import GAS, STAR
from gce.settings.galaxies import GalaxySettings

COLUMNS = (
    "halo", "x", "y", "z", "dark_particles", "halo_mass", "m200", "r200", "m_vir", "m200_dark", "m200_gas",
    "m200_stars", "stellar_mass", "galaxy", "nearest_heavier",
)  # fmt: skip
COARSE_COLUMNS = ("coarse_particles", "coarse_share", "coarse_distance")
_TRIAL_CENTRES, _SOURCES = 300, 3000
_INNERMOST = 8  # particles, within which the mean density is noise


class Haloes(NamedTuple):
    """Groups are numbered from 0. Those with enough dark particles come first, and have a row."""

    rows: list[dict[str, float]]
    masses: Floats  # of every group, with its baryons
    labels: Array  # of each dark particle
    tree: cKDTree | None  # of the dark particles

    def hosts(self, points: Floats) -> Array:
        """The group of the nearest dark particle, or -1 without any."""
        return np.full(len(points), -1) if self.tree is None else self.labels[self.tree.query(points)[1]]


def find_haloes(physical: Physical, settings: GalaxySettings) -> Haloes:
    if not len(dark := physical.dark):
        return Haloes([], np.full(1, np.nan), np.zeros(0, int), None)
    length = settings.halo_linking * physical.spacing
    labels, tree = friends_of_friends(physical.positions[dark], physical.box, length), physical.tree_of(dark)
    everyone = np.append(labels[tree.query(physical.positions[: dark[0]])[1]], labels)
    masses, counts = np.bincount(everyone, physical.masses).astype(float), np.bincount(labels)
    groups, matter = members_of(everyone, int(np.sum(counts >= settings.min_dark))), physical.tree_of(slice(None))
    centres = np.reshape([_centre(physical, group, 0.2 * length * physical.kpc) for group in groups], (-1, 3))
    rows = [
        {"halo": k + 1, **dict(zip("xyz", centre, strict=True)), "dark_particles": counts[k], "halo_mass": masses[k]}
        | _spheres(physical, matter, centre, masses[k], settings.aperture)
        | {"galaxy": 0, "nearest_heavier": _nearest(physical, centres[:k], centre)}
        for k, centre in enumerate(centres)
    ]
    if physical.coarse.any():
        for row, distance in zip(rows, physical.tree_of(physical.coarse).query(centres)[0], strict=True):
            row["coarse_distance"] = distance * physical.kpc
    return Haloes(rows, masses, labels, tree)


def _centre(physical: Physical, group: Array, softening: float) -> Floats:
    """The densest point near the potential's minimum: density alone may choose a compact satellite."""
    first = physical.positions[group[0]]
    points, masses = physical.offsets(group, first), physical.masses[group]
    trials, sources = (slice(None, None, -(-len(group) // most)) for most in (_TRIAL_CENTRES, _SOURCES))
    depths = (cdist(points[trials], points[sources], "sqeuclidean") + softening**2) ** -0.5 @ masses[sources]
    near = np.argsort(((points - points[trials][depths.argmax()]) ** 2).sum(axis=1))[: max(len(group) // 5, 16)]
    centre = first + densest_point(points[near], masses[near]) / physical.kpc
    return centre if physical.box is None else centre % physical.box


def _nearest(physical: Physical, others: Floats, centre: Floats) -> float:
    apart = physical.kpc * offsets(others, centre, physical.box)
    return float(np.sqrt((apart**2).sum(axis=1).min())) if len(others) else np.nan


def _spheres(physical: Physical, matter: cKDTree, centre: Floats, guess: float, aperture: float) -> dict[str, float]:
    """M_Δ = Δ ρ_crit 4π R³/3, where the mean density of all matter first falls to that."""
    per_volume = 4 * np.pi / 3 * physical.critical_density
    lowest = np.fmin(200, physical.virial_overdensity) * per_volume
    reach = 1.3 * (guess / lowest) ** (1 / 3)
    while physical.masses[rows := matter.query_ball_point(centre, reach / physical.kpc)].sum() > lowest * reach**3:
        reach *= 1.5
    radii = np.linalg.norm(physical.offsets(np.array(rows, int), centre), axis=1)
    order = np.argsort(radii)
    rows, radii = np.array(rows, int)[order], radii[order]
    masses, kind = physical.masses[rows], physical.snapshot.kind[rows]
    enclosed = np.cumsum(masses)

    def mass_at(overdensity: float) -> float:
        ends = enclosed < overdensity * per_volume * np.append(radii[1:], np.inf) ** 3
        ends[: min(_INNERMOST, len(ends) - 1)] = False
        return float(enclosed[ends.argmax()]) if ends.any() else np.nan

    m200 = mass_at(200)
    r200, inside = (m200 / 200 / per_volume) ** (1 / 3), enclosed <= m200
    coarse = inside & physical.coarse[rows]
    return {
        "m200": m200, "r200": r200, "m_vir": mass_at(physical.virial_overdensity),
        "m200_dark": masses[inside & (kind != GAS) & (kind != STAR)].sum(),
        "m200_gas": masses[inside & (kind == GAS)].sum(), "m200_stars": masses[inside & (kind == STAR)].sum(),
        "stellar_mass": masses[inside & (kind == STAR) & (radii <= aperture)].sum(),
        "coarse_particles": int(coarse.sum()), "coarse_share": masses[coarse].sum() / m200, "coarse_distance": np.nan,
    }  # fmt: skip
