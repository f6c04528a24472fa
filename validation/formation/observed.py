"""The observed relations, on a Chabrier IMF, and a sample's distances from them."""

from pathlib import Path

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from validation.formation.sample import Sample

STELLAR_RANGE = (1e9, 2e10)  # Msun
_KROUPA = 0.04  # dex heavier
_NEAR_REDSHIFT = 0.3
_PROJECTED = 0.75  # a spheroid's half-mass radius on the sky, over that in space


class Observed:
    """Each relation's rows are x, y, and the lower and upper ends of its range."""

    def __init__(self, reference: Path) -> None:
        def read(name: str) -> Floats:
            return np.loadtxt(reference / "galaxies" / name, unpack=True, encoding="utf-8")

        def around(x: Floats, y: Floats, below: Floats | float, above: Floats | float) -> Floats:
            return np.array([x, y, y - below, y + above])

        self.efficiency = around(*read("smhm_Behroozi_2013_z0p1.txt")[[0, 1, 3, 2]])
        self.oxygen = around(*read("mzr_gas_Curti2020.txt")[[0, 1, 2, 2]])
        self.sizes = around(*read("size_Hardwick2022.txt")[[1, 4, 5, 5]])
        mass, *metals = read("mzr_star_Gallazzi_2005_ascii.txt")
        supergiants = read("mzr_star_Kudritzki_2016.txt")
        self.metals = {  # log Z
            "Gallazzi et al. 2005": np.array([mass - _KROUPA, *np.add(metals, np.log10(0.02))]),
            "Kudritzki et al. 2016": around(supergiants[0], supergiants[1] + np.log10(0.0142), 0.0, 0.0),
        }
        self.temperatures = {  # in 1e4 K
            "Walther et al. 2019": read("igm_T0_walther_et_al_2019.dat"),
            "Schaye et al. 2000": read("igm_T0_schaye_et_al_2000.dat")[[0, 3, 4, 5]],
        }
        scale, rate = read("csfh_Behroozi2019_csfrs.dat")[[0, 7]]
        self.star_formation = np.array([1 / scale - 1, rate])[:, ::-1]
        self.mass_function = read("gsmf_Baldry2012.txt")  # log mass, half width, per dex and Mpc³, error

    def star_formation_offset(self, sample: Sample, early: float, late: float) -> float:
        """In dex, of the means over that time."""
        redshifts = np.linspace(early, late, 200)
        times = sample.times(redshifts)
        mean = np.trapezoid(np.interp(redshifts, *self.star_formation), times) / np.ptp(times)
        with np.errstate(divide="ignore"):
            return float(np.log10(sample.star_formation(early, late) / mean))

    def temperature_offset(self, sample: Sample, source: str, redshift: float) -> float:
        """As a share of the mean of the measurements near that redshift."""
        redshifts, values = self.temperatures[source][:2]
        mean = 1e4 * values[np.abs(redshifts - redshift) < _NEAR_REDSHIFT].mean()
        return float(sample.temperatures.get(redshift, np.nan) / mean - 1)

    def density_above(self, mass: float) -> float:
        """Galaxies per Mpc³."""
        middle, half, density, _ = self.mass_function
        return float(density @ np.clip(middle + half - np.log10(mass), 0, 2 * half))


def quantity(galaxies: Table, name: str) -> Floats:
    """`oxygen`, `metals` or `size`, as the observed relations have it."""
    if name == "oxygen":
        return np.asarray(galaxies["log_OH_gas"], float)
    sizes = np.where(galaxies["shape"] == "disk", 1.0, _PROJECTED) * galaxies["half_mass_radius"]
    with np.errstate(divide="ignore"):
        return np.log10(np.asarray(galaxies["Z"] if name == "metals" else sizes))


def in_range(galaxies: Table) -> Table:
    return galaxies[(galaxies["stellar_mass"] >= STELLAR_RANGE[0]) & (galaxies["stellar_mass"] <= STELLAR_RANGE[1])]


def median_offset(sample: Sample, name: str, relation: Floats) -> float:
    """Over the galaxies in the range of stellar mass that have the quantity."""
    galaxies = in_range(sample.galaxies)
    return median(quantity(galaxies, name) - np.interp(np.log10(galaxies["stellar_mass"]), *relation[:2]))


def median(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan
