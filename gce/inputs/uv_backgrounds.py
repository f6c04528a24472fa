"""UV backgrounds: the bundled one, or a user's TREECOOL file."""

import math
from pathlib import Path

import numpy as np

from gce.cooling.ultraviolet import Ultraviolet
from gce.errors import InputError
from gce.io.ecsv import bundled_path
from gce.io.reader import read_sheet
from gce.io.sheet import by_aliases
from gce.settings.cosmo import UV_BACKGROUNDS, CosmoSettings

_IONS = ("HI", "HeI", "HeII")
UNITS = {"log_1_plus_z": None} | {f"gamma_{ion}": "1/s" for ion in _IONS} | {f"heating_{ion}": "erg/s" for ion in _IONS}
_WANTED = (
    "A TREECOOL file has seven columns: log10(1 + z), the photo-ionisation rates of H I, He I and He II in 1/s, and "
    f"their photo-heating rates in erg/s. A header, if any, names them {', '.join(UNITS)}"
)


def ultraviolet_for(settings: CosmoSettings) -> Ultraviolet | None:
    cooling = settings.cooling
    if cooling.background == "none":
        return None
    background = load_background(
        cooling.background, cooling.self_shielding, None if settings.expansion else cooling.background_redshift
    )
    needed = min(settings.output.redshifts) if settings.expansion else cooling.background_redshift
    if background.log_stretch[0] > math.log10(1 + needed) + 1e-4:
        latest = 10 ** background.log_stretch[0] - 1
        raise InputError(f"has no rates below z = {latest:.4g}, but the run needs z = {needed:g}", "cooling.background")
    return background


def load_background(name: str, self_shielding: bool = True, held_at: float | None = None) -> Ultraviolet:
    path = bundled_path(f"ultraviolet/{name}") if name in UV_BACKGROUNDS else Path(name)
    sheet = read_sheet(path, by_aliases(**dict.fromkeys(UNITS, "")), wanted=_WANTED, bare=list(UNITS))
    log_stretch, *columns = (sheet.numbers(column, unit) for column, unit in UNITS.items())
    rates = np.column_stack(columns)
    ionising, heating = rates[:, :3], rates[:, 3:]
    sheet.require((log_stretch >= 0) & (log_stretch <= 3), "the first column is log10(1 + z), from 0 to 3")
    sheet.require((rates >= 0).all(axis=1), "rates cannot be negative, and are not logarithms")
    sheet.require((ionising < 1e-6).all(axis=1), "photo-ionisation rates are in 1/s, and must be below 1e-6")
    sheet.require((heating < 1e-16).all(axis=1), "photo-heating rates are in erg/s, and must be below 1e-16")
    sheet.require(((ionising > 0) | (heating == 0)).all(axis=1), "an ion is heated but not ionised")
    if len(rows := sheet.increasing(log_stretch, "log10(1 + z)")) < 2:
        raise sheet.error("needs at least two redshifts")
    return Ultraviolet(log_stretch[rows], rates[rows], self_shielding, held_at)
