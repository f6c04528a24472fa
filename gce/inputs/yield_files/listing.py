"""What a yield file says, before anything is assumed."""

from dataclasses import dataclass, field

import numpy as np

from gce.arrays import Array, Floats
from gce.errors import InputError

PARAMETERS = ("mass", "Z", "remnant", "explodes")


@dataclass
class Listing:
    """A row a model. `values` holds PARAMETERS, nuclides, and nuclides after birth_ or primary_; NaN if not given.

    `places` are files and lines. `labels` tell models of one mass and Z apart. They, `channels` and `kinds` are
    empty strings where the file is silent.
    """

    source: str
    places: Array
    values: dict[str, Floats]
    channels: Array
    kinds: Array
    labels: Array
    assumptions: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, name: str) -> Floats:
        return self.values[name] if name in self.values else np.full(len(self), np.nan)

    def rows(self, rows: Array) -> "Listing":
        """Those models, without the columns that none of them has. The assumptions are shared."""
        values = {name: part for name, column in self.values.items() if not np.isnan(part := column[rows]).all()}
        words = self.channels[rows], self.kinds[rows], self.labels[rows]
        return Listing(self.source, self.places[rows], values, *words, self.assumptions)

    def nuclides(self, prefix: str = "") -> dict[str, Floats]:
        """The yields, or else the columns that start with `prefix`."""
        if prefix:
            return {name[len(prefix) :]: column for name, column in self.values.items() if name.startswith(prefix)}
        names = (name for name in self.values if name not in PARAMETERS and not name.startswith(("birth_", "primary_")))
        return {name: self.values[name] for name in names}

    def assume(self, assumption: str) -> None:
        if assumption not in self.assumptions:
            self.assumptions.append(assumption)

    def error(self, problem: str, row: int | None = None) -> InputError:
        return InputError(problem, where=self.source if row is None else str(self.places[row]))

    def require(self, valid: Array, problem: str) -> None:
        if not valid.all():
            raise self.error(problem, int(np.argmin(valid)))

    def named(self, rows: Array, most: int = 12) -> str:
        """Models by mass and metallicity, for a message."""
        mass, z, shown = self["mass"], self["Z"], rows[:most]
        groups = (
            f"{', '.join(f'{mass[row]:g}' for row in shown[z[shown] == value])} Msun at Z = {value:.4g}"
            for value in np.unique(z[shown])
        )
        return "; ".join(groups) + (f"; and {len(rows) - most} more" if len(rows) > most else "")
