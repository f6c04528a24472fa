"""The galaxies in one snapshot."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from gce.analysis.groups import friends_of_friends, haloes, offsets
from gce.analysis.morphology import densest_point, petrosian_radii, rotational_share
from gce.arrays import Array, Floats
from gce.cosmo.background import Background
from gce.cosmo.snapshot import DARK, GAS, STAR
from gce.cosmo.units import MASS_MSUN, TIME_GYR
from gce.io.gadget.abundances import ELEMENTS, lacking
from gce.io.gadget.reading import CRITICAL_DENSITY, DENSITY_TOLERANCE, StoredSnapshot
from gce.settings.galaxies import GalaxySettings
from gce.species import ALPHA, FE, OXYGEN, metallicity
from gce.stars.solar import SolarScale

EARLY = 3.0  # Gyr: the paper finds most stars formed by then
_FEWEST_CENTRAL = 10


@dataclass(frozen=True)
class Galaxy:
    """Its row of the catalogue, and its stars: ids, Msun, physical kpc from the centre, Gyr of birth, composition, Z.

    What the file does not state is NaN.
    """

    row: dict[str, float | str]
    ids: Array
    mass: Floats
    radius: Floats
    birth: Floats
    composition: Floats
    z: Floats

    def mean(self, stars: Array | slice = slice(None)) -> Floats:
        return np.asarray(np.average(self.composition[stars], axis=0, weights=self.mass[stars]))


def find_galaxies(snapshot: StoredSnapshot, settings: GalaxySettings, solar: SolarScale) -> list[Galaxy]:
    """From the heaviest down. A galaxy is a group of linked stars, with the other baryons in its aperture."""
    stars, positions, box = np.flatnonzero(snapshot.kind == STAR), snapshot.wrapped(), snapshot.box
    if len(stars) < settings.min_stars:
        return []
    h, dark = float(snapshot.header.get("HubbleParam") or 1.0), np.arange(snapshot.baryons, len(positions))
    spacing, kpc, masses = _mean_spacing(snapshot), snapshot.scale / h, snapshot.mass * MASS_MSUN / h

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
    owner[snapshot.winds] = len(groups)
    members = np.split(np.argsort(owner, kind="stable"), np.cumsum(np.bincount(owner, minlength=len(groups) + 1))[:-1])

    hosts, halo_mass = np.full(len(groups), -1), np.full(1, np.nan)
    if len(dark):
        labels, others = haloes(
            positions[dark], np.vstack([centres, positions[: snapshot.baryons]]), box, settings.halo_linking * spacing
        )
        hosts, halo_mass = others[: len(groups)], np.bincount(np.concatenate([others[len(groups) :], labels]), masses)
    births, stated = _birth_times(snapshot, h), snapshot.stated[STAR]
    # Where metals are listed without hydrogen, its fraction is well enough known from Z.
    unknown = [ELEMENTS[symbol] for symbol in lacking(stated | {"H"})]

    galaxies = []
    for centre, host, rows in zip(centres, hosts, members, strict=False):
        own, gas = rows[snapshot.kind[rows] == STAR], rows[snapshot.kind[rows] == GAS]
        if len(own) < 4:
            continue
        rotation, radii = (
            rotational_share(apart[own], snapshot.velocity[own], masses[own]),
            petrosian_radii(apart[own], masses[own]),
        )
        shape = "unknown" if np.isnan(rotation) else "disk" if rotation >= settings.disk_rotation else "spheroid"
        row: dict[str, float | str] = {
            **dict(zip("xyz", centre, strict=True)),
            "halo": host + 1, "halo_mass": halo_mass[host], "stellar_mass": masses[own].sum(),
            "gas_mass": masses[gas].sum(), "star_particles": len(own), "gas_particles": len(gas), "kappa_rot": rotation,
            "shape": shape,
            "elliptical": shape == "spheroid" and len(rows) >= settings.min_elliptical, "r_petrosian": radii[0],
            "r50": radii[1], "r90": radii[2], "r50_r90": radii[1] / radii[2],
        }  # fmt: skip
        composition = snapshot.composition[own]
        z = metallicity(composition) if "Z" in stated else np.full(len(own), np.nan)
        composition[:, unknown] = np.nan
        galaxy = Galaxy(
            row,
            snapshot.ids[own],
            masses[own],
            np.linalg.norm(apart[own], axis=1),
            births[own],
            composition,
            z,
        )
        row |= _populations(galaxy, settings.centre, solar)
        galaxies.append(galaxy)
    return sorted(galaxies, key=lambda galaxy: -galaxy.mass.sum())


def _mean_spacing(snapshot: StoredSnapshot) -> float:
    """Of the dark matter, if there is any. In a zoom or a cut-out, as if its finest particles filled the box."""
    rows = slice(snapshot.baryons if snapshot.baryons < len(snapshot.mass) else 0, None)
    count = float(len(snapshot.mass[rows]))
    volume = np.ptp(snapshot.position[rows], axis=0).max() ** 3 if snapshot.box is None else snapshot.box.prod()
    if snapshot.expanding:
        if (finest := snapshot.mass[snapshot.kind == DARK]).size:
            count = snapshot.mass[rows].sum() / np.median(finest)
        if snapshot.density_parameter() < (1 - DENSITY_TOLERANCE) * (omega := float(snapshot.header["Omega0"])):
            volume = snapshot.mass.sum() / (omega * CRITICAL_DENSITY)
    return float((volume / count) ** (1 / 3))


def _birth_times(snapshot: StoredSnapshot, h: float) -> Floats:
    """In Gyr. Radiation is neglected."""
    if not snapshot.expanding:
        return snapshot.birth * TIME_GYR / h
    moments, matter = np.log(np.maximum(snapshot.birth, 1e-6)), float(snapshot.header["Omega0"])
    usual = {"OmegaLambda": 1 - matter, "w_0": -1.0, "w_a": 0.0}
    stated = [float(snapshot.header.get(key, value)) for key, value in usual.items()]
    if np.allclose(stated, list(usual.values()), rtol=0, atol=2e-3):
        return Background(h, matter).time(moments)
    from astropy.cosmology import w0waCDM  # slow to import

    grid = np.linspace(np.log(1e-3), 0.01, 300)
    ages = w0waCDM(100 * h, matter, *stated).age(np.expm1(-grid)).to_value("Gyr")
    return np.asarray(np.exp(np.interp(moments, grid, np.log(ages))))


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


def equal_bins(values: Floats) -> list[Array]:
    """Up to twelve bins of equally many stars, in order of `values`."""
    return np.array_split(np.argsort(values), int(np.clip(len(values) // 20, 1, 12)))


def radial_profile(galaxy: Galaxy, solar: SolarScale) -> tuple[Floats, Floats]:
    shells = equal_bins(galaxy.radius)
    radius = np.array([np.median(galaxy.radius[shell]) for shell in shells])
    return np.maximum(radius, 1e-6), solar.bracket(np.array([galaxy.mean(shell) for shell in shells]), OXYGEN)
