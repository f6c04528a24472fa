"""The cooling kernels over arrays. `compositions` is [mixture, species], and `rows` picks each value's mixture."""

import numpy as np

from gce.arrays import Array, Floats
from gce.cooling import irradiated
from gce.cooling.rates import CoolingTable, normalised_zeta, rate
from gce.cooling.thermal import ENERGY_PER_KELVIN, cool, energy, temperature
from gce.cooling.ultraviolet import Irradiation
from gce.machine.compiled import leaf


@leaf
def rates(table: CoolingTable, compositions: Floats, rows: Array, log_t: Floats, out: Floats, floored: Array) -> None:
    for k in range(len(out)):
        out[k], floored[k] = rate(table, log_t[k], compositions[rows[k]])


@leaf
def zetas(table: CoolingTable, compositions: Floats, row: int, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = normalised_zeta(table, row, compositions[k])[0]


@leaf
def energies(table: CoolingTable, compositions: Floats, rows: Array, temperatures: Floats, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = energy(table, temperatures[k], compositions[rows[k]])


@leaf
def temperatures(table: CoolingTable, compositions: Floats, rows: Array, u: Floats, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = temperature(table, u[k], compositions[rows[k]])


@leaf
def cooled(
    table: CoolingTable, compositions: Floats, rows: Array, u: Floats, density: Floats, duration: Floats, out: Floats
) -> None:
    for k in range(len(out)):
        out[k] = cool(table, u[k], density[k], duration[k], compositions[rows[k]])[0]


@leaf
def _ionisation(light: Irradiation, compositions: Floats, u: Floats, density: Floats, out: Floats) -> None:
    for k in range(len(u)):
        out[0, k], out[1, k], out[2, k] = irradiated.ionisation(light, u[k], density[k], compositions[k])


def ionisation_fields(light: Irradiation, compositions: Floats, u: Floats, density: Floats) -> dict[str, Floats]:
    """The state of irradiated gas, under the names that snapshots give it."""
    _ionisation(light, compositions, u, density, out := np.empty((3, len(u))))
    return dict(zip(("Temperature", "ElectronAbundance", "NeutralHydrogenAbundance"), out, strict=True))


def mu_grid(table: CoolingTable, compositions: Floats, log_t: Floats) -> Floats:
    """The mean molecular weight as [mixture, temperature]."""
    rows, kelvin = np.repeat(np.arange(len(compositions)), len(log_t)), np.tile(10.0**log_t, len(compositions))
    energies(table, np.ascontiguousarray(compositions), rows, kelvin, u := np.empty(len(rows)))
    return np.reshape(ENERGY_PER_KELVIN * kelvin / u, (len(compositions), len(log_t)))


def log_rate_grid(table: CoolingTable, compositions: Floats, log_t: Floats) -> tuple[Floats, Array]:
    """log10 Λ_N as [mixture, temperature], and where the floor acted."""
    shape = (len(compositions), len(log_t))
    out, floored = np.empty(shape), np.empty(shape, np.bool_)
    rows = np.repeat(np.arange(shape[0]), shape[1])
    rates(table, np.ascontiguousarray(compositions), rows, np.tile(log_t, shape[0]), out.ravel(), floored.ravel())
    return np.log10(out), floored
