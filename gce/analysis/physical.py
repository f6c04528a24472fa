"""A stored snapshot in the units of a catalogue: Msun, physical kpc, km/s and Gyr."""

from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from gce.analysis.periodic import offsets
from gce.arrays import Array, Floats
from gce.cosmo.background import Background
from gce.cosmo.snapshot import DARK, GAS
from gce.cosmo.units import MASS_MSUN, TIME_GYR
from gce.io.gadget.abundances import ELEMENTS, lacking
from gce.io.gadget.reading import CRITICAL_DENSITY, DENSITY_TOLERANCE, StoredSnapshot

_STATIC_H = 0.7  # sets the critical density where nothing expands
_BLACK_HOLE_SHARE = 1e-3  # of the dark mass: a hundred times what black holes have, and far below a zoom's surroundings


class Physical:
    """`positions` stay in comoving kpc/h, and `kpc` converts their differences."""

    def __init__(self, snapshot: StoredSnapshot) -> None:
        self.snapshot, self.box, self.positions = snapshot, snapshot.box, snapshot.wrapped()
        self.h = float(snapshot.header.get("HubbleParam") or 1.0)
        self.kpc, self.masses = snapshot.scale / self.h, snapshot.mass * MASS_MSUN / self.h
        self.dark = np.arange(snapshot.baryons, len(snapshot.mass))

    def offsets(self, rows: Array | slice, centre: Floats) -> Floats:
        return self.kpc * offsets(self.positions[rows], centre, self.box)

    def velocities(self, rows: Array) -> Floats:
        """Peculiar."""
        return np.asarray(self.snapshot.velocity[rows] / self.snapshot.scale)

    def composition(self, rows: Array, kind: int) -> Floats:
        """NaN for the elements that the file does not state. Hydrogen is well enough known from Z."""
        composition, stated = self.snapshot.composition[rows], self.snapshot.stated.get(kind, frozenset())
        composition[:, [ELEMENTS[symbol] for symbol in lacking(stated | {"H"})]] = np.nan
        return composition

    def tree_of(self, rows: Array | slice) -> cKDTree:
        return cKDTree(self.positions[rows], boxsize=self.box, balanced_tree=False)

    @cached_property
    def winds(self) -> Array:
        return np.append(self.snapshot.winds, np.flatnonzero(self.snapshot.launched))

    @cached_property
    def gas(self) -> Array:
        """Its rows, without winds."""
        return np.setdiff1d(np.flatnonzero(self.snapshot.kind == GAS), self.winds)

    @cached_property
    def coarse(self) -> Array:
        """Whether each particle is one of a zoom's heavy ones. Type 5 is either those or black holes."""
        kind, mass = self.snapshot.kind, self.snapshot.mass
        if not self.snapshot.expanding or not (fine := kind == DARK).any():
            return np.zeros(len(kind), bool)
        types = (2, 3, 5) if mass[kind == 5].sum() > _BLACK_HOLE_SHARE * mass[self.dark].sum() else (2, 3)
        return np.asarray(np.isin(kind, types) | (fine & (mass > 1.5 * np.median(mass[fine]))))

    @cached_property
    def spacing(self) -> float:
        """Of the dark matter, if there is any. In a zoom or a cut-out, as if its finest particles filled the box."""
        snapshot = self.snapshot
        rows = slice(snapshot.baryons if len(self.dark) else 0, None)
        count = float(len(snapshot.mass[rows]))
        volume = np.ptp(snapshot.position[rows], axis=0).max() ** 3 if self.box is None else self.box.prod()
        if snapshot.expanding:
            if (finest := snapshot.mass[snapshot.kind == DARK]).size:
                count = snapshot.mass[rows].sum() / np.median(finest)
            if snapshot.density_parameter() < (1 - DENSITY_TOLERANCE) * (omega := float(snapshot.header["Omega0"])):
                volume = snapshot.mass.sum() / (omega * CRITICAL_DENSITY)
        return float((volume / count) ** (1 / 3))

    @cached_property
    def births(self) -> Floats:
        return self._times(self.snapshot.birth)

    @cached_property
    def now(self) -> float:
        return float(self._times(np.array([self.snapshot.time]))[0])

    @cached_property
    def critical_density(self) -> float:
        """3H²/8πG, in Msun/kpc³."""
        if not self.snapshot.expanding:
            return CRITICAL_DENSITY * MASS_MSUN * _STATIC_H**2
        a, (matter, vacuum, w_0, w_a) = self.snapshot.time, self._cosmology
        dark_energy = vacuum * a ** (-3 * (1 + w_0 + w_a)) * np.exp(3 * w_a * (a - 1))
        squared = matter / a**3 + (1 - matter - vacuum) / a**2 + dark_energy
        return float(CRITICAL_DENSITY * MASS_MSUN * self.h**2 * squared)

    @cached_property
    def virial_overdensity(self) -> float:
        """18π² + 82x - 39x² times critical, with x = Ω_m(z) - 1 (Bryan & Norman 1998)."""
        if not self.snapshot.expanding:
            return np.nan
        matter = self._cosmology[0] * CRITICAL_DENSITY * MASS_MSUN * self.h**2 / self.snapshot.time**3
        x = matter / self.critical_density - 1
        return 18 * np.pi**2 + 82 * x - 39 * x**2

    @cached_property
    def _cosmology(self) -> list[float]:
        """Ω_m, Ω_Λ, w_0 and w_a."""
        matter = float(self.snapshot.header["Omega0"])
        usual = {"OmegaLambda": 1 - matter, "w_0": -1.0, "w_a": 0.0}
        return [matter, *(float(self.snapshot.header.get(key, value)) for key, value in usual.items())]

    def _times(self, stored: Floats) -> Floats:
        """Radiation is neglected."""
        if not self.snapshot.expanding:
            return stored * TIME_GYR / self.h
        moments, (matter, *stated) = np.log(np.maximum(stored, 1e-6)), self._cosmology
        if np.allclose(stated, [1 - matter, -1.0, 0.0], rtol=0, atol=2e-3):
            return Background(self.h, matter).time(moments)
        from astropy.cosmology import w0waCDM  # slow to import

        grid = np.linspace(np.log(1e-3), 0.01, 300)
        ages = w0waCDM(100 * self.h, matter, *stated).age(np.expm1(-grid)).to_value("Gyr")
        return np.asarray(np.exp(np.interp(moments, grid, np.log(ages))))
