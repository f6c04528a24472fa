"""The datasets of one particle type in one piece, checked as they are read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gce.arrays import Array, Floats
from gce.errors import InputError

LARGEST = 1e30  # in code units; squares and products of more would overflow


@dataclass(frozen=True)
class Datasets:
    file: Any
    kind: int
    stored: int
    rows: slice  # those to read

    @property
    def count(self) -> int:
        return int(self.rows.stop - self.rows.start)

    def get(self, name: str) -> Any:
        return self.file.get(f"PartType{self.kind}/{name}")

    def find(self, names: tuple[str, ...]) -> str | None:
        return next((name for name in names if self.get(name) is not None), None)

    def error(self, name: str, problem: str) -> InputError:
        return InputError(f"PartType{self.kind}/{name} {problem}", where=self.file.filename)

    def numbers(self, *names: str, shape: tuple[int, ...] = (), unit: float = 1.0, lowest: float = -np.inf) -> Floats:
        """The first of `names` that is there, times `unit`."""
        name = self.find(names) or names[0]
        stored = self._stored(name, shape)
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(float) * unit
        self._require(name, stored, (values >= lowest) & (np.abs(values) < LARGEST))
        return values

    def ids(self) -> Array:
        """Those from 2⁶³ up wrap around, and back again when they are written."""
        stored = self._stored("ParticleIDs", ())
        self._require("ParticleIDs", stored, np.isfinite(stored) & (stored >= 0))
        return stored.astype(np.int64)

    def _stored(self, name: str, shape: tuple[int, ...]) -> Array:
        if (dataset := self.get(name)) is None:
            raise self.error(name, "is missing")
        found = getattr(dataset, "shape", None)
        if found not in ((self.stored, *shape), (self.stored, *shape, 1)):
            raise self.error(name, f"has the shape {found}, but the header says {self.stored} particles")
        return np.reshape(dataset[self.rows], (self.count, *shape))

    def _require(self, name: str, stored: Array, good: Array) -> None:
        for row in np.flatnonzero(~good.reshape(self.count, -1).all(axis=1))[:1]:
            raise self.error(name, f"is {stored[row]} in row {self.rows.start + row}")
