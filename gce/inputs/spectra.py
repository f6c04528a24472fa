"""The linear power spectrum of a simulation: a formula, or a user's table."""

import re
from pathlib import Path

import numpy as np

from gce.arrays import Floats
from gce.cosmo import spectrum
from gce.io.reader import read_sheet
from gce.io.sheet import Sheet, by_aliases
from gce.settings.cosmo import CosmoSettings


def linear_spectrum(settings: CosmoSettings) -> spectrum.Spectrum:
    cosmology, initial = settings.cosmology, settings.initial_conditions
    if initial.power_spectrum == "eisenstein-hu":
        return spectrum.normalised(
            spectrum.eisenstein_hu(cosmology.h, cosmology.omega_m, cosmology.omega_b, cosmology.n_s), cosmology.sigma8
        )
    sheet, k, power = read_spectrum(Path(initial.power_spectrum), cosmology.h)
    # σ8 needs the first range, to 0.2%, and the box the second.
    side = initial.n * (settings.zoom.refinement or 1)
    low, high = min(0.01, 2 * np.pi / initial.box_size), max(1.0, np.pi * side / initial.box_size)
    if k.min() > low or k.max() < high:
        raise sheet.error(
            f"covers k = {k.min():.3g} to {k.max():.3g} h/Mpc, but this run needs {low:.3g} to {high:.3g}; "
            "raise P_k_max_h/Mpc in CLASS, or transfer_kmax in CAMB"
        )
    return spectrum.normalised(spectrum.tabulated(k, power), cosmology.sigma8)


def read_spectrum(path: Path, h: float) -> tuple[Sheet, Floats, Floats]:
    """Rising k in h/Mpc, and P on any scale. Two columns without a header are k and P, as CAMB writes them."""
    sheet = read_sheet(path, by_aliases(k="kh", P="pk power plin"), bare=("k", "P"))
    sheet.column("P").unit = "Mpc3"  # the scale is set by sigma8
    waves = sheet.column("k")
    unit, has_h = re.subn(r"^h\s*(?=/)|^h[\s.*]+(?=[a-z])", "", waves.unit or "h/Mpc", flags=re.I)
    waves.unit = unit
    k, power = sheet.numbers("k", "1/Mpc") / (1.0 if has_h else h), sheet.numbers("P", "Mpc3")
    sheet.require((k > 0) & (power > 0), "k and P must be positive, not logarithms")
    rows = sheet.increasing(k, "k")
    return sheet, k[rows], power[rows]
