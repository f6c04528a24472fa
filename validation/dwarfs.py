"""The fits of Johnson et al. (2023), in their conventions."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.inputs.solar import load_solar

FEW_STEPS = 20  # on which gce's likelihood is still more accurate than VICE's on 500
NOW = 13.2  # Gyr since the infall began
SUN = {"O": 0.00572, "Fe": 0.00129}
SYMBOLS = ("τ_in", "η", "τ★", "duration", "Fe of SN II", "Fe of SN Ia")
FLAT = {
    "inflow.timescale": {"start": 0.1, "stop": 100.0},
    "outflow.mass_loading": {"start": 0.0, "stop": 100.0},
    "star_formation.depletion_time": {"start": 1.0, "stop": 100.0},
    "stripping_time": {"start": 0.5, "stop": NOW},
    "constant_yields.snii.Fe": {"start": 2e-4, "stop": 3e-3},
    "constant_yields.snia.Fe": {"start": 2e-4, "stop": 3e-3},
}
# VICE quotes the yield of the SN Ia of 15 Gyr, and gce of 13.8.
SNIA_SHARE = (1 - (13.8 / 0.15) ** -0.1) / (1 - (15.0 / 0.15) ** -0.1)
TO_GCE = np.array([1, 1, 1, 1, 1, SNIA_SHARE])
# Their medians, and the errors below and above.
PUBLISHED = {
    "GSE": ([1.01, 8.84, 16.1, 5.40, 7.78e-4, 1.23e-3], *[[0.13, 0.86, 1.3, 0.32, 0.38e-4, 0.11e-3]] * 2),
    "Wukong": ([3.08, 48.0, 45.0, 3.36], [1.16, 4.9, 7.3, 0.5], [3.19, 4.9, 7.3, 0.5]),
    "Their mock": ([1.85, 9.91, 14.1, 9.5, 8.3e-4, 1.04e-3], *[[0.11, 0.29, 0.8, 0.6, 0.2e-4, 0.05e-3]] * 2),
}
GSE: Floats = TO_GCE * PUBLISHED["GSE"][0]


def their_base() -> dict[str, Any]:
    """[X/H] without hydrogen, weights that follow star formation, and zero points that lead to their Sun."""
    sun = load_solar("asplund09")
    shift = {name: math.log10(sun.whole(name) / SUN[name]) for name in SUN}
    return {
        "preset": "dwarf", "start": 0.0, "time": NOW, "survey.hydrogen": "solar", "survey.tracer": "formed",
        "survey.zero_points": {"Fe_H": shift["Fe"], "O_Fe": shift["O"] - shift["Fe"]},
    }  # fmt: skip


def gse_without_the_youngest(stars: Path, scratch: Path) -> Path:
    table = Table.read(stars / "dwarf_h3_gse.csv")
    table.remove_rows(np.argsort(table["log_age"].filled(np.inf))[:2])
    table.write(scratch / "GSE.csv")
    return scratch / "GSE.csv"


def vice_model(values: Floats, steps: int, scratch: Path) -> Any:
    """A function that runs VICE's model, for free values in gce's convention."""
    import vice

    infall, loading, depletion, duration, prompt, delayed = map(float, values / TO_GCE)
    for element, yields in (("o", (0.01, 0.0)), ("fe", (prompt, delayed))):
        vice.yields.ccsne.settings[element], vice.yields.sneia.settings[element] = yields
        vice.yields.agb.settings[element] = "cristallo11"
    zone = vice.singlezone(
        name=str(scratch / "dwarf"), elements=["fe", "o"], mode="ifr", func=lambda t: math.exp(-t / infall), Mg0=0,
        eta=loading, tau_star=depletion, recycling=0.4, RIa="plaw", delay=0.15, dt=duration / steps,
    )  # fmt: skip
    # This leaves out AGB stars as a yield of zero would, without the cost of calling Python.
    zone.entrainment.agb["fe"] = zone.entrainment.agb["o"] = 0
    return lambda: zone.run(np.linspace(0, duration, steps + 1), overwrite=True, capture=True)
