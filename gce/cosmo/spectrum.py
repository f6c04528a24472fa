"""Linear matter power spectra at z = 0, with k in h/Mpc and P in (Mpc/h)³."""

from collections.abc import Callable

import numpy as np
from scipy.special import spherical_jn

from gce.arrays import Floats

Spectrum = Callable[[Floats], Floats]
_CMB = 2.7255 / 2.7


def eisenstein_hu(h: float, omega_m: float, omega_b: float, n_s: float) -> Spectrum:
    """Eisenstein & Hu (1998, ApJ 496, 605), equations 2 to 24, with baryon oscillations. Not normalised."""
    share = max(omega_b / omega_m, 1e-6)
    matter, baryons = omega_m * h**2, share * omega_m * h**2
    z_equality, k_equality = 2.5e4 * matter / _CMB**4, 0.0746 * matter / _CMB**2
    z_drag = 1291 * matter**0.251 / (1 + 0.659 * matter**0.828)
    z_drag *= 1 + 0.313 * matter**-0.419 * (1 + 0.607 * matter**0.674) * baryons ** (0.238 * matter**0.223)
    r_drag, r_equality = (31.5e3 * baryons / _CMB**4 / z for z in (z_drag, z_equality))
    horizon = np.log((np.sqrt(1 + r_drag) + np.sqrt(r_drag + r_equality)) / (1 + np.sqrt(r_equality)))
    horizon *= 2 / (3 * k_equality) * np.sqrt(6 / r_equality)
    k_silk = 1.6 * baryons**0.52 * matter**0.73 * (1 + (10.4 * matter) ** -0.95)

    alpha_cold = ((46.9 * matter) ** 0.670 * (1 + (32.1 * matter) ** -0.532)) ** -share
    alpha_cold *= ((12.0 * matter) ** 0.424 * (1 + (45.0 * matter) ** -0.582)) ** -(share**3)
    beta_cold = 1 / (1 + 0.944 / (1 + (458 * matter) ** -0.708) * ((1 - share) ** (0.395 * matter) ** -0.0266 - 1))
    y = (1 + z_equality) / (1 + z_drag)
    root = np.sqrt(1 + y)
    alpha_baryon = y * (-6 * root + (2 + 3 * y) * np.log((root + 1) / (root - 1)))
    alpha_baryon *= 2.07 * k_equality * horizon * (1 + r_drag) ** -0.75
    beta_baryon = 0.5 + share + (3 - 2 * share) * np.sqrt((17.2 * matter) ** 2 + 1)

    def power(wave: Floats) -> Floats:
        k = wave * h
        q, phase = k / (13.41 * k_equality), k * horizon

        def pressureless(alpha: float, beta: float) -> Floats:
            logarithm = np.log(np.e + 1.8 * beta * q)
            return np.asarray(logarithm / (logarithm + (14.2 / alpha + 386 / (1 + 69.9 * q**1.08)) * q**2))

        blend = 1 / (1 + (phase / 5.4) ** 4)
        cold = blend * pressureless(1, beta_cold) + (1 - blend) * pressureless(alpha_cold, beta_cold)
        baryon = pressureless(1, 1) / (1 + (phase / 5.2) ** 2)
        baryon += alpha_baryon / (1 + (beta_baryon / phase) ** 3) * np.exp(-((k / k_silk) ** 1.4))
        baryon *= spherical_jn(0, phase / (1 + (8.41 * matter**0.435 / phase) ** 3) ** (1 / 3))
        return np.asarray(wave**n_s * (share * baryon + (1 - share) * cold) ** 2)

    return power


def tabulated(waves: Floats, powers: Floats) -> Spectrum:
    """Power laws between the rows, and nothing outside them."""
    return lambda k: np.exp(np.interp(np.log(k), np.log(waves), np.log(powers), left=-np.inf, right=-np.inf))


def normalised(power: Spectrum, sigma8: float) -> Spectrum:
    k = np.geomspace(1e-5, 1e3, 20_001)
    window = 3 * spherical_jn(1, 8 * k) / (8 * k)
    variance = np.trapezoid(k**3 * power(k) * window**2, np.log(k)) / (2 * np.pi**2)
    return lambda waves: power(waves) * (sigma8**2 / variance)
