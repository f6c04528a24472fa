"""The galaxies in one snapshot."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from gce.analysis.galaxy_gas import GRADIENT_COLUMNS, YOUNG, Gas, GasReader
from gce.analysis.groups import friends_of_friends, members_of
from gce.analysis.haloes import COARSE_COLUMNS, Haloes
from gce.analysis.morphology import (
    Frame,
    densest_point,
    disk_frame,
    equal_bins,
    half_mass_radius,
    petrosian_radii,
    rotational_share,
)
from gce.analysis.periodic import offsets
from gce.analysis.physical import Physical
from gce.arrays import Array, Floats
from gce.cosmo.snapshot import GAS, STAR
from gce.settings.galaxies import GalaxySettings
from gce.species import ALPHA, FE, OXYGEN, metallicity
from gce.stars.solar import SolarScale

EARLY = 3.0  # Gyr: the paper finds most stars formed by then
_FEWEST_CENTRAL = 10
_CENTRAL_WITHIN = 0.25  # of R200


@dataclass(frozen=True)
class Galaxy:
    """Its row of the catalogue, its gas, and its stars: ids, Msun, physical kpc from the centre, km/s, Gyr of birth.

    What the file does not state is NaN.
    """

    row: dict[str, Any]
    gas: Gas
    ids: Array
    mass: Floats
    offset: Floats
    velocity: Floats
    birth: Floats
    composition: Floats
    z: Floats

    @property
    def centre(self) -> Floats:
        return np.array([self.row[axis] for axis in "xyz"])

    @cached_property
    def radius(self) -> Floats:
        return np.asarray(np.linalg.norm(self.offset, axis=1))

    @cached_property
    def frame(self) -> Frame:
        """Of the stars and star-forming gas within three half-mass radii, beyond which satellites would tilt it."""
        forming = self.gas.weight > 0
        offset, velocity, mass = (
            np.concatenate([getattr(self, name), getattr(self.gas, name)[forming]])
            for name in ("offset", "velocity", "mass")
        )
        inner = np.linalg.norm(offset, axis=1) <= 3 * self.row["half_mass_radius"]
        return disk_frame(offset[inner], velocity[inner], mass[inner])

    @cached_property
    def extent(self) -> float:
        """The radius of its pictures and profiles, which hold nearly all its stars and star-forming gas."""
        radii = self.radius, np.linalg.norm(self.gas.offset[self.gas.weight > 0], axis=1)
        farthest = max(float(part.max(initial=1e-3)) for part in radii)
        return min(max(1e-3, *(1.5 * float(np.percentile(part, 85)) for part in radii if len(part))), farthest)

    def mean(self, stars: Array | slice = slice(None)) -> Floats:
        return np.asarray(np.average(self.composition[stars], axis=0, weights=self.mass[stars]))


def find_galaxies(physical: Physical, haloes: Haloes, settings: GalaxySettings, solar: SolarScale) -> list[Galaxy]:
    """From the heaviest down. A galaxy is a group of linked stars, with the other baryons in its aperture.

    The rows of the `haloes` get the numbers of their central galaxies.
    """
    snapshot, (groups, centres) = physical.snapshot, _linked_stars(physical, settings)
    if not groups:
        return []
    baryons = slice(snapshot.baryons)
    owner = cKDTree(centres, boxsize=physical.box).query(physical.positions[baryons])[1]
    for number, group in enumerate(groups):
        owner[group] = number
    owner[np.linalg.norm(physical.offsets(baryons, centres[owner]), axis=1) > settings.aperture] = len(groups)
    owner[physical.winds] = len(groups)

    galaxies, reader = [], GasReader(physical)
    for centre, host, rows in zip(centres, haloes.hosts(centres), members_of(owner, len(groups)), strict=True):
        if len(own := rows[snapshot.kind[rows] == STAR]) < 4:
            continue
        z = metallicity(snapshot.composition[own]) if "Z" in snapshot.stated[STAR] else np.full(len(own), np.nan)
        galaxy = Galaxy(
            {**dict(zip("xyz", centre, strict=True)), "halo": host + 1, "halo_mass": haloes.masses[host]},
            reader.around(centre, rows[snapshot.kind[rows] == GAS]), snapshot.ids[own], physical.masses[own],
            physical.offsets(own, centre), physical.velocities(own), physical.births[own],
            physical.composition(own, STAR), z,
        )  # fmt: skip
        galaxy.row.update(_structure(galaxy, settings) | _populations(galaxy, settings.centre, solar))
        galaxy.row.update(
            sfr=_recent_rate(galaxy, physical.now) if snapshot.sfr is None else galaxy.gas.sfr.sum(),
            log_OH_gas=galaxy.gas.log_oh(solar),
            **dict(zip(GRADIENT_COLUMNS, galaxy.gas.gradient(galaxy.frame, solar), strict=True)),
        )
        galaxies.append(galaxy)
    galaxies.sort(key=lambda galaxy: -galaxy.mass.sum())
    _place_in_haloes(galaxies, haloes, physical)
    return galaxies


def _linked_stars(physical: Physical, settings: GalaxySettings) -> tuple[list[Array], Floats]:
    """The rows and centres of the groups. One within `separation` of a larger is left to that one's aperture."""
    stars, positions, box = np.flatnonzero(physical.snapshot.kind == STAR), physical.positions, physical.box
    if len(stars) < settings.min_stars:
        return [], np.zeros((0, 3))
    linked = friends_of_friends(positions[stars], box, settings.star_linking * physical.spacing)
    groups = [stars[rows] for rows in members_of(linked, int(np.sum(np.bincount(linked) >= settings.min_stars)))]
    centres = np.zeros((len(groups), 3))
    for centre, group in zip(centres, groups, strict=True):
        first = positions[group[0]]
        centre[:] = first + densest_point(offsets(positions[group], first, box), physical.masses[group])
    centres, kept = centres if box is None else centres % box, np.ones(len(groups), bool)
    if settings.separation:
        for larger, smaller in sorted(cKDTree(centres, boxsize=box).query_pairs(settings.separation / physical.kpc)):
            kept[smaller] &= ~kept[larger]
    return [groups[k] for k in np.flatnonzero(kept)], centres[kept]


def _structure(galaxy: Galaxy, settings: GalaxySettings) -> dict[str, Any]:
    rotation = rotational_share(galaxy.offset, galaxy.velocity, galaxy.mass)
    radii, stars, gas = petrosian_radii(galaxy.offset, galaxy.mass), len(galaxy.mass), len(galaxy.gas.mass)
    shape = "unknown" if np.isnan(rotation) else "disk" if rotation >= settings.disk_rotation else "spheroid"
    return {
        "stellar_mass": galaxy.mass.sum(), "gas_mass": galaxy.gas.mass.sum(), "star_particles": stars,
        "gas_particles": gas, "kappa_rot": rotation, "kappa_rot_gas": galaxy.gas.rotation(), "shape": shape,
        "elliptical": shape == "spheroid" and stars + gas >= settings.min_elliptical, "r_petrosian": radii[0],
        "r50": radii[1], "r90": radii[2], "r50_r90": radii[1] / radii[2],
        "half_mass_radius": half_mass_radius(galaxy.radius, galaxy.mass),
    }  # fmt: skip


def _recent_rate(galaxy: Galaxy, now: float) -> float:
    """From what is left of the young stars, so short by the gas that they have returned."""
    if np.isnan(galaxy.birth).all():
        return np.nan
    return float(galaxy.mass[galaxy.birth > now - YOUNG].sum() / (YOUNG * 1e9))


def _place_in_haloes(galaxies: list[Galaxy], haloes: Haloes, physical: Physical) -> None:
    """A halo's central galaxy is the heaviest near its centre."""
    inherited = ("m200", *COARSE_COLUMNS)
    for number, galaxy in enumerate(galaxies, 1):
        galaxy.row.update(dict.fromkeys(inherited, np.nan), coarse_particles=0, central=False)
        if not 0 < galaxy.row["halo"] <= len(haloes.rows):
            continue
        halo = haloes.rows[galaxy.row["halo"] - 1]
        galaxy.row.update({name: halo[name] for name in inherited})
        apart = offsets(galaxy.centre, np.array([halo[axis] for axis in "xyz"]), physical.box)
        if not halo["galaxy"] and physical.kpc * np.linalg.norm(apart) < _CENTRAL_WITHIN * halo["r200"]:
            halo["galaxy"], galaxy.row["central"] = number, True


def _populations(galaxy: Galaxy, centre: float, solar: SolarScale) -> dict[str, float]:
    """Ratios are those of the stars' summed masses."""
    central = np.argsort(galaxy.radius)[: max(int(np.sum(galaxy.radius < centre)), _FEWEST_CENTRAL)]
    row: dict[str, float] = {}
    alphas = [species for species in ALPHA if np.isfinite(galaxy.composition[0, species])]
    for suffix, stars in (("", np.arange(len(galaxy.mass))), ("_central", central)):
        mean, z = galaxy.mean(stars), np.average(galaxy.z[stars], weights=galaxy.mass[stars])
        with np.errstate(divide="ignore", invalid="ignore"):
            alpha = np.log10(mean[alphas].sum() / mean[FE] * solar.fractions[FE] / solar.fractions[alphas].sum())
        values = {"Z": z, **solar.brackets(mean), "alpha_Fe": alpha}
        row |= {name + suffix: float(value) for name, value in values.items()}
    radius, oxygen = radial_profile(galaxy, solar)
    known = np.isfinite(oxygen)
    row["O_H_gradient"] = float(np.polyfit(np.log10(radius[known]), oxygen[known], 1)[0]) if known.sum() > 2 else np.nan
    row["median_birth_time"] = row["early_share"] = np.nan
    if (dated := np.isfinite(galaxy.birth)).any():
        births, masses = galaxy.birth[dated], galaxy.mass[dated]
        row["median_birth_time"] = float(np.quantile(births, 0.5, weights=masses, method="inverted_cdf"))
        row["early_share"] = float(np.average(births < EARLY, weights=masses))
    return row


def radial_profile(galaxy: Galaxy, solar: SolarScale) -> tuple[Floats, Floats]:
    shells = equal_bins(galaxy.radius)
    radius = np.array([np.median(galaxy.radius[shell]) for shell in shells])
    return np.maximum(radius, 1e-6), solar.bracket(np.array([galaxy.mean(shell) for shell in shells]), OXYGEN)
