"""Hydrogen and helium in ionisation equilibrium (Katz, Weinberg & Hernquist 1996), in cgs.

Arrays of three are for the three ionisations: of H I, He I and He II.
"""

import math
from typing import NamedTuple

import numpy as np

from gce.arrays import Floats
from gce.constants import BOLTZMANN
from gce.machine.compiled import inlined

_ELECTRON_VOLT = 1.602176634e-12
_THRESHOLDS = np.array([13.598, 24.587, 54.418]) * _ELECTRON_VOLT
_DIELECTRONIC_ENERGY = 0.75 * _THRESHOLDS[2]  # that of He II's Lyman α
_CMB_TEMPERATURE = 2.7255
_COMPTON = 4 * 6.6524587e-25 * 7.565733e-15 * BOLTZMANN / (9.1093837e-28 * 2.99792458e10)  # 4 σ_T a k/(m_e c)
# In K, as in the Sherwood simulations (Bolton et al. 2017). Cen's own 1e5 K gives up to 0.3 dex less than Cloudy.
_EXCITATION_TURNOVER = 5e7
SHIELDING_KNOWN_TO = 5  # the highest redshift of Rahmati et al. (2013)
# The background's grey cross-section for H I, at each whole redshift up to that.
_GREY_CROSS_SECTIONS = np.array([2.59, 2.37, 2.27, 2.15, 2.02, 1.94]) * 1e-18


class Collisions(NamedTuple):
    """What collisions with electrons do, by temperature and per n_e n_ion."""

    recombination: Floats  # [temperature, 3], in cm³/s
    ionisation: Floats
    cooling: Floats  # [temperature, (H I, H II, He I, He II, He III)], in erg cm³/s


def collisions(t: Floats) -> Collisions:
    """Recombination is by Verner & Ferland (1996), ionisation by Voronov (1997), and excitation by Cen (1992).

    Dielectronic recombination is 0.65 of Aldrovandi & Péquignot's (1973). A captured electron takes 0.75 kT.
    """

    def verner(a: float, b: float, t_0: float, t_1: float) -> Floats:
        low, high = np.sqrt(t / t_0), np.sqrt(t / t_1)
        return np.asarray(a / (low * (1 + low) ** (1 - b) * (1 + high) ** (1 + b)))

    def voronov(volts: float, p: float, a: float, x: float, k: float) -> Floats:
        u = volts * _ELECTRON_VOLT / (BOLTZMANN * t)
        return np.asarray(a * (1 + p * np.sqrt(u)) * u**k * np.exp(-u) / (x + u))

    # Of He II's two fits, the first is the better at low temperatures, and the second at high ones.
    helium = np.where(t < 7e5, verner(3.294e-11, 0.691, 15.54, 3.676e7), verner(9.356e-10, 0.7892, 0.04266, 4.677e6))
    radiative = np.array([verner(7.982e-11, 0.748, 3.148, 7.036e5), helium, verner(1.891e-10, 0.7524, 9.37, 2.774e6)])
    dielectronic = 1.23e-3 * t**-1.5 * np.exp(-4.72e5 / t) * (1 + 0.3 * np.exp(-9.4e4 / t))
    fits = (13.6, 0, 2.91e-8, 0.232, 0.39), (24.6, 0, 1.75e-8, 0.18, 0.35), (54.4, 1, 2.05e-9, 0.265, 0.25)
    ionisation = np.array([voronov(*fit) for fit in fits])
    turnover = 1 + np.sqrt(t / _EXCITATION_TURNOVER)
    free_free = 1.426e-27 * np.sqrt(t) * (1.1 + 0.34 * np.exp(-((5.5 - np.log10(t)) ** 2) / 3))
    capture, ionising = 0.75 * BOLTZMANN * t * radiative, _THRESHOLDS[:, None] * ionisation
    excited_helium = 5.54e-17 * t**-0.397 * np.exp(-473638 / t) / turnover
    cooling = [
        ionising[0] + 7.5e-19 * np.exp(-118348 / t) / turnover,
        capture[0] + free_free,
        ionising[1],
        capture[1] + free_free + ionising[2] + excited_helium + _DIELECTRONIC_ENERGY * dielectronic,
        capture[2] + 4 * free_free,
    ]
    recombination = radiative + np.outer([0, 1, 0], dielectronic)
    return Collisions(recombination.T.copy(), ionisation.T.copy(), np.column_stack(cooling))


def compton_cooling(t: Floats, redshift: float) -> Floats:
    """What a free electron loses to the microwave background, in erg/s."""
    radiation = _CMB_TEMPERATURE * (1 + redshift)
    return _COMPTON * radiation**4 * (t - radiation)


def shielding_density(t: Floats, hydrogen_rate: float, redshift: float) -> Floats:
    """The n_H above which gas shields itself (Rahmati et al. 2013, equation 13, for a gas fraction of 0.17)."""
    cross_section = np.interp(redshift, np.arange(SHIELDING_KNOWN_TO + 1), _GREY_CROSS_SECTIONS)
    return np.asarray(6.73e-3 * (hydrogen_rate / 1e-12 * 2.49e-18 / cross_section) ** (2 / 3) * (t / 1e4) ** 0.17)


@inlined
def unshielded_share(depth: float) -> float:
    """Γ/Γ_UVB where n_H is `depth` times the shielding density (Rahmati et al. 2013, equation 14)."""
    return float(0.98 * (1.0 + depth**1.64) ** -2.28 + 0.02 * (1.0 + depth) ** -0.84)


@inlined
def ion_fractions(
    atoms: Collisions, node: int, photo: Floats, exposure: float
) -> tuple[float, float, float, float, float]:
    """H I and H II as shares of H, and He I, II and III of He. `exposure` is Γ/Γ_UVB over n_e."""
    down, collisional = atoms.recombination[node], atoms.ionisation[node]
    hydrogen = collisional[0] + photo[0] * exposure
    first, second = collisional[1] + photo[1] * exposure, collisional[2] + photo[2] * exposure
    neutral, single, double = down[1] * down[2], first * down[2], first * second
    per_h, per_he = 1.0 / (down[0] + hydrogen), 1.0 / (neutral + single + double)
    return down[0] * per_h, hydrogen * per_h, neutral * per_he, single * per_he, double * per_he


@inlined
def electrons(atoms: Collisions, node: int, photo: Floats, share_per_h: float, helium: float, guess: float) -> float:
    """x = n_e/n_H, where `share_per_h` is Γ/Γ_UVB over n_H, and `helium` is n_He/n_H.

    The electrons f(x) that the ions give up fall with x, and no faster than 1/x unless helium outnumbers hydrogen.
    So x → √(x f) halves the error or better, and x → f does far better in ionised gas; this blends the two.
    """
    x = guess
    for _ in range(100):
        neutral, ionised, _, single, double = ion_fractions(atoms, node, photo, share_per_h / x)
        freed = ionised + helium * (single + 2.0 * double)
        if not freed > 0.0:
            return x
        if abs(freed - x) < 1e-4 * x:
            return float(freed)
        x = freed + neutral * (math.sqrt(x * freed) - freed)
    return x
