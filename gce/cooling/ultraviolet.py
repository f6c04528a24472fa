"""A UV background, and the table of what it does to hydrogen and helium at one redshift."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from gce.arrays import Array, Floats
from gce.cooling import primordial
from gce.machine.compiled import leaf

LOG_N_MIN, LOG_N_SPACING, DENSITIES = -9.0, 0.1, 151  # n_H in cm⁻³
# Rates are linear between nodes, so these crowd where cooling sets in. The outermost two enclose any temperature.
_STRETCHES = (
    (0.0, 3.0, 0.1), (3.0, 3.6, 0.05), (3.6, 4.1, 0.01), (4.1, 4.3, 0.0125), (4.3, 5.3, 0.025), (5.3, 8.5, 0.05),
    (8.5, 10.1, 0.1),
)  # fmt: skip
_INNER_LOG_T = np.concatenate([np.arange(low, high - step / 2, step) for low, high, step in _STRETCHES]).round(6)
LOG_T = np.concatenate([[-30.0], _INNER_LOG_T, [30.0]])
TEMPERATURES = 10.0**LOG_T
GUESS_SPACING, GUESSES = 0.0125, 800
# Ion fractions are found for this n_He/n_H. A particle's own helium then sets its electrons and rates.
_HELIUM = 0.08
# The last axis of `Irradiation.cells`.
FREED_BY_H, FREED_BY_HE, COOLING_BY_H, COOLING_BY_HE, HEATING_BY_H, HEATING_BY_HE = range(6)


class Irradiation(NamedTuple):
    """Hydrogen and helium at one redshift."""

    cells: Floats  # [density, node, column]: electrons per atom, and rates per n_e n_atom in erg cm³/s
    compton: Floats  # by node, in erg/s per electron
    guesses: Array  # [density, log of the T that the gas's energy would give if fully ionised]: a node near its T


@dataclass(frozen=True, eq=False)
class Ultraviolet:
    """A uniform background. `held_at` is its redshift in a run without expansion."""

    log_stretch: Floats  # log10(1 + z), increasing
    rates: Floats  # [row, 6]: photo-ionisations in 1/s, then photo-heating in erg/s, of H I, He I and He II
    self_shielding: bool = True
    held_at: float | None = None

    def rates_at(self, redshift: float) -> Floats:
        """Power laws in 1 + z between the rows, and nothing before the earliest."""
        wanted, known = math.log10(1 + redshift), self.log_stretch
        if wanted > known[-1]:
            return np.zeros(6)
        position = float(np.interp(wanted, known, np.arange(len(known))))
        row = min(int(position), len(known) - 2)
        return np.asarray(self.rates[row] ** (row + 1 - position) * self.rates[row + 1] ** (position - row))

    def irradiation(self, a: float) -> Irradiation:
        """At the scale factor `a`, unless the background is held."""
        return _irradiation(self, max(1 / a - 1, 0.0) if self.held_at is None else self.held_at)


@cache
def _collisions() -> primordial.Collisions:
    atoms = primordial.collisions(np.clip(TEMPERATURES, TEMPERATURES[1], TEMPERATURES[-2]))
    atoms.cooling[0] = 0.0  # so that no gas cools through zero
    return atoms


@lru_cache(maxsize=1)
def _irradiation(background: Ultraviolet, redshift: float) -> Irradiation:
    rates, shielding = background.rates_at(redshift), np.full(len(LOG_T), np.inf)
    if background.self_shielding and rates[0] > 0:
        # Earlier rates are low because most gas is still neutral. Shielding all of it again would undo reionisation.
        ionising = max(rates[0], background.rates_at(min(redshift, primordial.SHIELDING_KNOWN_TO))[0])
        shielding = primordial.shielding_density(np.maximum(TEMPERATURES, 1.0), ionising, redshift)
    cells, guesses = np.empty((DENSITIES, len(LOG_T), 6)), np.empty((DENSITIES, GUESSES), np.int16)
    _tabulate(_collisions(), rates[:3], rates[3:], shielding, cells)
    _index(cells, guesses)
    return Irradiation(cells, primordial.compton_cooling(TEMPERATURES, redshift), guesses)


@leaf
def _tabulate(atoms: primordial.Collisions, photo: Floats, heat: Floats, shielding: Floats, cells: Floats) -> None:
    for row in range(DENSITIES):
        density, x = 10.0 ** (LOG_N_MIN + LOG_N_SPACING * row), 1.0
        for node in range(len(LOG_T) - 1, -1, -1):
            share_per_h = primordial.unshielded_share(density / shielding[node]) / density
            x = primordial.electrons(atoms, node, photo, share_per_h, _HELIUM, max(x, 1e-30))
            exposure = share_per_h / max(x, 1e-30)
            h_1, h_2, he_1, he_2, he_3 = primordial.ion_fractions(atoms, node, photo, exposure)
            cell, cooling = cells[row, node], atoms.cooling[node]
            cell[FREED_BY_H], cell[FREED_BY_HE] = h_2, he_2 + 2.0 * he_3
            cell[COOLING_BY_H] = h_1 * cooling[0] + h_2 * cooling[1]
            cell[COOLING_BY_HE] = he_1 * cooling[2] + he_2 * cooling[3] + he_3 * cooling[4]
            cell[HEATING_BY_H] = h_1 * heat[0] * exposure
            cell[HEATING_BY_HE] = (he_1 * heat[1] + he_2 * heat[2]) * exposure


@leaf
def _index(cells: Floats, guesses: Array) -> None:
    for row in range(DENSITIES):
        filled = 0
        for node in range(1, len(LOG_T)):
            cell = cells[row, node]
            particles = (1.0 + cell[FREED_BY_H] + _HELIUM * (1.0 + cell[FREED_BY_HE])) / (2.0 + 3.0 * _HELIUM)
            end = min(round((LOG_T[node] + math.log10(particles)) / GUESS_SPACING), GUESSES)
            while filled < end:
                guesses[row, filled], filled = node - 1, filled + 1
