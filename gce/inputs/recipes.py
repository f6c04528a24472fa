"""Which tables a population's settings name, and what a calibrated set adds to the settings that are unset."""

import tomllib
from functools import cache
from typing import Any, TypeVar

from gce.errors import InputError
from gce.io.ecsv import BUNDLED
from gce.settings.bundled import YIELD_SETS
from gce.settings.population import CALIBRATED_SETS, ROTATING_SETS, PopulationSettings, YieldScale
from gce.stars.response import CHANNELS

P = TypeVar("P", bound=PopulationSettings)
SPEEDS = (0, 150, 300)
DEFAULT_SUB_CHANDRASEKHAR = "gronow-m10-05"


@cache
def calibration(name: str) -> dict[str, Any]:
    """A calibrated set is a config of published tables and corrections to them."""
    return tomllib.loads((BUNDLED / "calibrated" / f"{name}.toml").read_text(encoding="utf-8"))


def completed(settings: P) -> P:
    """With a calibrated set's values for what is unset. Its factors apply as long as its tables do."""
    if settings.yields not in CALIBRATED_SETS:
        return settings
    own = calibration(settings.yields)
    factors = {}
    for channel in YieldScale.model_fields:
        if channel == "r_process":
            is_own = settings.r_process.pattern in (None, own["r_process"]["pattern"])
        else:
            is_own = getattr(settings, table := f"{channel.partition('_')[0]}_yields") in (None, own[table])
        given, fitted = getattr(settings.yield_scale, channel), own["yield_scale"].get(channel, {}) if is_own else {}
        factors[channel] = {name: given.get(name, 1.0) * fitted.get(name, 1.0) for name in given | fitted}
    unset = {name: value for name, value in own.items() if getattr(settings, name, "") is None}
    if settings.snii_yields not in (None, *ROTATING_SETS):
        unset.pop("snii_rotation", None)
    r_process = {name: value for name, value in own["r_process"].items() if getattr(settings.r_process, name) is None}
    unset |= {"yield_scale": YieldScale.model_construct(None, **factors)}
    return settings.model_copy(update=unset | {"r_process": settings.r_process.model_copy(update=r_process)})


def channel_sources(settings: PopulationSettings) -> dict[str, str]:
    """The bundled name or the file behind each channel. Constant yields use `paper` for remnant masses."""
    settings, name = completed(settings), "paper" if settings.yields == "constant" else settings.yields
    whole = dict(zip(CHANNELS, YIELD_SETS.get(name, (name,) * len(CHANNELS)), strict=True))
    sources = {channel: getattr(settings, f"{channel}_yields") or whole[channel] for channel in CHANNELS}
    if settings.snia_sub_share:
        sources["snia_sub"] = settings.snia_sub_yields or DEFAULT_SUB_CHANDRASEKHAR
    if settings.snii_rotation and sources["snii"] not in ROTATING_SETS:
        raise InputError(f"has no effect unless snii_yields is one of {', '.join(ROTATING_SETS)}", "snii_rotation")
    return sources


def parts_of(source: str) -> list[str]:
    """The tables behind a name."""
    return [f"{source}-v{speed}" for speed in SPEEDS] if source in ROTATING_SETS else [source]
