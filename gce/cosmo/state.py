"""Everything that a simulation carries from one global step to the next."""

import dataclasses
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from gce.arrays import Array, Floats
from gce.cosmo.snapshot import GAS, STAR, Snapshot
from gce.dynamics.gravity import Field
from gce.dynamics.sph import Gas, no_gas
from gce.dynamics.tree import curve_order
from gce.species import N_SPECIES
from gce.threads import thread_count

# Gas that has no density yet, being new to the run or just back from a star. Its `entropy` holds u.
FRESH = 6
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

    GROUPS = (("bodies", Bodies), ("field", Field), ("baryons", Baryons), ("gas", Gas))

    @classmethod
    def starting_from(cls, snapshot: Snapshot, moment: float, a: float, birth_times: Floats) -> "State":
        count, baryons = len(snapshot.mass), snapshot.baryons
        kind = np.where(snapshot.kind == GAS, FRESH, snapshot.kind).astype(np.int8)
        ticks = np.zeros(count, np.int64)
        bodies = Bodies(
            kind, snapshot.ids.astype(np.int64), snapshot.mass, snapshot.position, snapshot.velocity,
            np.zeros((count, 3)), np.full(count, np.inf), ticks, ticks.copy(),
        )  # fmt: skip
        known = {
            "entropy": snapshot.energy * a**2,
            "composition": snapshot.composition,
            "waiting": np.zeros((baryons, N_SPECIES)),
            "due": np.where(kind[:baryons] == STAR, 0.0, np.inf),
            "birth": np.where(kind[:baryons] == STAR, birth_times, 0.0),
        }
        return cls(
            bodies,
            Field(np.zeros((count, 3)), np.zeros(count), np.full(count, np.inf)),
            Baryons(**{name: np.zeros(baryons) for name in Baryons._fields} | known),
            no_gas(baryons),
            snapshot.box, moment, 0, np.zeros(N_SPECIES), np.zeros(SUBSTEPS + 1, np.int64),
        )  # fmt: skip

    @property
    def baryon_count(self) -> int:
        return len(self.baryons.entropy)

    def sorted_copy(self) -> "State":
        """A copy with neighbours side by side in memory. Between global steps, the original is a checkpoint."""
        split, positions = self.baryon_count, self.bodies.position
        with ThreadPoolExecutor(thread_count()) as pool:
            parts = [(start, part) for start, part in ((0, positions[:split]), (split, positions[split:])) if len(part)]
            order = np.concatenate(list(pool.map(lambda pair: pair[0] + curve_order(pair[1], self.box), parts)))
            pending: dict[str, Any] = {
                name: pool.map(lambda array: np.take(array, order[: len(array)], axis=0), getattr(self, name))
                for name, _ in self.GROUPS
            }
            groups: dict[str, Any] = {name: kind(*pending[name]) for name, kind in self.GROUPS}
        return State(
            **groups, box=self.box, moment=self.moment, step=self.step, produced=self.produced.copy(),
            tallies=self.tallies.copy(), undiffused=self.undiffused, history=list(self.history),
        )  # fmt: skip
