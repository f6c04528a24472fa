"""Cooling from Python: a checking front over the kernels."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gce.arrays import Array, Floats
from gce.constants import GYR
from gce.cooling import arrays
from gce.cooling.thermal import ENERGY_PER_KELVIN
from gce.errors import InputError, suggest
from gce.inputs.cooling_tables import load_cooling
from gce.inputs.mixtures import mixture_of, named_mixture
from gce.inputs.solar import load_solar
from gce.settings.cooling_commands import NAMED_MIXTURES, CoolingSettings
from gce.settings.units import array_in_unit
from gce.species import N_SPECIES


class Cooling:
    """A cooling model: "zeta", "zeta-refit", "ztot", or a file from `gce cooling-fit`.

    A `mixture` is a name such as "solar", a dict of mass fractions by element, or an array whose last axis
    follows `gce.SPECIES`. Arguments broadcast against each other. Bare numbers are in K, g/cm³, erg/g and Gyr.
    """

    def __init__(self, model: str | os.PathLike[str] = "zeta") -> None:
        self._table = load_cooling(CoolingSettings.parse({"model": model}).model)

    def rate(self, temperature: ArrayLike, mixture: Any = "solar") -> Floats:
        """Λ_N = Λ/ρ² in erg cm³ s⁻¹ g⁻², so that du/dt = -Λ_N ρ. It is 0 below 1e4 K."""

        def kernel(table: Any, compositions: Floats, rows: Any, log_t: Floats, out: Floats) -> None:
            arrays.rates(table, compositions, rows, log_t, out, np.empty(len(out), np.bool_))

        return self._apply(kernel, mixture, np.log10(_kelvin(temperature)))

    def energy(self, temperature: ArrayLike, mixture: Any = "solar") -> Floats:
        """The specific internal energy u in erg/g."""
        return self._apply(arrays.energies, mixture, _kelvin(temperature))

    def temperature(self, energy: ArrayLike, mixture: Any = "solar") -> Floats:
        return self._apply(arrays.temperatures, mixture, array_in_unit(energy, "energy", "erg/g", 1e-30, 1e30))

    def mu(self, temperature: ArrayLike, mixture: Any = "solar") -> Floats:
        """The mean molecular weight in atomic mass units."""
        return ENERGY_PER_KELVIN * _kelvin(temperature) / self.energy(temperature, mixture)

    def cooling_time(self, temperature: ArrayLike, density: ArrayLike, mixture: Any = "solar") -> Floats:
        """u/|du/dt| in Gyr. It is infinite below 1e4 K, where gas does not cool."""
        with np.errstate(divide="ignore"):
            return self.energy(temperature, mixture) / (self.rate(temperature, mixture) * _density(density) * GYR)

    def cool(self, temperature: ArrayLike, density: ArrayLike, duration: ArrayLike, mixture: Any = "solar") -> Floats:
        """The temperature after cooling at fixed density, exact for any duration."""
        seconds = array_in_unit(duration, "duration", "Gyr", 0, 1e30) * GYR
        u = self._apply(arrays.cooled, mixture, self.energy(temperature, mixture), _density(density), seconds)
        return self.temperature(u, mixture)

    def _apply(self, kernel: Callable[..., None], mixture: Any, *values: Floats) -> Floats:
        compositions = _compositions(mixture)
        rows: Array = np.arange(compositions.size // N_SPECIES).reshape(compositions.shape[:-1])
        try:
            rows, *spread = np.broadcast_arrays(rows, *values)
        except ValueError:
            shapes = " and ".join(str(np.shape(value)) for value in values)
            raise InputError(f"{rows.shape} mixtures do not broadcast against the shape {shapes}", "mixture") from None
        out = np.empty(rows.shape)
        flat = (array.flatten() for array in (rows, *spread))
        kernel(self._table, compositions.reshape(-1, N_SPECIES), *flat, out.reshape(-1))
        return out[()]


def _kelvin(temperature: ArrayLike) -> Floats:
    return array_in_unit(temperature, "temperature", "K", 1e-30, 1e30)


def _density(density: ArrayLike) -> Floats:
    return array_in_unit(density, "density", "g/cm3", 1e-100, 1e30)


def _compositions(mixture: Any) -> Floats:
    if isinstance(mixture, str):
        if mixture not in NAMED_MIXTURES:
            raise InputError(f"unknown name {mixture!r}; {suggest(mixture, NAMED_MIXTURES)}", "mixture")
        return named_mixture(mixture, load_solar("ag89"))
    if isinstance(mixture, dict):
        array_in_unit(list(mixture.values()), "mixture", "", 0, 1)
        return mixture_of(mixture, load_solar("ag89"), "mixture")
    compositions = array_in_unit(mixture, "mixture", "", 0, 1)
    if compositions.shape[-1:] != (N_SPECIES,) or not np.allclose(compositions.sum(axis=-1), 1.0, atol=0.01):
        raise InputError(f"must hold the mass fractions of the {N_SPECIES} species, and sum to 1", "mixture")
    return compositions
