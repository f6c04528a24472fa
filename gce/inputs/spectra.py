"""The linear power spectrum of a simulation: a formula, or a user's table."""

from pathlib import Path

import numpy as np

from gce.cosmo import spectrum
from gce.io.reader import read_sheet
from gce.io.sheet import by_aliases
from gce.settings.cosmo import CosmoSettings


def linear_spectrum(settings: CosmoSettings) -> spectrum.Spectrum:
    cosmology, initial = settings.cosmology, settings.initial_conditions
    if initial.power_spectrum == "eisenstein-hu":
        return spectrum.normalised(
            spectrum.eisenstein_hu(cosmology.h, cosmology.omega_m, cosmology.omega_b, cosmology.n_s), cosmology.sigma8
        )
    sheet = read_sheet(Path(initial.power_spectrum), by_aliases(k="kh", P="pk power"))
    sheet.column("P").unit = None  # the scale is set by sigma8
    per_mpc = (sheet.column("k").unit or "").replace(" ", "") in ("1/Mpc", "Mpc-1", "Mpc^-1")
    if per_mpc or (sheet.column("k").unit or "").replace(" ", "") == "h/Mpc":
        sheet.column("k").unit = None
    k, power = sheet.numbers("k") / (cosmology.h if per_mpc else 1.0), sheet.numbers("P")
    sheet.require((k > 0) & (power > 0), "k and P must be positive, not logarithms")
    rows = sheet.increasing(k, "k")
    # σ8 needs the first range, and the box the second.
    low, high = min(0.01, 2 * np.pi / initial.box_size), max(2.0, np.pi * initial.n / initial.box_size)
    if k.min() > low or k.max() < high:
        raise sheet.error(
            f"covers k = {k.min():.3g} to {k.max():.3g} h/Mpc, but this run needs {low:.3g} to {high:.3g}"
        )
    return spectrum.normalised(spectrum.tabulated(k[rows], power[rows]), cosmology.sigma8)
