"""Stellar mass against halo mass: the one relation on which feedback is calibrated."""

from itertools import pairwise

import numpy as np
from astropy.table import Table

from gce.arrays import Floats

RANGE = (11.0, 12.0)  # log M200
BINS = list(pairwise((11.0, 11.3, 11.6, 12.0)))


def offsets(haloes: Table, relation: Floats, low: float, high: float) -> Floats:
    """log M★ less Behroozi's at the same virial mass, for every halo in a range of log M200; -inf without stars."""
    chosen = haloes[(haloes["m200"] >= 10**low) & (haloes["m200"] < 10**high)]
    with np.errstate(divide="ignore"):
        measured = np.log10(np.asarray(chosen["stellar_mass"]) / np.asarray(chosen["m_vir"]))
    return np.asarray(measured - np.interp(np.log10(chosen["m_vir"]), *relation[:2]))


def print_offsets(samples: dict[str, Table], relation: Floats) -> None:
    print("Stellar mass less Behroozi et al. (2013), in dex, by log M200")
    for name, haloes in samples.items():
        print(name)
        for low, high in (RANGE, *BINS, (10.5, 11.0), (12.0, 13.5)):
            if len(values := offsets(haloes, relation, low, high)):
                lower, upper = np.percentile(values, [16, 84], method="nearest")
                spread = f"{lower:+.2f} to {upper:+.2f}; {len(values)} haloes, {np.isinf(values).sum()} without stars"
                print(f"  {low:.1f} to {high:.1f}: median {np.median(values):+.2f} ({spread})")
