"""The mixtures that galaxies make: the gas of a range of zone models, through time."""

from functools import cache
from typing import Any

import numpy as np

from gce.arrays import Floats
from gce.models.one_zone import run_one_zone
from gce.settings.zones import OneZoneSettings
from gce.species import SPECIES, metallicity

_GALAXIES_PER_IMF = 16
_TIMES = 40


@cache
def model_mixtures(seed: int = 0) -> Floats:
    """[mixture, species] from open galaxies with the paper's yields, from starbursts to dwarfs. Z is above 1e-5."""
    random, parts = np.random.default_rng(seed), []
    for imf in np.repeat(["chabrier", "salpeter", "ferrini"], _GALAXIES_PER_IMF):
        infall, depletion, loading = (10.0 ** random.uniform([-0.3, -0.5, -1.0], [1.2, 1.2, 1.0])).tolist()
        galaxy: dict[str, Any] = {
            "inflow": {"timescale": infall},
            "star_formation": {"depletion_time": depletion},
            "outflow": {"mass_loading": loading},
        }
        history = run_one_zone(
            OneZoneSettings.parse({"imf": str(imf), "method": "continuous", "steps": 500} | galaxy)
        ).history
        rows = np.unique(np.rint(500 ** random.uniform(0.2, 1.0, _TIMES)).astype(int))
        parts.append(np.column_stack([history[f"X_{name}"][rows] for name in SPECIES]))
    mixtures = np.concatenate(parts)
    return mixtures[metallicity(mixtures) > 1e-5]
