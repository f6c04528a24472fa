"""How fast and how heavy a supernova-driven wind is (Pillepich et al. 2018). Speeds are physical, in km/s."""

from typing import NamedTuple

from gce.arrays import Floats
from gce.chemistry.ejecta import locate_metallicity, metal_total
from gce.constants import SOLAR_MASS
from gce.cosmo.units import ENERGY_CGS
from gce.machine.compiled import inlined
from gce.stars.response import SNII_COUNT, Response

_SUPERNOVA = 1e51 / SOLAR_MASS / ENERGY_CGS  # one for each Msun, in km²/s²
_PIVOT_METALLICITY = 0.002


class WindModel(NamedTuple):
    energy: float  # of a supernova in metal-free gas, in 1e51 erg
    enriched_share: float  # of that, in metal-rich gas
    thermal_share: float
    speed_factor: float
    min_speed: float
    metal_loading: float
    landing_density: float  # g/cm³
    longest_flight: float  # Hubble times


@inlined
def wind_speed(model: WindModel, dispersion: float, expansion: float) -> float:
    """v = max[κ σ (H₀/H)^⅓, v_min], for the dark matter's dispersion along one axis. `expansion` is H/H₀."""
    return float(max(model.speed_factor * dispersion / expansion ** (1 / 3), model.min_speed))


@inlined
def kinetic_budget(model: WindModel, response: Response, composition: Floats) -> float:
    """η v², where η is the mass launched for each unit of stars formed: 2 (1 - τ) e.

    e = ē [f + (1 - f)/(1 + (Z/0.002)²)] N 1e51 erg, and N counts the core collapses of stars born from this gas.
    """
    (node, up), counts = locate_metallicity(response, composition), response.outputs.made
    supernovae = (1.0 - up) * counts[node, -1, SNII_COUNT] + up * counts[node + 1, -1, SNII_COUNT]
    poor = 1.0 / (1.0 + (metal_total(composition) / _PIVOT_METALLICITY) ** 2)
    energy = model.energy * (model.enriched_share + (1.0 - model.enriched_share) * poor) * supernovae * _SUPERNOVA
    return float(2.0 * (1.0 - model.thermal_share) * energy)
