"""The mass and metallicity in a file's name, for files that do not state them inside."""

import re
from pathlib import Path

import numpy as np

from gce.inputs.yield_files.listing import Listing

# As in m1p5z3m3_060: 1.5 Msun, Z = 3e-3, and 60 km/s.
_FRUITY = re.compile(r"m(\d+)p(\d+)z(?:sun|(\d)m(\d))_([0-9A-Za-z]+)")
_FRUITY_SUN = 0.014
_MASS = re.compile(r"(?<![a-z])m[=_]?(\d+(?:[.p]\d+)?)", re.I)
_Z = re.compile(r"(?:(?<![a-z])z[=_]?|^)(0[.p]\d+|\d(?:\.\d+)?e-\d+|0(?![\d.p]))", re.I)


def complete_from_name(listing: Listing, path: Path, *, with_z: bool) -> None:
    found: dict[str, float] = {}
    if parts := _FRUITY.search(path.name):
        found = {"mass": float(f"{parts[1]}.{parts[2]}")}
        found["Z"] = float(f"{parts[3]}e-{parts[4]}") if parts[3] else _FRUITY_SUN
        listing.labels = np.full(len(listing), f"v{int(parts[5])}" if parts[5].isdecimal() else parts[5], object)
        if found["Z"] < 1e-3:
            listing.assume("below Z = 0.001, FRUITY's stars are born α-enhanced, which the files do not say")
    else:
        for name, pattern in (("mass", _MASS), ("Z", _Z)):
            if parts := pattern.search(path.name):
                found[name] = float(parts[1].lower().replace("p", "."))
    for name, value in found.items():
        if name not in listing.values and (with_z if name == "Z" else len(listing) == 1):
            listing.values[name] = np.full(len(listing), value)
            listing.assume(f"{name} is read from the file's name")
