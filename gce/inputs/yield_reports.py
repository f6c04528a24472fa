"""Yield tables for people: as one editable table, and as a list of what to know before using them."""

from itertools import groupby
from pathlib import Path

import numpy as np
from astropy.table import Column, Table

from gce.arrays import Floats
from gce.decay import decayed
from gce.errors import InputError
from gce.inputs.nuclides import nuclide
from gce.inputs.yield_isotopes import is_radioactive, metals_in, pieces_of
from gce.inputs.yields import YieldTable, load_table
from gce.io.ecsv import write_ecsv
from gce.nuclides import IN_SPECIES, STABLE
from gce.settings.bundled import CHANNEL_TABLES, YIELD_SETS
from gce.settings.population import PopulationSettings
from gce.settings.yield_files import YieldFiles
from gce.species import C13, NITROGEN, OTHER, SPECIES
from gce.stars.yields import StellarModels

_USUAL = ("He", "C", "N", "O", "Mg", "Fe")
_WIDE_GAP = 1.6  # a ratio of neighbouring masses


def load_source(source: str, channel: str | None, kind: str | None, files: YieldFiles | None = None) -> YieldTable:
    """A set, a bundled table or a user's files."""
    if source in YIELD_SETS:
        tables = [load_table(part) for part in YIELD_SETS[source]]
        channels = {name: models for table in tables for name, models in table.channels.items()}
        return YieldTable(channels, [], {name: names for table in tables for name, names in table.unlisted.items()})
    return load_table(source, channel, kind, files)


def as_table(yields: YieldTable, net: bool) -> Table:
    """The form that `--yields` reads. SN Ia rows are gross in either kind, since they have no birth composition."""
    parts = {}
    for channel, models in yields.channels.items():
        is_star = channel != "snia"
        ejecta, birth = _by_column(models.ejecta, models.minor_ejecta), _by_column(models.birth, models.minor_birth)
        unprocessed = net * is_star * models.ejecta.sum(axis=1)
        columns = {"Z": models.z, "mass": models.mass, "remnant": models.remnant * is_star}
        columns |= {name: amount - unprocessed * birth[name] for name, amount in ejecta.items()}
        columns |= {f"primary_{SPECIES[species]}": models.primary[:, species] for species in (C13, NITROGEN)}
        columns |= {f"birth_{name}": column for name, column in birth.items()}
        parts[channel] = columns | ({} if models.explodes is None else {"explodes": models.explodes})
    table = _stacked(parts, net)
    table.meta["columns"] = "N to Fe are main isotopes; other is the metals without a column; nan is not given"
    if yields.assumptions:
        table.meta["assumed"] = "; ".join(yields.assumptions)
    return table


def save_as_read(yields: YieldTable, path: Path, kind: str | None) -> None:
    """One ECSV that stands in for a source of any layout, under the same yields_kind."""
    write_ecsv(as_table(yields, kind == "net"), path)


def _by_column(species: Floats, minor: dict[str, Floats]) -> dict[str, Floats]:
    pieces = pieces_of(minor)
    columns = dict(zip(SPECIES, species.T, strict=True))
    columns["other"] = columns["other"] - metals_in(pieces, len(species))
    return columns | {f"minor_{name}" if name in SPECIES else name: part for name, part in pieces.items()}


def _stacked(parts: dict[str, dict[str, Floats]], net: bool) -> Table:
    """Columns by channel as one table, with NaN where a channel lacks one."""
    gaps = {channel: np.full(len(columns["Z"]), np.nan) for channel, columns in parts.items()}
    names = dict.fromkeys(name for columns in parts.values() for name in columns)
    columns = [Column([channel for channel, rows in gaps.items() for _ in rows], "channel")]
    for name in sorted(names, key=lambda name: name.startswith("primary_") + 2 * name.startswith("birth_")):
        values = np.concatenate([part.get(name, gaps[channel]) for channel, part in parts.items()])
        is_mass = name not in ("Z", "explodes") and not name.startswith("birth_")
        columns.append(Column(values, name, unit="Msun" if is_mass else None))
    return Table(columns, meta={"kind": "net" if net else "gross"}, copy=False)


def _is_given(models: StellarModels, unlisted: list[str], name: str) -> bool:
    return name in ("other", *models.minor_ejecta) or any(part not in unlisted for part in IN_SPECIES.get(name, ()))


def amount_of(models: StellarModels, name: str, net: bool) -> Floats:
    """An element with all of its isotopes that the table gives, an isotope, or the species `other`."""
    members = [SPECIES.index(member) for member in ((name,) if name == "other" else IN_SPECIES.get(name, ()))]
    gross = models.ejecta[:, members].sum(axis=1) + models.minor_ejecta.get(name, 0.0)
    birth = models.birth[:, members].sum(axis=1) + models.minor_birth.get(name, 0.0)
    amount = gross - net * models.ejecta.sum(axis=1) * birth
    light = {"H1": "H2", "He4": "He3"}.get(name)
    return np.asarray(amount - amount_of(models, light, net) if light else amount)


def chosen(yields: YieldTable, labels: list[str] | None, net: bool) -> Table:
    """A column for each element or isotope, which at least one channel must give; by default, the usual ones."""
    parts = {
        channel: {"Z": models.z, "mass": models.mass, "remnant": models.remnant * (channel != "snia")}
        for channel, models in yields.channels.items()
    }
    for label in labels or _USUAL:
        if not (name := nuclide(label) if label not in ("n", "p") else label.upper()):
            raise InputError(f"unknown name {label!r}; give elements or isotopes, as in Mg,C13", "species", "--species")
        givers = [one for one, models in yields.channels.items() if _is_given(models, yields.unlisted[one], name)]
        for channel, models in yields.channels.items() if givers else ():
            amount = amount_of(models, name, net and channel != "snia") if channel in givers else models.z * np.nan
            parts[channel][name] = amount
        if labels and not givers:
            cause = "the table does not give it; `gce yields check` lists what it has"
            if is_radioactive(name):
                cause = "it is radioactive" + (f", and counted as {decayed(name)}" if name[-1].isdigit() else "")
            raise InputError(f"no {name}: {cause}", "species", "--species")
    return _stacked(parts, net)


def _elements(models: StellarModels, unlisted: list[str]) -> str:
    """Such as "H, He, C to Mo", where a run skips the elements that have no stable isotope."""
    runs = groupby(STABLE, lambda name: _is_given(models, unlisted, name))
    given = [list(run) for is_given, run in runs if is_given]
    names = ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 3 else ", ".join(run) for run in given)
    line = f"{sum(map(len, given))} elements: {names}"
    if count := sum(name not in STABLE for name in models.minor_ejecta):
        line += f"; with {count} minor isotopes"
    partial = [name for name in SPECIES[NITROGEN:OTHER] if name not in (*models.minor_ejecta, *unlisted)]
    return line + (f"; only the main isotope of {', '.join(partial)}" if partial else "")


def findings(yields: YieldTable) -> list[str]:
    """What the table covers, where it has gaps, and where gce interpolates or extrapolates."""
    defaults, lines = PopulationSettings(), []
    for channel, models in yields.channels.items():
        metallicities = models.metallicities
        span = f"Z = {metallicities[0]:g}" + (f" to {metallicities[-1]:g}" if len(metallicities) > 1 else "")
        lines.append(f"{channel}: {len(models.z)} models at {span}; at other Z the nearest table's Q is held")
        lines.append(f"  {_elements(models, yields.unlisted[channel])}")
        if channel == "snia":
            extremes = models.mass.min(), models.mass.max()
            lines.append(f"  each ejects {' to '.join(dict.fromkeys(f'{mass:.4g}' for mass in extremes))} Msun")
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
