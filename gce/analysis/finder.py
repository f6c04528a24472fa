"""The galaxies in one snapshot."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from gce.analysis.groups import friends_of_friends, haloes, offsets
from gce.analysis.morphology import densest_point, petrosian_radii, rotational_share
from gce.arrays import Array, Floats
from gce.cosmo.background import Background
from gce.cosmo.snapshot import GAS, STAR, Snapshot
from gce.cosmo.units import MASS_MSUN, TIME_GYR
from gce.settings.galaxies import GalaxySettings
from gce.species import ALPHA, FE, OXYGEN, metallicity
from gce.stars.solar import SolarScale

EARLY = 3.0  # Gyr: the paper finds most stars formed by then
_FEWEST_CENTRAL = 10


@dataclass(frozen=True)
class Galaxy:
    """Its row of the catalogue, and its stars: ids, Msun, physical kpc from the centre, Gyr of birth, composition."""

    row: dict[str, float | str]
    ids: Array
    mass: Floats
    radius: Floats
    birth: Floats
    composition: Floats

    def mean(self, stars: Array | slice = slice(None)) -> Floats:
        return np.asarray(np.average(self.composition[stars], axis=0, weights=self.mass[stars]))


def find_galaxies(snapshot: Snapshot, settings: GalaxySettings, solar: SolarScale) -> list[Galaxy]:
    """From the heaviest down. A galaxy is a group of linked stars, with the other baryons in its aperture."""
    stars, positions, box = np.flatnonzero(snapshot.kind == STAR), snapshot.wrapped(), snapshot.box
    if len(stars) < settings.min_stars:
        return []
    h, dark = float(snapshot.header.get("HubbleParam") or 1.0), np.arange(snapshot.baryons, len(positions))
    spaced = positions[dark] if len(dark) else positions
    side = box.prod() ** (1 / 3) if box is not None else np.ptp(spaced, axis=0).max()
    spacing, kpc, masses = side / len(spaced) ** (1 / 3), snapshot.scale / h, snapshot.mass * MASS_MSUN / h

    linked = friends_of_friends(positions[stars], box, settings.star_linking * spacing)
    groups = np.split(stars[np.argsort(linked, kind="stable")], np.cumsum(np.bincount(linked))[:-1])
    groups = [group for group in groups if len(group) >= settings.min_stars]
    if not groups:
        return []
    centres = np.array(
        [
            positions[group[0]] + densest_point(offsets(positions[group], positions[group[0]], box), masses[group])
            for group in groups
        ]
    )
    centres = centres if box is None else centres % box
    owner = cKDTree(centres, boxsize=box).query(positions[: snapshot.baryons])[1]
    owner[stars[linked < len(groups)]] = linked[linked < len(groups)]
    apart = kpc * offsets(positions[: snapshot.baryons], centres[owner], box)
    owner[np.linalg.norm(apart, axis=1) > settings.aperture] = len(groups)
    members = np.split(np.argsort(owner, kind="stable"), np.cumsum(np.bincount(owner, minlength=len(groups) + 1))[:-1])

    hosts, halo_mass = np.full(len(groups), -1), np.full(1, np.nan)
    if len(dark):
        labels, others = haloes(
            positions[dark], np.vstack([centres, positions[: snapshot.baryons]]), box, settings.halo_linking * spacing
        )
        hosts, halo_mass = others[: len(groups)], np.bincount(np.concatenate([others[len(groups) :], labels]), masses)
    births = snapshot.birth * TIME_GYR / h
    if snapshot.expanding:
        births = Background(h, float(snapshot.header.get("Omega0") or 0.3)).time(
            np.log(np.maximum(snapshot.birth, 1e-6))
        )

    galaxies = []
    for centre, host, rows in zip(centres, hosts, members, strict=False):
        own, gas = rows[snapshot.kind[rows] == STAR], rows[snapshot.kind[rows] == GAS]
        if len(own) < 4:
            continue
        rotation, radii = (
            rotational_share(apart[own], snapshot.velocity[own], masses[own]),
            petrosian_radii(apart[own], masses[own]),
        )
        is_disk = rotation >= settings.disk_rotation
        row: dict[str, float | str] = {
            **dict(zip("xyz", centre, strict=True)),
            "halo": host + 1, "halo_mass": halo_mass[host], "stellar_mass": masses[own].sum(),
            "gas_mass": masses[gas].sum(), "star_particles": len(own), "gas_particles": len(gas), "kappa_rot": rotation,
            "shape": "disk" if is_disk else "spheroid",
            "elliptical": not is_disk and len(rows) >= settings.min_elliptical, "r_petrosian": radii[0],
            "r50": radii[1], "r90": radii[2], "r50_r90": radii[1] / radii[2],
        }  # fmt: skip
        galaxy = Galaxy(
            row,
            snapshot.ids[own],
            masses[own],
            np.linalg.norm(apart[own], axis=1),
            births[own],
            snapshot.composition[own],
        )
        row |= _populations(galaxy, settings.centre, solar)
        galaxies.append(galaxy)
    return sorted(galaxies, key=lambda galaxy: -galaxy.mass.sum())


def _populations(galaxy: Galaxy, centre: float, solar: SolarScale) -> dict[str, float]:
    """Ratios are those of the stars' summed masses."""
    central = np.argsort(galaxy.radius)[: max(int(np.sum(galaxy.radius < centre)), _FEWEST_CENTRAL)]
    row: dict[str, float] = {}
    for suffix, mean in (("", galaxy.mean()), ("_central", galaxy.mean(central))):
        with np.errstate(divide="ignore", invalid="ignore"):
            alpha = np.log10(
                mean[list(ALPHA)].sum() / mean[FE] * solar.fractions[FE] / solar.fractions[list(ALPHA)].sum()
            )
        row |= {
            name + suffix: float(value)
            for name, value in {"Z": metallicity(mean), **solar.brackets(mean), "alpha_Fe": alpha}.items()
        }
    radius, oxygen = radial_profile(galaxy, solar)
    known = np.isfinite(oxygen)
    row["O_H_gradient"] = float(np.polyfit(np.log10(radius[known]), oxygen[known], 1)[0]) if known.sum() > 2 else np.nan
    row["median_birth_time"] = float(np.quantile(galaxy.birth, 0.5, weights=galaxy.mass, method="inverted_cdf"))
    row["early_share"] = float(np.average(galaxy.birth < EARLY, weights=galaxy.mass))
    return row


def equal_bins(values: Floats) -> list[Array]:
    """Up to twelve bins of equally many stars, in order of `values`."""
    return np.array_split(np.argsort(values), int(np.clip(len(values) // 20, 1, 12)))


def radial_profile(galaxy: Galaxy, solar: SolarScale) -> tuple[Floats, Floats]:
    shells = equal_bins(galaxy.radius)
    radius = np.array([np.median(galaxy.radius[shell]) for shell in shells])
    return np.maximum(radius, 1e-6), solar.bracket(np.array([galaxy.mean(shell) for shell in shells]), OXYGEN)
