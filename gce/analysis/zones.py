"""The tables and summary of a solved zone."""

import numpy as np
from astropy.table import Table

from gce.arrays import Floats, Ints
from gce.species import SPECIES, metallicity, total_mass
from gce.stars.solar import SolarScale
from gce.zones.zone import FORMED, INFLOW, OUTFLOW, SNIA, SNII, Track

_POOREST = -6.0  # what stars with less count as, in a mean of [X/H]
_RATES = {
    "sfr": (FORMED, "Msun/yr"),
    "inflow_rate": (INFLOW, "Msun/yr"),
    "outflow_rate": (OUTFLOW, "Msun/yr"),
    "snii_rate": (SNII, "1/yr"),
    "snia_rate": (SNIA, "1/yr"),
}


def compositions(gas: Floats, initial: Floats) -> Floats:
    """Mass fractions of gas[time, species]. Where there is no gas, the last composition stands."""
    mass = total_mass(gas)
    if mass.all():
        return np.asarray(gas / mass[:, None])
    latest = np.maximum.accumulate(np.where(mass > 0, np.arange(len(mass)), -1))
    fractions = gas / np.where(mass > 0, mass, 1.0)[:, None]
    return np.where(latest[:, None] < 0, initial, fractions[latest])


def abundance_columns(composition: Floats, solar: SolarScale) -> dict[str, Floats]:
    fractions = {f"X_{name}": composition[:, i] for i, name in enumerate(SPECIES)}
    return {"Z": metallicity(composition), **fractions, **solar.brackets(composition)}


def gas_fraction(gas_mass: Floats, stellar_mass: Floats) -> Floats:
    total = gas_mass + stellar_mass
    return np.divide(gas_mass, total, out=np.ones_like(total), where=total > 0)


def history(track: Track, edges: Ints, initial: Floats, solar: SolarScale) -> Table:
    """A row for each of `edges`. Rates are means over the step before; the first row repeats the second's."""
    time, gas_mass, stellar_mass = track.time[edges], track.gas_mass[edges], track.stellar_mass[edges]
    rates = np.maximum(np.add.reduceat(track.flows, edges[:-1]), 0.0) / (np.diff(time)[:, None] * 1e9)
    return Table(
        {
            "time": time,
            "gas_fraction": gas_fraction(gas_mass, stellar_mass),
            **abundance_columns(compositions(track.gas, initial)[edges], solar),
            "gas_mass": gas_mass,
            "stellar_mass": stellar_mass,
            **{name: np.append(rates[0, column], rates[:, column]) for name, (column, _) in _RATES.items()},
        },
        units={"time": "Gyr", "gas_mass": "Msun", "stellar_mass": "Msun"}
        | {k: unit for k, (_, unit) in _RATES.items()},
        copy=False,
    )


def stars(track: Track, solar: SolarScale) -> Table:
    """A row for each surviving star particle; in the continuum, for each step's stars."""
    steps, mass = np.flatnonzero(track.surviving > 0), track.surviving[track.surviving > 0]
    if track.particle_mass:
        steps = np.repeat(steps, np.rint(mass / track.particle_mass).astype(np.int64))
        mass = np.full(len(steps), track.particle_mass)
    birth_time = (track.time[steps] + track.time[steps + 1]) / 2
    columns = {"birth_time": birth_time, "age": track.time[-1] - birth_time, "mass": mass}
    units = {"birth_time": "Gyr", "age": "Gyr", "mass": "Msun"}
    return Table(columns | abundance_columns(track.born[steps], solar), units=units, copy=False)


def final_state(track: Track, initial: Floats, solar: SolarScale) -> dict[str, float]:
    gas_mass, stellar_mass = total_mass(track.gas[-1:]), track.stellar_mass[-1:]
    composition = compositions(track.gas[-1:] if gas_mass[0] > 0 else track.gas, initial)[-1:]
    state = {"gas_fraction": gas_fraction(gas_mass, stellar_mass), "Z": metallicity(composition)}
    state |= solar.brackets(composition) | {"gas_mass": gas_mass, "stellar_mass": stellar_mass}
    return {name: float(values[0]) for name, values in state.items()}


def stellar_means(track: Track, solar: SolarScale) -> dict[str, float]:
    """Over the surviving stars, by mass: the mean Z, and the means of [O/H] and [Fe/H]. NaN without stars."""
    mass, born = track.surviving, track.born
    values = {"stellar_Z": metallicity(born)}
    values |= {f"stellar_{name}_H": np.fmax(solar.bracket(born, name), _POOREST) for name in ("O", "Fe")}
    return {name: float((mass * value).sum() / mass.sum()) if mass.any() else np.nan for name, value in values.items()}
