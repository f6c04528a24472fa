"""The bundled samples of observed stars."""

from astropy.table import Table

from gce.inputs.solar import load_solar
from gce.io.ecsv import bundled
from gce.species import FE, OXYGEN, SPECIES
from gce.stars.solar import SolarScale

SURVEYS = {"bensby14": "Bensby et al. 2014", "ramirez13": "Ramírez et al. 2013"}
# Each survey's Sun, in dex above Asplund et al. (2009).
_SOLAR_OFFSETS = {"bensby14": {}, "ramirez13": {OXYGEN: 8.64 - 8.69, FE: 7.45 - 7.50}}


def survey(name: str, solar: SolarScale) -> Table:
    """A bundled survey's [Fe/H] and [X/Fe], moved from its own Sun to the scale `solar`."""
    stars, own_sun = bundled(f"observations/{name}").copy(), load_solar("asplund09").fractions

    def shift(species: int) -> float:
        return float(solar.bracket(own_sun, species)) + _SOLAR_OFFSETS[name].get(species, 0.0)

    for column in stars.colnames:
        element = SPECIES.index(column.partition("_")[0])
        stars[column] += shift(element) - (0.0 if element == FE else shift(FE))
    return stars
