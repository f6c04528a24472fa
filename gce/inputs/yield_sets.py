"""The yield tables that a population's settings name, put together."""

import warnings

from gce.errors import GceWarning, InputError
from gce.inputs.yields import YieldTable, load_table
from gce.settings.bundled import YIELD_SETS
from gce.settings.population import PopulationSettings
from gce.stars.response import CHANNELS
from gce.stars.yields import YieldSet


def channel_sources(settings: PopulationSettings) -> dict[str, str]:
    """The bundled name or the file behind each channel. Constant yields use `paper` for remnant masses."""
    name = "paper" if settings.yields == "constant" else settings.yields
    whole = dict(zip(CHANNELS, YIELD_SETS.get(name, (name,) * len(CHANNELS)), strict=True))
    return {channel: getattr(settings, f"{channel}_yields") or whole[channel] for channel in CHANNELS}


def load_yields(settings: PopulationSettings) -> YieldSet:
    tables: dict[str, YieldTable] = {}
    models = {}
    for channel, source in channel_sources(settings).items():
        own = getattr(settings, f"{channel}_yields") is not None
        if own or source not in tables:
            tables[source] = load_table(source, channel if own else None, settings.yields_kind)
            if tables[source].assumptions:
                warnings.warn(f"{source}: {'; '.join(tables[source].assumptions)}", GceWarning, stacklevel=2)
        if channel not in tables[source].channels:
            raise InputError(f"has no {channel} rows; add them, or set {channel}_yields", where=source)
        models[channel] = tables[source].channels[channel]
    return YieldSet(**models)
