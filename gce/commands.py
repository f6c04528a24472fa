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
    comparison: str = ""  # for a command that can be fitted


_ZONE = "models.zone_comparison:ZoneComparison"
_DISK = "models.disk_comparison:DiskComparison"
_COMMANDS = {
    "ssp": _Parts("zones:SspSettings", "models.ssp:run_ssp", "ssp:FIGURES"),
    "closed-box": _Parts("zones:ClosedBoxSettings", "models.one_zone:run_closed_box", "zones:CLOSED_BOX", _ZONE),
    "one-zone": _Parts("zones:OneZoneSettings", "models.one_zone:run_one_zone", "zones:ONE_ZONE", _ZONE),
    "multizone": _Parts("multizone:MultizoneSettings", "models.multizone:run_multizone", "multizone:FIGURES"),
    "disk": _Parts("disk:DiskSettings", "models.disk:run_disk", "disk_observed:FIGURES", _DISK),
    "cooling": _Parts("cooling_commands:CoolingSettings", "models.cooling_curves:run", "cooling_commands:CURVES"),
    "cooling-fit": _Parts("cooling_commands:CoolingFitSettings", "models.cooling_fit:run", "cooling_commands:FIT"),
    "diffusion-box": _Parts("diffusion_box:DiffusionBoxSettings", "models.diffusion_box:run", "diffusion_box:FIGURES"),
    "cosmo": _Parts("cosmo:CosmoSettings", "models.cosmo:run_cosmo", "cosmo:FIGURES"),
    "galaxies": _Parts("galaxies:GalaxySettings", "models.galaxies:run_galaxies", "galaxies:FIGURES"),
    "sweep": _Parts("sweep:SweepSettings", "studies.sweep:run_sweep", "sweep:FIGURES"),
    "fit": _Parts("fit:FitSettings", "studies.fit:run_fit", "fit:FIGURES"),
}
COMMANDS = tuple(_COMMANDS)
FITTED = tuple(name for name, parts in _COMMANDS.items() if parts.comparison)


def settings_class(command: str) -> "type[Settings]":
    return _find("settings." + _parts(command).settings)


def runner(command: str) -> Any:
    """The function that takes the command's settings and a progress callback, and returns a Result."""
    return _find(_parts(command).run)


def figures(command: str) -> Any:
    """By name, the functions that draw a Result into a Figure; one that returns False has nothing to draw."""
    return _find("plots." + _parts(command).figures)


def comparison(command: str) -> Any:
    """The class that compares the command's models with data, as `gce/analysis/comparison.py` describes."""
    return _find(_parts(command).comparison)


def plotter() -> Any:
    """What shows and saves figures. It is found by name, like them, since figures lie above the Result."""
    return import_module("gce.plots.output")


def _parts(command: str) -> _Parts:
    if not isinstance(command, str) or command not in _COMMANDS:
        raise InputError(f"unknown name {command!r}; {suggest(str(command), COMMANDS)}", "command")
    return _COMMANDS[command]


def _find(target: str) -> Any:
    module, _, name = target.partition(":")
    return getattr(import_module(f"gce.{module}"), name)
