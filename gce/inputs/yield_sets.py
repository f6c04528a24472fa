"""The yield tables that a population's settings name, put together."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gce.arrays import Floats
from gce.errors import InputError
from gce.inputs.recipes import channel_sources, parts_of
from gce.inputs.stellar import load_lifetimes
from gce.inputs.yields import YieldTable, load_table
from gce.nuclides import IN_SPECIES, STABLE
from gce.settings.bundled import WINDS
from gce.settings.population import PopulationSettings
from gce.stars.fates import Fate, YieldSet, snia_outputs
from gce.stars.tabulation import metallicity_nodes, unprocessed
from gce.stars.yields import StellarModels, mixture_of

# The shares at 0, 150 and 300 km/s for [Fe/H] = -3 to 0, as public codes read them off Prantzos et al. (2018, Fig. 4).
_ROTATION = ((0.05, 0.72, 0.23), (0.50, 0.48, 0.02), (0.63, 0.36, 0.01), (0.67, 0.32, 0.01))


@dataclass(frozen=True)
class Tables:
    """All that does not depend on the IMF or on delay times, at each of `metallicities`."""

    metallicities: Floats
    fates: tuple[Fate, Fate, Fate]
    snia: dict[str, Floats]  # [z, output] of one supernova, for "snia" and perhaps "snia_sub"
    listed: frozenset[str]  # the passengers that some table has
    notes: list[str]


def load_tables(settings: PopulationSettings, passengers: tuple[str, ...]) -> Tables:
    sources, notes = channel_sources(settings), []
    read: dict[tuple[str, str | None], YieldTable] = {}

    def models_of(source: str, role: str) -> StellarModels:
        channel = role.removesuffix("_sub")
        key = source, channel if role != channel or getattr(settings, f"{role}_yields") else None
        if key not in read:
            read[key] = load_table(*key, settings.yields_kind, settings)
            notes.extend([f"{source}: {'; '.join(read[key].assumptions)}"] * bool(read[key].assumptions))
        if channel not in read[key].channels:
            raise InputError(f"has no {channel} rows; add them, or set {role}_yields", where=source)
        return read[key].channels[channel]

    def mixed(names: list[str], role: str) -> StellarModels:
        parts = [models_of(name, role) for name in names]
        if len(parts) == 1:
            return parts[0]
        shares = np.array(settings.snii_rotation or _ROTATION)[np.unique(parts[0].z, return_inverse=True)[1]]
        return mixture_of(parts, shares.T / shares.sum(axis=1))

    models, winds = {role: mixed(parts_of(source), role) for role, source in sources.items()}, None
    if (settings.explodability or settings.snii_max_mass) and settings.collapse_ejecta == "winds":
        if all(name in WINDS for name in parts_of(sources["snii"])):
            winds = mixed([WINDS[name] for name in parts_of(sources["snii"])], "snii")
        else:
            notes.append(f"{sources['snii']} has no table of winds, so the stars that collapse eject nothing")

    is_constant, lifetimes = settings.yields == "constant", load_lifetimes(settings.lifetimes)
    returns_at_once = is_constant and not isinstance(settings.constant_yields.recycling, str)
    nodes = metallicity_nodes([] if returns_at_once else [table.z for table in models.values()], lifetimes)
    agb, snii, collapsed = YieldSet(models["agb"], models["snii"], winds, settings.snii_min_mass, passengers).fates(
        nodes
    )
    if is_constant:
        return Tables(nodes, (unprocessed(agb), unprocessed(snii), unprocessed(collapsed)), {}, frozenset(), notes)

    lacking = {
        Path(sources[role]).name: [name for name in passengers if name not in table.minor_ejecta]
        for role, table in models.items()
    }
    gaps = [f"{source} has no {_in_ranges(names)}" for source, names in lacking.items() if names]
    notes.extend([f"{'; '.join(gaps)}. Those stars make none"] * bool(gaps))
    snia = {role: snia_outputs(table, nodes, passengers) for role, table in models.items() if role.startswith("snia")}
    listed = frozenset(name for table in models.values() for name in table.minor_ejecta)
    return Tables(nodes, (agb, snii, collapsed), snia, listed, notes)


def _in_ranges(names: list[str]) -> str:
    """ "Li to B, Mn, minor isotopes of O"."""
    order, runs = list(STABLE), [[name] for name in names if name not in STABLE]
    for place, name in enumerate(order):
        if name in names and name not in IN_SPECIES:
            follows = runs and runs[-1][-1] == order[place - 1]
            runs[-1:] = [[*runs[-1], name]] if follows else [*runs[-1:], [name]]
    words = [f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(run) for run in runs]
    minor = [name for name in names if name in IN_SPECIES]
    return ", ".join(words + [f"minor isotopes of {' or '.join(minor)}"] * bool(minor))
