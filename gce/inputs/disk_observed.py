"""What a disk is compared with: a radial profile, a catalogue of stars, or binned distributions."""

import warnings
from pathlib import Path

import numpy as np
from astropy.table import Table

from gce.arrays import Floats, Ints
from gce.errors import GceWarning, InputError
from gce.inputs.catalogue_names import meaning
from gce.inputs.catalogues import MAX_CATALOGUE_MEGABYTES
from gce.inputs.distributions import ANY_HEIGHT, DISTRIBUTION_COLUMNS, Distribution, binned_distributions
from gce.inputs.profiles import _profile_column, radial_profile
from gce.io.reader import read_sheet
from gce.settings.bundled import SAMPLES
from gce.settings.disk import DiskSettings

_CELLS_PER_SOLAR_RADIUS = 8
_CELL_HEIGHTS = np.array([0.0, 0.25, 0.5, 1.0, 2.0, ANY_HEIGHT])
_LOCAL_HEIGHT = 0.5  # kpc
_PHASES = ("sigma_diffuse", "sigma_clouds")


def observed_kind(settings: DiskSettings) -> str | None:
    kind = settings.observed and (settings.observed_kind or _kind_of(settings))
    for name, only in (("observed_solar", "stars"), ("observed_smoothing", "distributions")):
        if not settings.is_default(name) and kind != only:
            raise InputError(f"is for {only}, and `observed` is read as {kind}", name)
    if settings.observed_profile and kind == "profile":
        raise InputError("is for use beside stars or distributions, and `observed` is a profile", "observed_profile")
    if settings.survey.outliers and kind != "stars":
        raise InputError("has no effect unless `observed` is a catalogue of stars", "survey.outliers")
    return kind


def _kind_of(settings: DiskSettings) -> str:
    """By the columns. Radii and abundances alone are a profile if the radii are in order, as stars' seldom are."""
    if settings.observed in SAMPLES:
        return "stars"

    def known(heading: str) -> str | None:
        return heading if DISTRIBUTION_COLUMNS(heading) or _profile_column(heading) or meaning(heading) else None

    path = Path(str(settings.observed))
    wanted = "It must be a profile, a catalogue or binned distributions; --observed-kind tells what each needs"
    with warnings.catch_warnings(action="ignore", category=GceWarning):  # its own reader will give them
        sheet = read_sheet(
            path,
            known,
            settings.observed_columns,
            report_unused=False,
            wanted=wanted,
            megabytes=MAX_CATALOGUE_MEGABYTES,
        )
    as_profile = {_profile_column(heading) or "": heading for heading in sheet.columns}
    as_stars = {found.quantity for found in map(meaning, sheet.columns) if found}
    if {"quantity", "x"} <= set(map(DISTRIBUTION_COLUMNS, sheet.columns)):
        return "distributions"
    if any("sigma_" in name for name in as_profile):
        return "profile"
    if "radius" not in as_profile or as_stars & {"age", "log_age", "height"}:
        return "stars"
    if as_profile.keys() & {"log_OH", "log_CH", "log_NH"}:
        return "profile"
    is_profile = (np.diff(sheet.as_written(as_profile["radius"], gaps=True)) > 0).all()
    kind, other = ("profile", "stars") if is_profile else ("stars", "profile")
    taken = "a profile of today's gas" if is_profile else "stars of all ages"
    warnings.warn(f"{path} is taken as {taken}; if it is not, give --observed-kind {other}", GceWarning, stacklevel=2)
    return kind


def load_profile(settings: DiskSettings, kind: str | None) -> Table | None:
    """The rows within the rings. The disk's gas has no phases, so HI and H2 count only together."""
    if not (source := settings.observed if kind == "profile" else settings.observed_profile):
        return None
    chosen = (settings.observed_columns, settings.observed_where) if kind == "profile" else ()
    profile, rings = radial_profile(Path(source), *chosen), settings.rings
    phases = [name for name in _PHASES if name in profile.colnames]
    if len(phases) == 2 and "sigma_gas" not in profile.colnames:
        parts, errors = (np.array([profile[name + suffix] for name in phases]) for suffix in ("", "_err"))
        # Where no H2 is seen, the HI is the gas.
        parts[1], errors[1] = np.nan_to_num(parts[1]), np.where(np.isnan(parts[1]), 0.0, errors[1])
        profile["sigma_gas"], profile["sigma_gas_err"] = parts.sum(0), np.hypot(*(parts * errors)) / parts.sum(0)
        profile["sigma_gas"].unit = profile[phases[0]].unit
        _warn(source, "the gas is taken as HI plus H2, with no helium added")
    elif phases:
        _warn(source, f"ignored {' and '.join(phases)}, since the disk's gas has no phases")
    profile.remove_columns([name + suffix for name in phases for suffix in ("", "_err")])
    profile = profile[(profile["radius"] >= rings.inner) & (profile["radius"] <= rings.outer)]
    if not any(np.isfinite(profile[name]).any() for name in profile.colnames[1::2]):
        raise InputError(f"has no value to compare within {rings.inner:g}-{rings.outer:g} kpc", where=source)
    return profile


def load_binned(settings: DiskSettings) -> list[Distribution]:
    chosen, rings = (settings.observed_columns, settings.observed_where), settings.rings
    binned = binned_distributions(
        Path(str(settings.observed)), *chosen, settings.observed_smoothing, settings.observed_tolerance
    )
    inside = [one for one in binned if one.region[1] > rings.inner and one.region[0] < rings.outer]
    if not inside:
        raise InputError("none of its regions lies within the rings", "observed")
    if len(inside) < len(binned):
        _warn(settings.observed, f"distributions beyond the rings are left out ({len(binned) - len(inside)})")
    return inside


def cells_of(radius: Floats, height: Floats, settings: DiskSettings) -> tuple[Floats, Ints]:
    """Regions that hold these stars, as [cell, bound], and each star's cell; -1 is beyond the rings."""
    rings, is_local = settings.rings, np.isnan(radius)
    if is_local.any() and settings.observed not in SAMPLES:
        _warn(settings.observed, f"stars without a radius are taken to be near the Sun ({is_local.sum():,})")
    radius = np.where(is_local, rings.solar_radius, radius)
    width = (rings.solar_radius or rings.outer / 2) / _CELLS_PER_SOLAR_RADIUS
    middle = rings.solar_radius + np.rint((radius - rings.solar_radius) / width) * width
    layer = np.searchsorted(_CELL_HEIGHTS[1:-1], np.abs(np.nan_to_num(height)), side="right")
    low = np.where(np.isnan(height), 0.0, _CELL_HEIGHTS[layer])
    high = np.where(np.isnan(height), np.where(is_local, _LOCAL_HEIGHT, ANY_HEIGHT), _CELL_HEIGHTS[layer + 1])
    inside = (radius >= rings.inner) & (radius < rings.outer)
    if not inside.any():
        raise InputError(f"none of its stars lies within the rings, at {rings.inner:g}-{rings.outer:g} kpc", "observed")
    if not inside.all():
        _warn(settings.observed, f"stars beyond the rings are left out ({np.sum(~inside):,})")
    bounds, cells = np.column_stack([middle - width / 2, middle + width / 2, low, high]), np.full(len(radius), -1)
    regions, inverse = np.unique(bounds[inside], axis=0, return_inverse=True)
    cells[inside] = inverse.ravel()
    return regions, cells


def _warn(source: str | None, note: str) -> None:
    warnings.warn(f"{source}: {note}", GceWarning, stacklevel=3)
