"""Single parcels of gas under a UV background, in cgs."""

import numpy as np
from scipy.optimize import brentq

from gce.arrays import Floats
from gce.constants import GYR, HYDROGEN_MASS
from gce.cooling import irradiated
from gce.cooling.thermal import ENERGY_PER_KELVIN
from gce.cooling.ultraviolet import Ultraviolet
from gce.cosmo.background import Background
from gce.cosmo.units import DENSITY_CGS
from gce.inputs.cooling_tables import load_cooling
from gce.species import PRIMORDIAL, H


class Parcel:
    """Gas of `n_h` hydrogen atoms per cm³ at one redshift."""

    def __init__(
        self, background: Ultraviolet, z: float, n_h: float, composition: Floats = PRIMORDIAL, model: str = "zeta"
    ) -> None:
        self.light, self.table = background.irradiation(1 / (1 + z)), load_cooling(model)
        self.n_h, self.density, self.composition = n_h, n_h * HYDROGEN_MASS / composition[H], np.array(composition)

    def ionisation(self, u: float) -> tuple[float, float, float]:
        """The temperature, n_e/n_H and the neutral share of hydrogen."""
        return irradiated.ionisation(self.light, u, self.density, self.composition)

    def energy(self, temperature: float) -> float:
        scale = ENERGY_PER_KELVIN * temperature
        return scale * float(brentq(lambda x: self.ionisation(scale * x)[0] - temperature, 0.01, 3))

    def rates(self, u: float) -> Floats:
        """Heating and cooling over n_H², in erg cm³/s."""
        per_mass = irradiated.heating_and_cooling(self.light, self.table, u, self.density, self.composition)
        return np.array(per_mass) * self.density / self.n_h**2

    def gain(self, u: float) -> float:
        """du/dt."""
        return float(-np.diff(self.rates(u))[0] * self.n_h**2 / self.density)

    def evolve(self, u: float, seconds: float, coldest: float = 0.0) -> float:
        return irradiated.evolve(self.light, self.table, u, self.density, seconds, self.composition, coldest)[0]


def thermal_history(
    background: Ultraviolet, universe: Background, omega_b: float, start: float, end: float, step: float = 0.025
) -> tuple[Floats, Floats]:
    """z and T of primordial gas that stays at the mean density, from 100 K at z = `start`, in steps of ln a."""
    edges = -np.linspace(np.log1p(start), np.log1p(end), round(np.log((1 + start) / (1 + end)) / step) + 1)
    today = universe.mean_density * omega_b / universe.omega_m * DENSITY_CGS * universe.h**2
    stretches, widening = np.exp(-(edges[1:] + edges[:-1]) / 2), np.exp(edges[1] - edges[0])
    u, temperatures = ENERGY_PER_KELVIN * 100 / 1.22, []
    for stretch, seconds in zip(stretches, np.diff(universe.time(edges)) * GYR, strict=True):
        parcel = Parcel(background, stretch - 1, today * stretch**3 * PRIMORDIAL[H] / HYDROGEN_MASS)
        u = parcel.evolve(u / widening, seconds) / widening  # u ∝ 1/a², half before and half after
        temperatures.append(parcel.ionisation(u)[0])
    return np.expm1(-edges[1:]), np.array(temperatures)
