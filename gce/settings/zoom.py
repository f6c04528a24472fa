"""Settings of a zoom."""

import os
from pathlib import Path
from typing import Any

from pydantic import field_validator

from gce.errors import Idle, InputError
from gce.settings.base import Settings, setting


class Zoom(Settings):
    """Finer particles, and the only gas, where one halo of a parent run came from. The parent has the box above."""

    refinement: int | None = setting(
        None, "Fine particles a side for each of the parent's: a power of two. Unset, there is no zoom.", ge=1, le=64
    )
    parent: str | None = setting(
        None, "A run folder, or a snapshot in one. Unset, a parent of dark matter runs first.", place=True
    )
    halo: int | None = setting(None, "The halo's number in the parent's haloes.ecsv, from `gce galaxies`.", ge=1)
    mass: float = setting(
        1e12, "Without `halo`, take the most isolated one near this M200.", unit="Msun", gt=0, le=1e17
    )
    mass_tolerance: float = setting(0.2, "How near, as a share of that mass.", gt=0, le=10)
    extent: float = setting(3.0, "Trace the parent's particles within this many R200.", ge=1, le=100)
    padding: float = setting(1.0, "Refine this far around where they began, in the parent's spacings.", ge=0, le=512)
    shell: float = setting(3.0, "Depth of each shell of coarse particles, in its own spacings.", ge=1, le=512)
    seed: int = setting(1, "For the waves that are too short for the parent.", ge=0, lt=2**63)

    @field_validator("parent", mode="before")
    @classmethod
    def _absolute(cls, path: Any) -> Any:
        """A parent is too large to copy into the run folder."""
        return str(Path(path).expanduser().absolute()) if isinstance(path, str | os.PathLike) else path

    def check(self) -> None:
        if self.refinement is None:
            for name in type(self).model_fields:
                if not self.is_default(name):
                    raise Idle("has no effect without zoom.refinement", name)
        elif self.refinement.bit_count() != 1:
            raise InputError(f"must be a power of two, not {self.refinement}", "refinement")
        for name in ("mass", "mass_tolerance"):
            if self.halo and not self.is_default(name):
                raise Idle("has no effect with zoom.halo", name)
