"""`galaxies`: catalogues of one or more runs, matched to each other."""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table, vstack
from scipy.spatial import cKDTree

from gce.analysis import galaxy_rings
from gce.analysis.disk_census import usual_regions
from gce.analysis.finder import Galaxy, find_galaxies, radial_profile
from gce.analysis.galaxy_gas import DENSE, GRADIENT_COLUMNS, YOUNG
from gce.analysis.galaxy_pictures import pictures
from gce.analysis.galaxy_stars import NEWBORN, birth_radii, star_catalogue, star_distributions
from gce.analysis.haloes import COARSE_COLUMNS, find_haloes
from gce.analysis.haloes import COLUMNS as HALO_COLUMNS
from gce.analysis.morphology import equal_bins
from gce.analysis.physical import Physical
from gce.arrays import Floats
from gce.cosmo.snapshot import DARK
from gce.errors import GceWarning, InputError
from gce.inputs.population import solar_for
from gce.inputs.snapshots import earlier_snapshots, snapshot_to_analyse
from gce.progress import Progress
from gce.result import Result
from gce.settings.galaxies import GalaxySettings
from gce.species import FE, OXYGEN
from gce.stars.solar import SolarScale

_ABUNDANCES = ("Z", "O_H", "Fe_H", "O_Fe", "alpha_Fe")
_COLUMNS = [
    "run", "galaxy", "match", "x", "y", "z", "halo", "halo_mass", "stellar_mass", "gas_mass", "star_particles",
    "gas_particles", "kappa_rot", "shape", "elliptical", "r_petrosian", "r50", "r90", "r50_r90", *_ABUNDANCES,
    *(f"{name}_central" for name in _ABUNDANCES), "O_H_gradient", "median_birth_time", "early_share", "central", "m200",
    "sfr", "half_mass_radius", "log_OH_gas", "kappa_rot_gas", *GRADIENT_COLUMNS,
]  # fmt: skip
_UNITS = {
    **dict.fromkeys(("halo_mass", "stellar_mass", "gas_mass", "m_vir"), "Msun"),
    **dict.fromkeys(("m200", "m200_dark", "m200_gas", "m200_stars"), "Msun"),
    **dict.fromkeys(("half_mass_radius", "r200", "nearest_heavier", "coarse_distance"), "kpc"),
    **dict.fromkeys(("r_petrosian", "r50", "r90", "radius"), "kpc"),
    **dict.fromkeys(("median_birth_time", "time"), "Gyr"),
    "sfr": "Msun/yr",
    **dict.fromkeys(GRADIENT_COLUMNS[:2], "1/kpc"),
    **galaxy_rings.UNITS,
}
_MDF_EDGES = np.arange(-30, 16) / 10


def run_galaxies(settings: GalaxySettings, progress: Progress | None = None) -> Result:
    solar, paths = solar_for(settings), [Path(name) for name in settings.snapshots]
    runs: dict[str, list[Galaxy]] = {}
    haloes: dict[str, list[dict[str, float]]] = {}
    zoomed = False
    for label, path in zip(settings.labels or _labels(paths), paths, strict=True):
        snapshot = snapshot_to_analyse(path, settings, solar)
        # Other codes split and merge baryons, so only the dark matter must be the same.
        outline = [*(np.zeros(3) if snapshot.box is None else snapshot.box), np.sum(snapshot.kind == DARK)]
        if not runs:
            first = outline
        elif outline[3] != first[3] or not np.allclose(outline, first, rtol=1e-3):
            raise InputError(
                f"has another box or number of particles than {paths[0]}, so they cannot be matched", where=str(path)
            )
        found = find_haloes(physical := Physical(snapshot), settings)
        runs[label], haloes[label] = find_galaxies(physical, found, settings, solar), found.rows
        if len(runs) == 1:
            details = _details(runs[label], physical, path, settings, solar)
        zoomed |= bool(physical.coarse.any())
        _warn_of_stand_ins(runs[label], physical, path)
        _warn_of_coarse_particles(runs[label], path)
        if not snapshot.expanding:
            _warn_of_fragments(runs[label], settings.aperture * float(snapshot.header["HubbleParam"]), path)
        if progress:
            progress(len(runs) / len(paths), "")
    reference = next(iter(runs.values()))
    named = [
        ({"run": label, "galaxy": number, "match": match}, galaxy)
        for label, galaxies in runs.items()
        for number, (galaxy, match) in enumerate(zip(galaxies, _matches(galaxies, reference), strict=True), 1)
    ]

    def stacked(columns_of: Callable[[Galaxy, SolarScale], dict[str, Floats]]) -> Table:
        parts = [(name, columns_of(galaxy, solar)) for name, galaxy in named]
        rows = [
            name | dict(zip(columns, row, strict=True))
            for name, columns in parts
            for row in zip(*columns.values(), strict=True)
        ]
        return _table(rows, list(rows[0]))

    coarse, ratios = COARSE_COLUMNS * zoomed, [name for name in solar.brackets(solar.sun) if name not in _ABUNDANCES]
    makers: dict[str, Callable[[], Table]] = {
        "galaxies": lambda: _table([name | galaxy.row for name, galaxy in named], [*_COLUMNS, *coarse, *ratios]),
        "haloes": lambda: _table(
            [{"run": label, **row} for label, rows in haloes.items() for row in rows], ["run", *HALO_COLUMNS, *coarse]
        ),
    }
    if named:
        makers |= {
            "enrichment": lambda: stacked(_enrichment),
            "mdf": lambda: stacked(_mdf),
            "gradients": lambda: stacked(_gradient),
        }
    results = {"count": len(reference), "ellipticals": sum(bool(galaxy.row["elliptical"]) for galaxy in reference)}
    results["haloes"] = len(next(iter(haloes.values())))
    if zoomed:
        results["contaminated"] = sum(galaxy.row["coarse_particles"] > 0 for galaxy in reference)
    return Result("galaxies", settings, results, makers | {name: partial(Table, one) for name, one in details.items()})


def _details(
    galaxies: list[Galaxy], physical: Physical, path: Path, settings: GalaxySettings, solar: SolarScale
) -> dict[str, Table]:
    """The tables of single galaxies of the first run."""
    if settings.galaxy > max(len(galaxies), 1):
        raise InputError(f"is {settings.galaxy}, but {path} has {len(galaxies)} galaxies", "galaxy")
    if not galaxies:
        return {}
    chosen, detailed = galaxies[settings.galaxy - 1], dict(enumerate(galaxies[: settings.detailed], 1))
    stars = star_catalogue(chosen, physical.now, _birth_radii(chosen, physical, path, settings, solar), solar)
    tables = {
        "stars": stars,
        "rings": _with_units(galaxy_rings.rings(chosen, physical, solar)),
        "distributions": star_distributions(stars, usual_regions(settings.solar_radius)),
    }
    for table in tables.values():
        table.meta["galaxy"] = settings.galaxy
    if detailed:
        parts = [_with_units(galaxy_rings.rings(galaxy, physical, solar)) for galaxy in detailed.values()]
        tables["profiles"] = vstack(parts)
        tables["profiles"].add_column(np.repeat(list(detailed), list(map(len, parts))), 0, "galaxy")
    return tables | {f"pictures_{number}": pictures(galaxy, physical) for number, galaxy in detailed.items()}


def _birth_radii(galaxy: Galaxy, physical: Physical, path: Path, settings: GalaxySettings, solar: SolarScale) -> Floats:
    if not settings.earlier:
        return np.full(len(galaxy.ids), np.nan)
    radii, seen = birth_radii(galaxy, chain(map(Physical, earlier_snapshots(path, settings, solar)), [physical]))
    if seen < 2:
        problem = f"no snapshot in {settings.earlier} has enough stars of galaxy {settings.galaxy} to find its centre"
        raise InputError(f"{problem}; are they of the same run?", "earlier")
    if unknown := int(np.isnan(radii).sum()):
        problem = f"{unknown:,} of {len(radii):,} stars are in no snapshot during their first {NEWBORN:g} Gyr"
        warnings.warn(f"{problem}, so their birth_radius is NaN", GceWarning, stacklevel=2)
    return radii


def _warn_of_stand_ins(galaxies: list[Galaxy], physical: Physical, path: Path) -> None:
    if galaxies and len(physical.gas) and physical.snapshot.sfr is None:
        stand_ins = f"sfr is of the stars born in the last {1e3 * YOUNG:g} Myr, and gas above n_H = {DENSE:g}/cm³"
        warnings.warn(
            f"{path} states no star formation rates, so {stand_ins} counts as star-forming", GceWarning, stacklevel=2
        )


def _warn_of_coarse_particles(galaxies: list[Galaxy], path: Path) -> None:
    if numbers := [number for number, galaxy in enumerate(galaxies, 1) if galaxy.row["coarse_particles"]]:
        row = galaxies[numbers[0] - 1].row
        warnings.warn(
            f"{path} has coarse particles within R200 of the haloes of {len(numbers)} of its {len(galaxies)} galaxies. "
            f"Galaxy {numbers[0]} has {row['coarse_particles']:,} ({row['coarse_share']:.2%} of M200)",
            GceWarning,
            stacklevel=2,
        )


def _warn_of_fragments(galaxies: list[Galaxy], aperture: float, path: Path) -> None:
    """Outside a cosmological box, the mean spacing says little about how far apart a galaxy's stars are."""
    centres = np.reshape([galaxy.centre for galaxy in galaxies], (-1, 3))
    if close := len({lighter for _, lighter in cKDTree(centres).query_pairs(aperture)}):
        problem = f"{close} of the {len(galaxies)} galaxies in {path} lie within the aperture of a heavier one"
        warnings.warn(f"{problem}; if they are its fragments, raise star_linking", GceWarning, stacklevel=2)


def _labels(paths: list[Path]) -> list[str]:
    candidates = [path.parent.name for path in paths], [path.stem for path in paths]
    return next(
        (names for names in candidates if len(set(names)) == len(paths)), [f"run {k + 1}" for k in range(len(paths))]
    )


def _matches(galaxies: list[Galaxy], reference: list[Galaxy]) -> list[int]:
    """Each galaxy's counterpart, or 0: the two share more star particles than either does with another."""
    if not galaxies or not reference:
        return [0] * len(galaxies)
    ids = [np.concatenate([galaxy.ids for galaxy in run]) for run in (galaxies, reference)]
    owners = [np.repeat(np.arange(len(run)), [len(galaxy.ids) for galaxy in run]) for run in (galaxies, reference)]
    _, own, theirs = np.intersect1d(ids[0], ids[1], return_indices=True)
    pairs, shared = np.unique(np.column_stack([owners[0][own], owners[1][theirs]]), axis=0, return_counts=True)
    best: tuple[dict[int, int], dict[int, int]] = {}, {}
    for galaxy, counterpart in pairs[np.argsort(shared, kind="stable")].tolist():
        best[0][galaxy], best[1][counterpart] = counterpart, galaxy
    return [best[0][k] + 1 if k in best[0] and best[1][best[0][k]] == k else 0 for k in range(len(galaxies))]


def _table(rows: list[dict[str, Any]], names: list[str]) -> Table:
    return _with_units({name: np.array([row[name] for row in rows]) for name in names})


def _with_units(columns: dict[str, Floats]) -> Table:
    descriptions = {axis: "comoving kpc/h" for axis in "xyz" if axis in columns}
    units = {name: unit for name, unit in _UNITS.items() if name in columns}
    return Table(columns, units=units, descriptions=descriptions)


def _enrichment(galaxy: Galaxy, solar: SolarScale) -> dict[str, Floats]:
    """By time of birth: the spread of [O/H], and the mean [O/Fe]."""
    dated, oxygen = np.flatnonzero(np.isfinite(galaxy.birth)), _floored(galaxy, solar, OXYGEN)
    if not len(dated):
        return dict.fromkeys(("time", "O_H_16", "O_H", "O_H_84", "O_Fe"), np.full(1, np.nan))
    bins = [dated[stars] for stars in equal_bins(galaxy.birth[dated])]
    low, median, high = np.array([np.percentile(oxygen[stars], [16, 50, 84]) for stars in bins]).T
    ratio = solar.bracket(np.array([galaxy.mean(stars) for stars in bins]), OXYGEN, FE)
    return {
        "time": np.array([np.median(galaxy.birth[stars]) for stars in bins]),
        "O_H_16": low,
        "O_H": median,
        "O_H_84": high,
        "O_Fe": ratio,
    }


def _floored(galaxy: Galaxy, solar: SolarScale, species: int) -> Floats:
    return np.clip(solar.bracket(galaxy.composition, species), _MDF_EDGES[0], _MDF_EDGES[-1])


def _mdf(galaxy: Galaxy, solar: SolarScale) -> dict[str, Floats]:
    columns: dict[str, Floats] = {"abundance": ((_MDF_EDGES[1:] + _MDF_EDGES[:-1]) / 2).round(2)}
    for name, species in (("mdf_O", OXYGEN), ("mdf_Fe", FE)):
        values, columns[name] = _floored(galaxy, solar, species), np.full(len(_MDF_EDGES) - 1, np.nan)
        if np.isfinite(values).any():
            columns[name] = np.histogram(values, _MDF_EDGES, weights=galaxy.mass, density=True)[0]
    return columns


def _gradient(galaxy: Galaxy, solar: SolarScale) -> dict[str, Floats]:
    return dict(zip(("radius", "O_H"), radial_profile(galaxy, solar), strict=True))
