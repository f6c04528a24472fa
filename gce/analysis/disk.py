"""The profiles, history and summary of a solved disk."""

import numpy as np
from astropy.table import Table

from gce.analysis import zones
from gce.analysis.rings import gradient
from gce.arrays import Floats, Ints
from gce.inputs.disk import KM_S, PC2
from gce.inputs.disk_fields import RATE_UNIT
from gce.species import total_mass
from gce.stars.response import Response
from gce.stars.solar import SolarScale
from gce.zones.disk import DiskTrack
from gce.zones.disk_stars import stars_through_time, stars_today
from gce.zones.zone import FORMED, INFLOW, OUTFLOW, SNIA, SNII

_SAVED_TIMES = 66
_GRADIENT_RANGE = 0.5, 2.0  # in solar radii
_UNITS = {"time": "Gyr", "radius": "kpc", "sigma_gas": "Msun/pc2", "sigma_stars": "Msun/pc2", "flow_speed": "km/s"}
_UNITS |= dict.fromkeys(("sigma_sfr", "sigma_inflow", "sigma_outflow"), RATE_UNIT)
_UNITS |= dict.fromkeys(("sfr", "inflow_rate", "outflow_rate"), "Msun/yr")
_UNITS |= {"gas_mass": "Msun", "stellar_mass": "Msun", "snii_rate": "1/yr", "snia_rate": "1/yr"}


def as_table(columns: dict[str, Floats]) -> Table:
    return Table(columns, units={name: unit for name, unit in _UNITS.items() if name in columns})


def profile(track: DiskTrack, solar: SolarScale, start: int, end: int, stars: Floats) -> dict[str, Floats]:
    """The columns of rings.ecsv at the edge in time `end`. Rates are means since `start`."""
    gas, duration = track.gas[:, end], track.time[end] - track.time[start]
    areas, mass = np.pi * np.diff(track.edges**2) * PC2, total_mass(gas)
    rates = track.flows[:, start:end].sum(axis=1) / duration / areas[: len(gas), None]
    crossed, width = track.crossed[start:end].sum(axis=0), track.edges[1] - track.edges[0]
    with np.errstate(invalid="ignore", divide="ignore"):
        composition = gas / mass[:, None]
        speed = (0.0 - crossed[1:] - crossed[:-1]) * width / (mass + total_mass(track.gas[:, start])) / duration / KM_S

    def padded(values: Floats, fill: float) -> Floats:
        return values if len(values) == len(areas) else np.append(values, np.full(len(areas) - len(values), fill))

    abundances = solar.brackets(composition) | zones.abundance_columns(composition, solar)
    abundances |= {f"log_{name}H": solar.log_epsilon(composition, name) for name in ("O", "C", "N")}
    return {
        "radius": track.radius,
        "sigma_gas": padded(mass, 0.0) / areas,
        "sigma_stars": stars[:-1] / areas,
        "sigma_sfr": padded(rates[:, FORMED], 0.0),
        **{name: padded(values, np.nan) for name, values in abundances.items()},
        "sigma_inflow": padded(rates[:, INFLOW], 0.0),
        "sigma_outflow": padded(np.maximum(rates[:, OUTFLOW], 0.0), 0.0),
        "flow_speed": padded(np.where(mass > 0, speed, np.nan), np.nan),
    }


def today(track: DiskTrack, solar: SolarScale) -> dict[str, Floats]:
    return profile(track, solar, track.run_steps[-2], track.run_steps[-1], stars_today(track))


def _saved_steps(track: DiskTrack) -> Ints:
    steps = len(track.run_steps) - 1
    return np.unique(np.rint(np.linspace(0, steps, min(steps, _SAVED_TIMES) + 1)[1:]).astype(np.int64))


def through_time(track: DiskTrack, response: Response, solar: SolarScale) -> list[dict[str, Floats]]:
    """A profile, with its time, at each of the saved steps."""
    edges, rows = track.run_steps, _saved_steps(track)
    stars = np.vstack([stars_through_time(track, response, edges[rows])[:-1], stars_today(track)])
    return [
        {"time": np.full(len(track.radius), track.time[edges[row]])}
        | profile(track, solar, edges[row - 1], edges[row], masses)
        for row, masses in zip(rows, stars, strict=True)
    ]


def evolution(profiles: list[dict[str, Floats]]) -> Table:
    return as_table({name: np.concatenate([one[name] for one in profiles]) for name in profiles[0]})


def history(track: DiskTrack, profiles: list[dict[str, Floats]], solar: SolarScale, sun: float) -> Table:
    """At the saved steps: the whole disk's masses and rates, the gradients, and the state at the solar radius."""
    edges, rows, flows = track.run_steps, _saved_steps(track), track.flows.sum(axis=0)
    rates = (np.add.reduceat(flows, edges[:-1]) / np.diff(track.time[edges])[:, None] / 1e9)[rows - 1].clip(0.0)
    names = {"sfr": FORMED, "inflow_rate": INFLOW, "outflow_rate": OUTFLOW, "snii_rate": SNII, "snia_rate": SNIA}
    local = [at_the_sun(one, solar, sun) for one in profiles]
    columns = {"time": track.time[edges[rows]], "gas_mass": total_mass(track.gas[:, edges[rows]]).sum(axis=0)}
    columns |= {name: rates[:, column] for name, column in names.items()}
    return as_table(columns | {name: np.array([one[name] for one in local]) for name in local[0]})


def at_the_sun(columns: dict[str, Floats], solar: SolarScale, sun: float) -> dict[str, float]:
    """With the gradients from half to twice its radius, or over all rings if that holds under two."""
    radius = columns["radius"]
    names = ["sigma_gas", "sigma_stars", "sigma_sfr", *solar.brackets(solar.sun)]
    local = {name: float(interpolated(columns, name, np.array([sun]))[0]) for name in names}
    near = (radius >= _GRADIENT_RANGE[0] * sun) & (radius <= _GRADIENT_RANGE[1] * sun)
    near |= near.sum() < 2
    return local | {f"{name}_gradient": gradient(radius[near], columns[name][near]) for name in ("O_H", "Fe_H")}


def interpolated(columns: dict[str, Floats], name: str, radius: Floats) -> Floats:
    """A profile between its rings, in the logarithm for a density; NaN beyond their edges."""
    centres, values = np.asarray(columns["radius"]), np.asarray(columns[name])
    half_width = (centres[1] - centres[0]) / 2 if len(centres) > 1 else np.inf
    between = np.interp(radius, centres, values)
    if name.startswith("sigma_"):
        between = np.where(between > 0, np.exp(np.interp(radius, centres, np.log(np.maximum(values, 1e-300)))), 0.0)
    return np.where(np.abs(radius - np.clip(radius, centres[0], centres[-1])) <= half_width * 1.000001, between, np.nan)


def summary(track: DiskTrack, columns: dict[str, Floats], solar: SolarScale, sun: float) -> dict[str, float]:
    areas = np.pi * np.diff(track.edges**2) * PC2
    gas_mass, stellar_mass = float(columns["sigma_gas"] @ areas), float(track.surviving.sum())
    results = {"stellar_mass": stellar_mass, "gas_mass": gas_mass, "sfr": float(columns["sigma_sfr"] @ areas / 1e9)}
    results["gas_fraction"] = float(zones.gas_fraction(np.array(gas_mass), np.array(stellar_mass)))
    return results | at_the_sun(columns, solar, sun)
