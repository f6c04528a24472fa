"""The tables of a solved disk, and how far two profiles are apart."""

import numpy as np
from astropy.table import Table

from gce.analysis import zones
from gce.arrays import Floats
from gce.inputs.profiles import DENSITIES
from gce.species import FE, OXYGEN
from gce.stars.solar import SolarScale
from gce.zones.ring import CLOUDS, DIFFUSE, HALO, Ring, RingTrack
from gce.zones.zone import FORMED

# Particles form one at a time, so a rate needs a long baseline: this share of the run.
_SFR_WINDOW = 0.02
_UNITS = DENSITIES | {"radius": "kpc", "time": "Gyr", "sigma_halo_gas": "Msun/pc2", "sigma_halo_stars": "Msun/pc2"}


def state(ring: Ring, track: RingTrack, solar: SolarScale, rows: slice | list[int]) -> dict[str, Floats]:
    """The columns of rings.ecsv for one ring, at the run's steps `rows`."""
    disk, edges = track.disk, track.edges[rows]
    time, phases = disk.time[edges], track.phases[edges] / ring.area
    composition = zones.compositions(disk.gas, solar.mixture(0.0))[edges]
    formed = np.concatenate([[0.0], np.cumsum(disk.flows[:, FORMED])])
    window = _SFR_WINDOW * disk.time[-1] if disk.particle_mass else disk.time[-1] / (len(track.edges) - 1)
    recent = formed[edges] - np.interp(time - window, disk.time, formed)
    return {
        "sigma_diffuse": phases[:, DIFFUSE],
        "sigma_clouds": phases[:, CLOUDS],
        "sigma_stars": disk.stellar_mass[edges] / ring.area,
        "sigma_sfr": recent / window / ring.area,
        "log_OH": solar.log_epsilon(composition, "O"),
        "log_CH": solar.log_epsilon(composition, "C"),
        "Fe_H": solar.bracket(composition, FE),
        "O_Fe": solar.bracket(composition, OXYGEN, FE),
        "log_NH": solar.log_epsilon(composition, "N"),
        "sigma_gas": phases[:, DIFFUSE] + phases[:, CLOUDS],
        "sigma_halo_gas": phases[:, HALO],
        "sigma_halo_stars": track.halo_stars[edges] / ring.area,
    } | (solar.brackets(composition) if solar.elements else {})


def profile(rings: list[Ring], states: list[dict[str, Floats]], row: int) -> dict[str, Floats]:
    """One row of each ring's state, by radius."""
    columns = {name: np.array([ring[name][row] for ring in states]) for name in states[0]}
    return {"radius": np.array([ring.radius for ring in rings]), **columns}


def as_table(columns: dict[str, Floats]) -> Table:
    return Table(columns, units={name: unit for name, unit in _UNITS.items() if name in columns})


def history(ring: Ring, track: RingTrack, solar: SolarScale) -> Table:
    table = zones.history(track.disk, track.edges, solar.mixture(0.0), solar)
    table.remove_column("outflow_rate")
    table.update(as_table(state(ring, track, solar, slice(None))))
    table.meta["radius_kpc"] = ring.radius
    return table


def stellar_o_fe(track: RingTrack, solar: SolarScale) -> Floats:
    """[O/Fe] of the stars that form in each of the run's steps."""
    formed = track.disk.flows[:, FORMED, None] * track.disk.born
    return solar.bracket(np.add.reduceat(formed, track.edges[:-1]), OXYGEN, FE)


def gradient(radius: Floats, log_oh: Floats) -> float:
    """The least-squares slope in dex/kpc, over the rings that have oxygen."""
    known = np.isfinite(log_oh)
    return float(np.polyfit(radius[known], log_oh[known], 1)[0]) if known.sum() > 1 else np.nan


def in_dex(name: str, values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log10(values) if name.startswith("sigma_") else np.asarray(values)


def rms(name: str, values: Floats, expected: Floats) -> float:
    """In dex. A ring that only one of the two has left empty makes it infinite."""
    first, second = in_dex(name, values), in_dex(name, expected)
    return float(np.sqrt(np.mean(np.subtract(first, second, out=np.zeros(len(first)), where=first != second) ** 2)))


def scores(model: dict[str, Floats], observed: Table) -> dict[str, float]:
    """Model minus observed in dex (mean and rms), and χ² per point, at the observed radii that the rings span."""
    radius, results = model["radius"], {}
    half_width = (radius[1] - radius[0]) / 2 if len(radius) > 1 else 0.5
    inside = (observed["radius"] >= radius[0] - half_width) & (observed["radius"] <= radius[-1] + half_width)
    for name in (name for name in observed.colnames if f"{name}_err" in observed.colnames):
        with np.errstate(invalid="ignore"):
            expected = np.interp(observed["radius"], radius, in_dex(name, model[name]))
        residual = np.asarray(expected - in_dex(name, np.asarray(observed[name])))
        used = inside & np.isfinite(residual)
        if used.any():
            results[f"observed_{name}_offset"] = float(residual[used].mean())
            results[f"observed_{name}_rms"] = float(np.sqrt(np.mean(residual[used] ** 2)))
        if (used := used & (observed[f"{name}_err"] > 0)).any():
            results[f"observed_{name}_chi2"] = float(np.mean((residual[used] / observed[f"{name}_err"][used]) ** 2))
    return results
