"""Everything that a simulation carries from one global step to the next."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from gce.arrays import Array, Floats
from gce.cosmo.snapshot import GAS, STAR, Snapshot
from gce.dynamics.gravity import Field
from gce.dynamics.sph import Gas, no_gas
from gce.machine.ranks import ALONE, Ranks

# Gas that has no density yet, being new to the run or just back from a star or a flight. Its `entropy` holds u.
FRESH = 6
# Gas in flight, which feels only gravity. It holds u likewise; `birth` is its launch, and `threshold` its landing.
WIND = 7
# Entries of State.tallies.
UPDATES, COOLED, FLOORED, SUBSTEPS = range(4)


class Bodies(NamedTuple):
    """All particles, baryons first. Only a kick changes these, so a step never touches inactive particles.

    `position` holds at the tick `begin`, and `velocity` from there to `end`.
    """

    kind: Array
    ids: Array
    mass: Floats
    position: Floats
    velocity: Floats
    long_range: Floats  # the mesh's acceleration, which acts once in a global step
    wanted: Floats  # the longest step in τ that the particle may take
    begin: Array
    end: Array


class Baryons(NamedTuple):
    """Gas and stars, which turn into each other."""

    entropy: Floats  # A = P/ρ^γ, at the middle of the particle's step
    entropy_rate: Floats
    composition: Floats
    waiting: Floats  # yields that no gas could take yet, as fractions of this particle's mass
    birth: Floats  # Gyr
    released: Floats  # the age up to which a star has given out its yields
    due: Floats  # when it next has yields to hand over
    threshold: Floats  # a star returns to gas when E(t) passes this
    formed: Floats  # the mass that this particle has turned into stars so far
    removed: Floats  # Σ a m Δu taken out of the gas by cooling and conversions


@dataclasses.dataclass
class State:
    bodies: Bodies
    field: Field
    baryons: Baryons
    gas: Gas
    box: Floats | None
    moment: float
    step: int  # global steps taken
    produced: Floats  # the mass of each species that stars have released, net
    tallies: Array
    undiffused: float = 0.0  # the τ since thin gas last diffused
    history: list[dict[str, float]] = dataclasses.field(default_factory=list)
    ranks: Ranks = ALONE  # among which the particles are shared; the other values are the same on all
    # On several ranks, the pair tests of each particle's last update of gravity and of gas.
    work: Array = dataclasses.field(default_factory=lambda: np.zeros((0, 2), np.float32))

    GROUPS = (("bodies", Bodies), ("field", Field), ("baryons", Baryons), ("gas", Gas))
    BARYONIC = ("baryons/", "gas/")  # the arrays that only the baryons have
    OPTIONAL = ("gas/switch", "gas/shear")

    @classmethod
    def starting_from(cls, snapshot: Snapshot, moment: float, a: float, birth_times: Floats) -> "State":
        count, baryons = len(snapshot.mass), snapshot.baryons
        kind = np.where(snapshot.kind == GAS, FRESH, snapshot.kind).astype(np.int8)
        ticks = np.zeros(count, np.int32)
        bodies = Bodies(
            kind, snapshot.ids.astype(np.int64), snapshot.mass, snapshot.position, snapshot.velocity,
            np.zeros((count, 3)), np.full(count, np.inf), ticks, ticks.copy(),
        )  # fmt: skip
        known = {
            "entropy": snapshot.energy * a**2,
            "composition": snapshot.composition,
            "waiting": np.zeros(snapshot.composition.shape),
            "due": np.where(kind[:baryons] == STAR, 0.0, np.inf),
            "birth": np.where(kind[:baryons] == STAR, birth_times, 0.0),
        }
        return cls(
            bodies,
            Field(np.zeros((count, 3)), np.zeros(count), np.full(count, np.inf)),
            Baryons(**{name: np.zeros(baryons) for name in Baryons._fields} | known),
            no_gas(baryons),
            snapshot.box, moment, 0, np.zeros(snapshot.composition.shape[1]), np.zeros(SUBSTEPS + 1, np.int64),
            ranks=snapshot.ranks,
        )  # fmt: skip

    @property
    def baryon_count(self) -> int:
        return len(self.baryons.entropy)

    def arrays(self) -> dict[str, Array]:
        """By "group/name", without those that the run has no use for."""
        named = {
            f"{group}/{name}": array
            for group, _ in self.GROUPS
            for name, array in getattr(self, group)._asdict().items()
        }
        used = self.ranks.max(np.array([len(named[name]) for name in self.OPTIONAL]))
        unused = [name for name, count in zip(self.OPTIONAL, used, strict=True) if not count]
        return {name: array for name, array in named.items() if name not in unused}

    def set_arrays(self, arrays: dict[str, Array]) -> None:
        for group, values in self.grouped(arrays).items():
            setattr(self, group, values)

    @classmethod
    def grouped(cls, arrays: dict[str, Array]) -> dict[str, Any]:
        """Those that are not given are empty."""
        return {
            group: kind(*(arrays.get(f"{group}/{name}", np.zeros(0)) for name in kind._fields))
            for group, kind in cls.GROUPS
        }
