"""Galactic chemical evolution after Martínez-Serrano, Serna, Domínguez-Tenreiro & Mollá (2008).

The names in `__all__` are the public API; the modules behind them may change. Each is imported on first
use, so that `gce --help` does not wait for NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gce.errors import GceWarning, InputError, RunError
from gce.version import VERSION as __version__

if TYPE_CHECKING:
    from gce.api.cooling_model import Cooling
    from gce.api.functions import (
        closed_box,
        cooling_curves,
        cooling_fit,
        diffusion_box,
        disk,
        fit,
        galaxies,
        log_likelihood,
        multizone,
        one_zone,
        run,
        simulate,
        ssp,
        sweep,
    )
    from gce.api.population import Population
    from gce.api.sun import solar_abundances
    from gce.machine.threads import set_threads
    from gce.result import Result, load
    from gce.species import SPECIES

__all__ = [
    "SPECIES",
    "Cooling",
    "GceWarning",
    "InputError",
    "Population",
    "Result",
    "RunError",
    "__version__",
    "closed_box",
    "cooling_curves",
    "cooling_fit",
    "diffusion_box",
    "disk",
    "fit",
    "galaxies",
    "load",
    "log_likelihood",
    "multizone",
    "one_zone",
    "run",
    "set_threads",
    "simulate",
    "solar_abundances",
    "ssp",
    "sweep",
]
_HOMES = {"SPECIES": "species", "Result": "result", "load": "result", "set_threads": "machine.threads"}
_HOMES |= {"Cooling": "api.cooling_model", "Population": "api.population", "solar_abundances": "api.sun"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'gce' has no attribute {name!r}")
    return getattr(import_module(f"gce.{_HOMES.get(name, 'api.functions')}"), name)


def __dir__() -> list[str]:
    return __all__
