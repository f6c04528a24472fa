"""The model commands by name, with where to find their parts. Nothing is imported until it is needed."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from gce.errors import InputError, suggest

if TYPE_CHECKING:
    from gce.settings.base import Settings


class _Parts(NamedTuple):
    settings: str
    run: str
    figures: str


_COMMANDS = {
    "ssp": _Parts("zones:SspSettings", "zones.ssp:run_ssp", "ssp:FIGURES"),
    "closed-box": _Parts("zones:ClosedBoxSettings", "zones.one_zone:run_closed_box", "zones:CLOSED_BOX"),
    "one-zone": _Parts("zones:OneZoneSettings", "zones.one_zone:run_one_zone", "zones:ONE_ZONE"),
    "multizone": _Parts("multizone:MultizoneSettings", "disk.multizone:run_multizone", "multizone:FIGURES"),
    "cooling": _Parts("gas:CoolingSettings", "gas.cooling:run_cooling", "gas:COOLING"),
    "cooling-fit": _Parts("gas:CoolingFitSettings", "gas.cooling_fit:run_cooling_fit", "gas:COOLING_FIT"),
    "diffusion-box": _Parts("gas:DiffusionBoxSettings", "gas.diffusion_box:run_diffusion_box", "gas:DIFFUSION"),
    "cosmo": _Parts("cosmo:CosmoSettings", "cosmo.run:run_cosmo", "cosmo:FIGURES"),
    "galaxies": _Parts("galaxies:GalaxySettings", "cosmo.galaxies:run_galaxies", "galaxies:FIGURES"),
    "sweep": _Parts("sweep:SweepSettings", "sweep.run:run_sweep", "sweep:FIGURES"),
}
COMMANDS = tuple(_COMMANDS)


def settings_class(command: str) -> "type[Settings]":
    return _find("settings", _parts(command).settings)


def runner(command: str) -> Any:
    """The function that takes the command's settings and a progress callback, and returns a Result."""
    return _find("models", _parts(command).run)


def figures(command: str) -> Any:
    """By name, the functions that draw a Result into a Figure; one that returns False has nothing to draw."""
    return _find("plots", _parts(command).figures)


def _parts(command: str) -> _Parts:
    if not isinstance(command, str) or command not in _COMMANDS:
        raise InputError(f"unknown name {command!r}; {suggest(str(command), COMMANDS)}", "command")
    return _COMMANDS[command]


def _find(package: str, target: str) -> Any:
    module, _, name = target.partition(":")
    return getattr(import_module(f"gce.{package}.{module}"), name)
