"""A galaxy's profiles in the plane of its disk, under the names of `gce disk`'s rings."""

import numpy as np

from gce.analysis.finder import Galaxy
from gce.analysis.morphology import Frame
from gce.analysis.physical import Physical
from gce.arrays import Floats
from gce.cosmo.units import GRAVITY, MASS_MSUN
from gce.stars.solar import SolarScale

UNITS = {
    **dict.fromkeys(("sigma_gas", "sigma_stars"), "Msun/pc2"),
    "sigma_sfr": "Msun/(pc2 Gyr)",
    **dict.fromkeys(("v_gas", "v_stars", "v_circular"), "km/s"),
}
_SLAB = 0.25  # of the galaxy's extent: gas further from the plane is the halo's


def rings(galaxy: Galaxy, physical: Physical, solar: SolarScale) -> dict[str, Floats]:
    """Abundances are of the star-forming gas. The circular speed is √(GM/r) of all matter, without softening."""
    gas, frame = galaxy.gas, galaxy.frame
    edges = np.linspace(0, galaxy.extent, int(np.clip(np.sqrt(len(galaxy.mass) + len(gas.mass)) / 2, 4, 24)) + 1)
    middles, areas = (edges[1:] + edges[:-1]) / 2, 1e6 * np.pi * np.diff(edges**2)
    (star_radii, _), (gas_radii, heights) = frame.place(galaxy.offset), frame.place(gas.offset)
    gas_radii[np.abs(heights) > _SLAB * galaxy.extent] = np.inf

    def summed(radii: Floats, values: Floats) -> Floats:
        return np.bincount(np.digitize(radii, edges) - 1, values, len(edges))[:-1].astype(float)

    def mean(radii: Floats, values: Floats, weights: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return summed(radii, values * weights) / summed(radii, weights)

    composition = np.column_stack([mean(gas_radii, part, gas.weight) for part in gas.composition.T])
    distances = np.linalg.norm(physical.offsets(slice(None), galaxy.centre), axis=1)
    enclosed = np.cumsum(np.histogram(distances, np.append(0, middles), weights=physical.masses)[0])
    return {
        "radius": middles,
        "sigma_gas": summed(gas_radii, gas.mass) / areas,
        "sigma_stars": summed(star_radii, galaxy.mass) / areas,
        "sigma_sfr": 1e9 * (summed(gas_radii, gas.sfr) if physical.snapshot.sfr is not None else np.nan) / areas,
        **solar.brackets(composition),
        "log_OH": solar.log_epsilon(composition, "O"),
        "v_gas": mean(gas_radii, _rotation(frame, gas.offset, gas.velocity), gas.mass),
        "v_stars": mean(star_radii, _rotation(frame, galaxy.offset, galaxy.velocity), galaxy.mass),
        "v_circular": np.sqrt(GRAVITY / MASS_MSUN * enclosed / middles),
    }


def _rotation(frame: Frame, offsets: Floats, velocities: Floats) -> Floats:
    momenta = np.cross(offsets, velocities - frame.velocity) @ frame.axes[2]
    return np.asarray(momenta / np.maximum(frame.place(offsets)[0], 1e-12))
