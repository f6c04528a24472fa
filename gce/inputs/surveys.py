"""The bundled samples of observed stars."""

import numpy as np
from astropy.table import Table

from gce.inputs.solar import load_solar
from gce.io.ecsv import bundled
from gce.settings.bundled import SAMPLES
from gce.species import H
from gce.stars.solar import SolarScale

# The samples behind the figure of the α elements.
SURVEYS = {name: SAMPLES[name] for name in ("bensby14", "ramirez13")}
# A survey's Sun, in dex above Asplund et al. (2009), where it states another.
_SOLAR_OFFSETS = {"ramirez13": {"O": 8.64 - 8.69, "Fe": 7.45 - 7.50}}


def survey(name: str, solar: SolarScale) -> Table:
    """A bundled sample, with its [Fe/H] and [X/Fe] moved from its own Sun to the scale `solar`."""
    stars, own_sun = bundled(f"observations/{name}").copy(), load_solar("asplund09")

    def shift(element: str) -> float:
        offset = _SOLAR_OFFSETS.get(name, {}).get(element, 0.0)
        return float(np.log10(_per_hydrogen(own_sun, element) / _per_hydrogen(solar, element))) + offset

    for column in stars.colnames:
        element, _, below = column.partition("_")
        if below in ("H", "Fe"):
            stars[column] += shift(element) - (shift("Fe") if below == "Fe" else 0.0)
    return stars


def _per_hydrogen(sun: SolarScale, element: str) -> float:
    return float(sun.whole(element) / sun.fractions[H])
