"""Settings of the galaxy finder."""

import math
import os
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from gce.errors import InputError
from gce.settings.base import Settings, setting
from gce.settings.bundled import SOLAR_SCALES
from gce.settings.elements import element_list
from gce.settings.units import in_unit

MAX_DETAILED = 30
_UNITS = {"length": "kpc/h", "mass": "Msun/h", "velocity": "km/s"}


class GalaxySettings(Settings):
    snapshots: tuple[str, ...] = setting(..., "One snapshot, or several runs of one box.", min_length=1, max_length=6)
    labels: tuple[str, ...] = setting((), "Names for the runs; by default, their folders'.", flag="--labels")
    halo_linking: float = setting(0.2, "Friends-of-friends length of the dark matter, in mean spacings.", ge=1e-3, le=1)
    star_linking: float = setting(0.04, "That of the stars, in the same spacings.", ge=1e-4, le=1)
    min_stars: int = setting(32, "Fewest linked star particles in a galaxy.", flag="--min-stars", ge=4)
    separation: float = setting(
        0.0, "Linked stars this near a larger group are a part of it.", unit="kpc", flag="--separation", ge=0, le=1e4
    )
    min_dark: int = setting(20, "Fewest linked dark particles in a listed halo.", ge=10)
    aperture: float = setting(30.0, "A galaxy's physical radius.", unit="kpc", flag="--aperture", ge=1e-3, le=1e4)
    centre: float = setting(2.0, "Physical radius of the central abundances.", unit="kpc", ge=1e-4, le=1e4)
    disk_rotation: float = setting(0.5, "A disk has this share of its stars' kinetic energy in rotation.", ge=0, le=1)
    min_elliptical: int = setting(1000, "Fewest baryon particles in an elliptical-like spheroid.", ge=1)
    detailed: int = setting(
        4, "The heaviest galaxies get figures of their own.", flag="--detailed", ge=0, le=MAX_DETAILED
    )
    galaxy: int = setting(
        1, "The one whose stars and rings are listed as `gce disk` lists its own.", flag="--galaxy", ge=1
    )
    solar_radius: float = setting(
        8.0, "Scales the regions in which those stars are shown.", unit="kpc", flag="--solar-radius", ge=1e-3, le=1e3
    )
    earlier: str | None = setting(None, "A folder of the run's earlier snapshots, for birth radii.", flag="--earlier")
    elements: tuple[str, ...] = setting(
        (), "Elements or isotopes to list. With any, ratios are of whole elements.", flag="--elements"
    )
    solar: str = setting("ag89", "Solar scale of the bracket ratios.", choices=SOLAR_SCALES, file=True, flag="--solar")
    # Text, since "/h" can be worked out only with the file's h.
    length_unit: str | None = setting(None, 'For a file that states none, as in "Mpc/h" or "pc".', flag="--length-unit")
    mass_unit: str | None = setting(None, 'Likewise, as in "1e10 Msun/h".', flag="--mass-unit")
    velocity_unit: str | None = setting(None, 'Likewise, as in "km/s".', flag="--velocity-unit")
    h: float | None = setting(None, "H0 in 100 km/s/Mpc, for a file that states none.", ge=0.1, le=2)
    omega_m: float | None = setting(None, "All matter, likewise.", ge=0.01, le=1)
    star_types: tuple[Annotated[int, Field(ge=1, le=5)], ...] = setting(
        (4,), "The particle types that are stars; isolated galaxies often use 2 and 3 too.", min_length=1
    )

    @field_validator("snapshots", mode="before")
    @classmethod
    def _absolute(cls, paths: Any) -> Any:
        """Snapshots are too large to copy into the run folder."""
        is_paths = isinstance(paths, list | tuple) and all(isinstance(path, str | os.PathLike) for path in paths)
        return [str(Path(path).absolute()) for path in paths] if is_paths else paths

    @field_validator("earlier", mode="before")
    @classmethod
    def _absolute_folder(cls, path: Any) -> Any:
        return str(Path(path).absolute()) if isinstance(path, str | os.PathLike) else path

    _named = field_validator("elements", mode="before")(element_list)

    @field_validator("length_unit", "mass_unit", "velocity_unit", mode="before")
    @classmethod
    def _as_text(cls, unit: Any) -> Any:
        return None if unit is None else str(unit).strip()

    def units(self, h: float) -> dict[str, float]:
        """Those that are given, by quantity, in kpc/h, Msun/h and km/s."""
        sizes = {}
        for quantity, unit in _UNITS.items():
            if (text := getattr(self, name := f"{quantity}_unit")) is None:
                continue
            quantified = f"1 {text}" if text[:1].isalpha() else text
            try:
                sizes[quantity] = in_unit(quantified, unit, h if unit.endswith("/h") else None)
            except ValueError as error:
                raise InputError(str(error), name) from None
            if not 0 < sizes[quantity] < math.inf:
                raise InputError(f"must be above 0, not {text}", name)
        return sizes

    def check(self) -> None:
        self.units(1.0)
        if self.labels and len(set(self.labels)) != len(self.snapshots):
            raise InputError(f"needs {len(self.snapshots)} different names, one for each snapshot", "labels")
