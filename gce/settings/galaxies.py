"""Settings of the galaxy finder."""

import os
from pathlib import Path
from typing import Any

from pydantic import field_validator

from gce.errors import InputError
from gce.settings.base import Settings, setting
from gce.settings.bundled import SOLAR_SCALES

MAX_DETAILED = 30


class GalaxySettings(Settings):
    snapshots: tuple[str, ...] = setting(..., "One snapshot, or several runs of one box.", min_length=1, max_length=6)
    labels: tuple[str, ...] = setting((), "Names for the runs; by default, their folders'.", flag="--labels")
    halo_linking: float = setting(0.2, "Friends-of-friends length of the dark matter, in mean spacings.", ge=1e-3, le=1)
    star_linking: float = setting(0.04, "That of the stars, in the same spacings.", ge=1e-4, le=1)
    min_stars: int = setting(32, "Fewest linked star particles in a galaxy.", flag="--min-stars", ge=4)
    aperture: float = setting(30.0, "A galaxy's physical radius.", unit="kpc", flag="--aperture", ge=1e-3, le=1e4)
    centre: float = setting(2.0, "Physical radius of the central abundances.", unit="kpc", ge=1e-4, le=1e4)
    disk_rotation: float = setting(0.5, "A disk has this share of its stars' kinetic energy in rotation.", ge=0, le=1)
    min_elliptical: int = setting(1000, "Fewest baryon particles in an elliptical-like spheroid.", ge=1)
    detailed: int = setting(4, "The heaviest galaxies get a figure each.", flag="--detailed", ge=0, le=MAX_DETAILED)
    solar: str = setting("ag89", "Solar scale of the bracket ratios.", choices=SOLAR_SCALES, file=True, flag="--solar")

    @field_validator("snapshots", mode="before")
    @classmethod
    def _absolute(cls, paths: Any) -> Any:
        """Snapshots are too large to copy into the run folder."""
        is_paths = isinstance(paths, list | tuple) and all(isinstance(path, str | os.PathLike) for path in paths)
        return [str(Path(path).absolute()) for path in paths] if is_paths else paths

    def check(self) -> None:
        if self.labels and len(set(self.labels)) != len(self.snapshots):
            raise InputError(f"needs {len(self.snapshots)} different names, one for each snapshot", "labels")
