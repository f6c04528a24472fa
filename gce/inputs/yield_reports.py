"""Yield tables for people: as one editable table, and as a list of what to know before using them."""

import numpy as np
from astropy.table import Table, vstack

from gce.inputs.yields import YieldTable, load_table
from gce.settings.bundled import CHANNEL_TABLES, YIELD_SETS
from gce.settings.population import PopulationSettings
from gce.species import C13, NITROGEN, SPECIES
from gce.stars.yields import StellarModels

_WIDE_GAP = 1.6  # a ratio of neighbouring masses


def load_source(source: str, channel: str | None, kind: str | None) -> YieldTable:
    """A set, a bundled table or a file."""
    if source in YIELD_SETS:
        return YieldTable(
            {name: models for part in YIELD_SETS[source] for name, models in load_table(part).channels.items()}, []
        )
    return load_table(source, channel, kind)


def as_table(yields: YieldTable, net: bool) -> Table:
    """The form that `--yields` reads. SN Ia rows are gross in either kind, since they have no birth composition."""
    parts = []
    for channel, models in yields.channels.items():
        is_star = channel != "snia"
        amounts = models.ejecta - net * is_star * models.ejecta.sum(axis=1)[:, None] * models.birth
        masses = {
            "mass": models.mass,
            "remnant": models.remnant * is_star,
            **dict(zip(SPECIES, amounts.T, strict=True)),
        }
        masses |= {f"primary_{SPECIES[species]}": models.primary[:, species] for species in (C13, NITROGEN)}
        birth = {f"birth_{name}": column for name, column in zip(SPECIES, models.birth.T, strict=True)}
        parts.append(
            Table(
                {"channel": [channel] * len(models.z), "Z": models.z} | masses | birth,
                units=dict.fromkeys(masses, "Msun"),
            )
        )
    table = vstack(parts)
    table.meta["kind"] = "net" if net else "gross"
    return table


def findings(yields: YieldTable) -> list[str]:
    """What the table covers, where it has gaps, and where gce interpolates or extrapolates."""
    defaults, lines = PopulationSettings(), []
    for channel, models in yields.channels.items():
        metallicities = models.metallicities
        span = f"Z = {metallicities[0]:g}" + (f" to {metallicities[-1]:g}" if len(metallicities) > 1 else "")
        lines.append(f"{channel}: {len(models.z)} models at {span}; at other Z the nearest table's Q is held")
        if channel == "snia":
            lines.append(f"  each ejects {models.mass.min():.3g} to {models.mass.max():.3g} Msun")
            continue
        for z in metallicities:
            lines.append(f"  Z = {z:g}: {'; '.join(_coverage(models.at(z), channel, defaults.m_max))}")
    if {"agb", "snii"} <= yields.channels.keys():
        top, bottom = yields.channels["agb"].mass.max(), yields.channels["snii"].mass.min()
        lines.append(
            f"Between {top:g} and {bottom:g} Msun, ejecta are interpolated"
            if top < bottom
            else f"AGB models from {bottom:g} Msun up are not used"
        )
    lines += [
        f"No {channel} rows: take them from a set, with --{'/--'.join(f'{name}-yields' for name in yields.channels)}"
        for channel in CHANNEL_TABLES
        if channel not in yields.channels
    ]
    if not any("close with the remnant" in assumption for assumption in yields.assumptions):
        lines.append("Ejecta plus remnant equal the initial mass in every row")
    return lines + [f"Assumed: {assumption}" for assumption in yields.assumptions]


def _coverage(models: StellarModels, channel: str, heaviest_star: float) -> list[str]:
    mass = models.mass
    notes = [f"{len(mass)} from {mass[0]:g} to {mass[-1]:g} Msun"]
    notes += [f"gap from {mass[k]:g} to {mass[k + 1]:g}" for k in np.flatnonzero(mass[1:] > _WIDE_GAP * mass[:-1])]
    if channel == "agb" and mass[0] > 0.8:
        notes.append(f"extrapolated below {mass[0]:g}")
    if channel == "snii" and mass[-1] < heaviest_star:
        whole = models.extrapolated()
        gone = (whole.ejecta[whole.mass <= heaviest_star][-1] == 0) & (models.ejecta[-1] > 0)
        vanished = [SPECIES[species] for species in np.flatnonzero(gone)]
        notes.append(
            f"extrapolated to {heaviest_star:g}" + (f", where {', '.join(vanished)} fall to zero" if vanished else "")
        )
    return notes
