"""The particles of an HDF5 file of GADGET, AREPO, GIZMO, EAGLE, SWIFT or gce, whole or in pieces, in code units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gce.arrays import Array, Floats
from gce.constants import KM, KPC
from gce.cosmo.background import Background
from gce.cosmo.snapshot import GAS, STAR, Snapshot
from gce.cosmo.units import MASS_CGS, MASS_MSUN, TIME_GYR
from gce.errors import InputError
from gce.io.gadget.abundances import read_composition, with_elements
from gce.io.gadget.datasets import LARGEST, Datasets
from gce.io.gadget.header import EXPECTED, Header, Unit, attributes_of, counts_in, read_header, snapped
from gce.io.gadget.names import BIRTHS, ENERGIES, MASSES, STAR_FORMATION_RATES, VELOCITIES
from gce.io.hdf5 import opened
from gce.machine.ranks import ALONE, Ranks
from gce.machine.sorting import repeated
from gce.stars.solar import SolarScale

# For each quantity: the unit in which users give it, and the code unit in that and in cgs.
UNITS = {"length": ("kpc/h", 1.0, KPC), "mass": ("Msun/h", MASS_MSUN, MASS_CGS), "velocity": ("km/s", 1.0, KM)}
CRITICAL_DENSITY = Background(1.0, 1.0).mean_density  # today
DENSITY_TOLERANCE = 0.05  # a whole box has its stated mean density to within this
_ORDER = (GAS, STAR, 1, 2, 3, 5)
_NEUTRINOS = 6  # in SWIFT


@dataclass
class StoredSnapshot(Snapshot):
    """With a record of what its file lacks. An energy that it does not state is 0, and such a birth is NaN."""

    stated: dict[int, frozenset[str]] = field(default_factory=dict)  # of Z and the elements, for GAS and STAR
    assumed_units: tuple[str, ...] = ()  # the quantities that got GADGET's usual unit
    winds: Array = field(default_factory=lambda: np.zeros(0, int))  # the rows of gas that was stored among the stars
    neutrinos: int = 0  # left out
    has_ids: bool = True
    assumed_elements: tuple[str, ...] = ()  # followed, but not in the file
    # Read only for analysis, for each particle that the file stores as gas. Those come first.
    sfr: Floats | None = None  # Msun/yr
    launched: Array = field(default_factory=lambda: np.zeros(0, bool))  # is a wind in flight

    def density_parameter(self) -> float:
        """The mean density of the box over today's critical density."""
        volume = np.inf if self.box is None else self.box.prod()
        return float(self.ranks.sum(self.mass.sum()) / volume / CRITICAL_DENSITY)

    def overflows_box(self) -> bool:
        return self.box is not None and self.ranks.any((np.abs(self.position / self.box - 0.5) > 1).any())


def read_snapshot(
    path: Path, sun: SolarScale, *, expanding: bool | None = None, h: float | None = None,
    units: Mapping[str, float | None] | None = None, star_types: tuple[int, ...] = (STAR,), section: str = "",
    trimmed: bool = False, ranks: Ranks = ALONE,
) -> StoredSnapshot:  # fmt: skip
    """`expanding` and `h` are the run's, by default the file's. `units` are the user's, as in UNITS.

    Errors name those as settings of `section`. Particles that were split may share an id. A file that may
    be `trimmed` need not have velocities, which are then NaN, or ids. Each of the `ranks` reads its share.
    """
    header = read_header(path)
    expanding = is_expanding(header) if expanding is None else expanding
    a = _scale(header) if expanding else 1.0
    if not expanding and not 0 <= header.time < np.inf:
        raise InputError(f"has Time = {header.time:g}, which is not a time", where=str(path))
    h = h or own_h(header, expanding)
    given = {quantity: size for quantity, size in (units or {}).items() if size is not None}
    length, mass, speed = (_unit(header, quantity, given.get(quantity), expanding, h, section) for quantity in UNITS)
    per_time = 1.0 if expanding else length / speed
    factors = {
        "length": length, "mass": mass, "velocity": speed * a ** (1 + header.a_powers["velocity"]),
        "energy": speed**2 * a ** header.a_powers["energy"], "time": per_time,
        "sfr": mass * MASS_MSUN / (length / speed * TIME_GYR * 1e9),
    }  # fmt: skip
    # MUSIC makes no stars, but can give their type to its coarse particles.
    reader = _Reader(header, sun, factors, expanding, () if header.is_music else star_types, trimmed, ranks)
    parts = reader.parts()
    assumed_elements = set().union(*ranks.collected(reader.assumed_elements))

    def joined(name: str, *shape: int) -> Array:
        return np.concatenate([part[name] for part in parts if name in part] or [np.zeros((0, *shape))])

    ids = joined("ids")
    if header.code != "GIZMO" and reader.has_ids:  # its children keep their parent's id
        for twice in np.sort(ids[repeated(ids, ranks)])[:1]:
            raise InputError(f"has the particle id {twice} twice", where=str(path))
    kind, winds = joined("kind"), np.flatnonzero(joined("wind"))
    kind[winds] = GAS
    return StoredSnapshot(
        time=a if expanding else header.time * per_time, box=None if header.box is None else header.box * length,
        kind=kind, ids=ids, mass=joined("mass"), position=joined("position"), velocity=joined("velocity"),
        energy=joined("energy"), composition=joined("composition", len(sun.sun)), birth=joined("birth"),
        expanding=expanding, header={**header.cosmology, **({"HubbleParam": h} if h else {})}, stated=reader.stated,
        assumed_units=tuple(quantity for quantity in UNITS if quantity not in {*header.units, *given}), winds=winds,
        neutrinos=int(header.counts[_NEUTRINOS:].sum()) * (header.code == "SWIFT"), has_ids=reader.has_ids,
        assumed_elements=tuple(name for name in sun.passengers if name in assumed_elements),
        sfr=joined("sfr") if 0 < len(joined("sfr")) == len(joined("launched")) else None,
        launched=joined("launched").astype(bool), ranks=ranks,
    )  # fmt: skip


def is_expanding(header: Header) -> bool:
    return "Omega0" in header.cosmology and header.time > 0 if header.expanding is None else header.expanding


def own_h(header: Header, expanding: bool) -> float | None:
    """The h of the code units in which a file is read, unless a run has another."""
    if expanding:
        return header.cosmology.get("HubbleParam")
    return header.unit_h if header.units.get("length", Unit(KPC, True)).per_h else 1.0


def assumed_units_text(snapshot: StoredSnapshot) -> str:
    """To follow "states"."""
    missing = snapshot.assumed_units
    names = " or ".join(filter(None, [", ".join(missing[:-1]), missing[-1]]))
    usual = ", ".join(f"{UNITS[name][1]:g} {UNITS[name][0]}".replace("+", "") for name in missing)
    return f"no unit of {names}, so GADGET's usual {usual} {'are' if len(missing) > 1 else 'is'} assumed"


def _scale(header: Header) -> float:
    a, where = header.scale or header.time, str(header.path)
    if not 0 < a <= 1.0001:
        raise InputError(f"has Time = {a:g}, which is not a scale factor", where=where)
    with opened(header.path, EXPECTED):
        redshift = float(header.attributes.get("Redshift", 1 / a - 1))
    if abs(redshift + 1 - 1 / a) > 1e-3 / a:
        raise InputError(f"has Time = {a:g} but Redshift = {redshift:g}", where=where)
    if header.a_powers["length"] != 1 and a != 1:
        raise InputError("has Coordinates that are not comoving, by their attributes", where=where)
    return a


def _unit(header: Header, quantity: str, given: float | None, expanding: bool, h: float | None, section: str) -> float:
    """The file's unit of a quantity, in code units."""
    name, usual, cgs = UNITS[quantity]
    if given is not None and quantity not in header.units:
        return given / usual
    unit = header.units.get(quantity, Unit(cgs, True))
    # An expanding box keeps its own h, with which the caller's must agree.
    h = (header.cosmology.get("HubbleParam") or h) if expanding else h
    size, to_our_h = unit.cgs / cgs, 1.0
    if quantity != "velocity" and h:
        to_our_h = h / (header.unit_h or h) if unit.per_h else h
    # GIZMO's round numbers have been divided by h.
    size = snapped(size * to_our_h) if snapped(size) == size else snapped(size) * to_our_h
    if given is not None and abs(given / usual / size - 1) > 1e-3:
        raise InputError(f"is {given:g} {name}, but {header.path} states {size * usual:g}", f"{section}{quantity}_unit")
    return size


@dataclass
class _Reader:
    header: Header
    sun: SolarScale
    factors: dict[str, float]  # from stored values to code units
    expanding: bool
    star_types: tuple[int, ...]
    trimmed: bool
    ranks: Ranks
    has_ids: bool = True
    assumed_elements: set[str] = field(default_factory=set)
    stated: dict[int, frozenset[str]] = field(default_factory=dict)

    def parts(self) -> list[dict[str, Array]]:
        """The arrays of each type in each piece, baryons first."""
        header, parts, found = self.header, [], np.zeros_like(self.header.counts)
        for path in header.pieces():
            with opened(path, EXPECTED) as file:
                own, counts = attributes_of(file["Header"]), counts_in(file)
                if (time := float(own.get("Time", header.time))) != header.time:
                    raise InputError(f"has Time = {time:g}, but {header.path} has {header.time:g}", where=str(path))
                table = np.pad(np.atleast_1d(own.get("MassTable", 0.0)), (0, len(counts)))
                for kind in np.flatnonzero(counts).tolist():
                    found[kind] += counts[kind]
                    own_rows = self.ranks.share_of(stored := int(counts[kind]))
                    # A rank with no rows of its own reads one and drops it, for the arrays' shapes.
                    rows = own_rows if own_rows.stop > own_rows.start else slice(0, 1)
                    if self._is_matter(data := Datasets(file, kind, stored, rows)):
                        part = self._part(data, float(table[kind]))
                        kept = own_rows.stop - own_rows.start
                        parts.append((_ORDER.index(part["kind"][0]), {name: one[:kept] for name, one in part.items()}))
        if not np.array_equal(found, header.counts):
            problem = f"holds {found.tolist()} particles by type, but its header says {header.counts.tolist()}"
            raise InputError(problem, where=str(header.path))
        if not parts:
            raise InputError("holds no particles", where=str(header.path))
        return [part for _, part in sorted(parts, key=lambda placed: placed[0])]

    def _is_matter(self, data: Datasets) -> bool:
        """AREPO's tracers only mark the gas that they ride on."""
        if data.find(("TracerID", "ParentID")) or (self.header.code, data.kind) == ("SWIFT", _NEUTRINOS):
            return False
        if data.kind not in _ORDER:
            raise InputError(f"has particles of type {data.kind}; gce knows 0 to 5", where=data.file.filename)
        return True

    def _part(self, data: Datasets, table_mass: float) -> dict[str, Array]:
        factors, kind = self.factors, STAR if data.kind in self.star_types else data.kind
        if kind == STAR and data.kind not in self.star_types:
            kind = 2
        # GADGET goes by its table; SWIFT ignores it.
        by_table = 0 < table_mass * factors["mass"] < LARGEST and not (
            self.header.code == "SWIFT" and data.find(MASSES)
        )
        part: dict[str, Any] = {
            "position": data.numbers("Coordinates", shape=(3,), unit=factors["length"]),
            "mass": np.full(data.count, table_mass * factors["mass"])
            if by_table
            else data.numbers(*MASSES, unit=factors["mass"], lowest=1e-30),
            "kind": np.full(data.count, kind, np.int8),
        }
        if self.trimmed and not data.find(VELOCITIES):
            part["velocity"] = np.full((data.count, 3), np.nan)
        else:
            part["velocity"] = data.numbers(*VELOCITIES, shape=(3,), unit=factors["velocity"])
        if self.trimmed and not data.find(("ParticleIDs",)):
            part["ids"], self.has_ids = np.arange(data.count), False
        else:
            part["ids"] = data.ids()
        if kind in (GAS, STAR):
            part["energy"], part["birth"] = np.zeros(data.count), np.full(data.count, np.nan)
            part["wind"] = np.zeros(data.count, bool)
            if data.find(ENERGIES):
                part["energy"] = data.numbers(*ENERGIES, unit=factors["energy"], lowest=0.0)
            if kind == STAR and (name := data.find(BIRTHS)):
                part["birth"], part["wind"] = self._births(data, name)
            if kind == GAS:
                part |= self._activity(data)
            species, stated = read_composition(data, self.header, self.sun)
            part["composition"], assumed = with_elements(data, species, self.sun)
            self.assumed_elements |= assumed
            self.stated[kind] = stated & self.stated.get(kind, stated)
        return part

    def _activity(self, data: Datasets) -> dict[str, Array]:
        """Where gas forms no stars, SWIFT stores minus the time at which it last did."""
        part = {"launched": data.numbers("WindAge") > 0 if data.find(("WindAge",)) else np.zeros(data.count, bool)}
        if self.trimmed and (name := data.find(STAR_FORMATION_RATES)):
            unit = 1.0 if name == STAR_FORMATION_RATES[0] else self.factors["sfr"]
            part["sfr"] = np.maximum(data.numbers(name, unit=unit), 0.0)
        return part

    def _births(self, data: Datasets, name: str) -> tuple[Floats, Array]:
        """And which particles are wind. What a negative time means depends on the code."""
        if name.startswith("Birth") and (name == "BirthScaleFactors") != self.expanding:
            raise data.error(name, f"belongs to a run {'without' if self.expanding else 'with'} expansion")
        births = data.numbers(name, unit=self.factors["time"])
        if self.expanding and births.max() > 1.001 * (a := self.header.scale or self.header.time):
            raise data.error(name, f"reaches {births.max():g}, so it is not a scale factor up to the file's {a:g}")
        winds = np.zeros(data.count, bool)
        if self.header.code == "SWIFT":  # it marks the stars of the initial conditions with -1
            births[births < 0] = np.nan
        elif name.startswith("GFM"):
            winds = births <= 0 if self.expanding else births < 0
        elif self.expanding:  # otherwise, as in GIZMO, such stars are older than the run
            winds = births < 0
        return births, winds
