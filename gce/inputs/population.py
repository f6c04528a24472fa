"""A stellar population, from its settings to its table of ejecta. Each stage is reused while its own settings last."""

import dataclasses
import os
import warnings
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from gce.arrays import Floats
from gce.errors import GceWarning, InputError
from gce.inputs.events import events_of, scale_factors
from gce.inputs.recipes import completed
from gce.inputs.solar import load_solar
from gce.inputs.stellar import load_imf, load_landscape, load_lifetimes, sampled_tables
from gce.inputs.yield_sets import Tables, load_tables
from gce.nuclides import IN_SPECIES
from gce.settings.elements import spelt_out
from gce.settings.galaxies import GalaxySettings
from gce.settings.population import PopulationSettings
from gce.settings.yield_files import files_of
from gce.settings.zones import Mixture
from gce.species import N_SPECIES, SPECIES, H, metallicity
from gce.stars import tabulation
from gce.stars.delay_times import snia_per_msun
from gce.stars.fates import Fate
from gce.stars.response import AGES, SNII_COUNT, Response
from gce.stars.solar import SolarScale
from gce.stars.yields import bracketing, neighbours

# The settings that each stage does not depend on. Those of events are only a weight on the stars' table.
_OF_EVENTS = {"dtd", "dtd_delay", "dtd_slope", "dtd_timescale", "snia_per_msun", "r_process", "ejecta", "instantaneous"}
_OF_EVENTS |= {"snia_sub_share", "constant_yields", "yield_scale"}
_OF_DEATHS = {"imf", "imf_slopes", "imf_breaks", "m_min", "m_max", "snii_max_mass", "explodability"}
_NAMES_BY_STAGE = [
    [name for name in PopulationSettings.model_fields if name not in ignored]
    for ignored in (_OF_EVENTS | _OF_DEATHS, _OF_EVENTS, set())
]
_SECTIONS = {"constant_yields", "yield_scale", "r_process"}  # pydantic's own repr of them would slow a fit
_METAL_RICH = 0.0134


@dataclass(frozen=True)
class Stars:
    """What the models need of a population. `unmade` lists the followed elements that no source makes."""

    settings: PopulationSettings
    solar: SolarScale
    tables: Tables
    response: Response
    unmade: tuple[str, ...]

    def composition(self, mixture: Mixture) -> Floats:
        if mixture.composition is None:
            return self.solar.mixture(mixture.z, mixture.o_fe)
        fractions = np.array([({"He": 0.24} | mixture.composition).get(name, 0.0) for name in SPECIES], dtype=float)
        fractions[H] = 1.0 - fractions.sum()
        return self.solar.with_passengers(fractions)

    def of_source(self, source: str | None, as_born: bool = False) -> Response:
        """The part that one of SOURCES ejects, or all. `as_born` keeps Q as it is, whatever the setting `ejecta`."""
        settings = self.settings.model_copy(update={"ejecta": "qij"}) if as_born else self.settings
        if source is None and settings.ejecta == self.settings.ejecta:
            return self.response
        everything, usual_snia = _dying(_keyed(settings, 1))
        dying = everything if source is None else _dying_stars(settings, self.solar, self.tables, source)[0]
        return _finished(settings, self.solar, self.tables, dying, usual_snia, everything, source)

    def expelled(self, mass: float, z: float) -> Floats:
        """M Q(M, Z) in Msun, as [i, j]."""
        masses, total = np.array([mass]), np.zeros((N_SPECIES, N_SPECIES))
        shares = load_landscape(self.settings).shares(masses)
        for fate, (share,) in zip(_scaled(self.settings, self.solar, self.tables), shares, strict=True):
            (left,), (right,) = bracketing(masses, fate.masses)
            for node, weight in neighbours(z, self.tables.metallicities):
                lighter, heavier = fate.ejecta.mixed[node, left : left + 2, :, :N_SPECIES]
                total += share * weight * ((1.0 - right) * lighter + right * heavier).T
        return total


def ejected(response: Response, composition: Floats, ages: Floats) -> tuple[Floats, Floats]:
    """The cumulative outputs of one Msun at `ages`, and their rates per Gyr."""
    (mixed, made, kept), outputs = response.outputs, np.zeros(response.outputs.made.shape[1:])
    for node, weight in neighbours(float(metallicity(composition)), response.metallicities):
        outputs += weight * made[node]
        outputs[:, :N_SPECIES] += weight * composition[:N_SPECIES] @ mixed[node, :, :, :N_SPECIES]
        outputs[:, N_SPECIES:SNII_COUNT] += weight * composition[N_SPECIES:] * kept[node]
    left, _ = bracketing(ages, AGES)
    rates = (np.diff(outputs, axis=0) / np.diff(AGES)[:, None])[left]
    return (outputs[left] + rates * (ages - AGES[left])[:, None]) * (ages > 0)[:, None], rates


def solar_for(settings: PopulationSettings | GalaxySettings) -> SolarScale:
    """The solar scale, with the elements that the settings follow."""
    solar = dataclasses.replace(load_solar(settings.solar), elements=spelt_out(settings.elements))
    for name in solar.passengers:
        if not solar.minor.get(name):
            raise InputError(f"the solar scale {settings.solar} has no {name}", "elements")
    return solar


def stars_for(settings: PopulationSettings) -> Stars:
    """The population of any model's settings."""
    stars = _stars(_keyed(completed(settings), 2))
    for note in stars.tables.notes:
        warnings.warn(note, GceWarning, stacklevel=2)
    if stars.unmade:
        names = ", ".join(stars.unmade)
        warnings.warn(
            f"nothing in these yields makes {names}; `milky-way` makes all from C on", GceWarning, stacklevel=2
        )
    return stars


@dataclass(frozen=True)
class _Keyed:
    key: tuple[Any, ...]
    settings: PopulationSettings = field(compare=False)


def _keyed(settings: PopulationSettings, stage: int) -> _Keyed:
    """What the tables (0), the dying stars (1) or the whole population (2) depend on, with the state of their files."""
    values = {name: settings.__dict__[name] for name in _NAMES_BY_STAGE[stage]}
    texts = repr([vars(value) if name in _SECTIONS else value for name, value in values.items()])
    recycling, scale = settings.constant_yields.recycling, settings.yield_scale
    collapses = bool(settings.explodability or settings.snii_max_mass)
    key = [bool(settings.snia_sub_share), isinstance(recycling, str), collapses, texts]
    key += [repr((recycling, scale.agb, scale.snii, scale.snii_metal_poor))] * (stage > 0)
    key += (
        [np.array(table).tobytes() for name, table in sampled_tables(settings).items() if name in values]
        if stage
        else []
    )
    for value in (*values.values(), settings.r_process.pattern):
        if isinstance(value, str) and os.sep in value:
            stats = [path.stat() for path in files_of(value) if path.exists()]
            key += [(stat.st_mtime_ns, stat.st_size) for stat in stats]
    return _Keyed(tuple(key), settings)


@lru_cache(maxsize=4)
def _tables(keyed: _Keyed) -> tuple[SolarScale, Tables]:
    solar = solar_for(keyed.settings)
    return solar, load_tables(keyed.settings, solar.passengers)


@lru_cache(maxsize=3)
def _dying(keyed: _Keyed) -> tuple[Response, float]:
    return _dying_stars(keyed.settings, *_tables(_keyed(keyed.settings, 0)), None)


@lru_cache(maxsize=3)
def _stars(keyed: _Keyed) -> Stars:
    settings = keyed.settings
    (solar, tables), (dying, usual_snia) = _tables(_keyed(settings, 0)), _dying(_keyed(settings, 1))
    response = _finished(settings, solar, tables, dying, usual_snia, dying, None)
    if not response.returned.max() < 0.999:
        culprit = "constant_yields.recycling" if settings.yields == "constant" else "snia_per_msun"
        raise InputError(f"these stars would return {response.returned.max():.1%} of their mass", culprit)
    if settings.yields != "constant" and response.outputs.mixed[:, -1, H, H].min() < 0:
        raise InputError("these stars would make more metals than they have hydrogen to make them of", "yield_scale")
    made = response.outputs.made[:, -1].max(axis=0)
    is_tabulated = settings.yields != "constant"
    unmade = [
        name
        for name in solar.elements
        if not (name in ("H", "He", "H1", "H2", "He3", "He4") or (is_tabulated and name in IN_SPECIES))
        and not (name in tables.listed or any(made[entry] > 0 for entry in solar.entries(name)))
    ]
    return Stars(settings, solar, tables, response, tuple(unmade))


def _scaled(settings: PopulationSettings, solar: SolarScale, tables: Tables) -> list[Fate]:
    scale, (agb, snii, collapsed) = settings.yield_scale, tables.fates
    poverty = np.maximum(1.0 - tables.metallicities / _METAL_RICH, 0.0)[:, None]
    if scale.agb:
        agb = tabulation.scaled(agb, np.tile(scale_factors(scale.agb, solar), (len(poverty), 1)))
    if scale.snii or scale.snii_metal_poor:
        factors = scale_factors(scale.snii, solar) * (1 + (scale_factors(scale.snii_metal_poor, solar) - 1) * poverty)
        snii, collapsed = tabulation.scaled(snii, factors), tabulation.scaled(collapsed, factors)
    return [agb, snii, collapsed]


def _dying_stars(
    settings: PopulationSettings, solar: SolarScale, tables: Tables, source: str | None
) -> tuple[Response, float]:
    """Of one source or all; and the IMF's usual number of SN Ia."""
    imf, landscape = load_imf(settings), load_landscape(settings)
    wanted = source in (None, "agb"), source in (None, "snii"), source in (None, "snii")
    lifetimes, fates = load_lifetimes(settings.lifetimes), _scaled(settings, solar, tables)
    response = tabulation.dying_stars(fates, wanted, tables.metallicities, imf, lifetimes, landscape)
    if settings.yields == "constant" and not isinstance(share := settings.constant_yields.recycling, str):
        response = tabulation.with_recycling(response, share * wanted[1])
    return response, snia_per_msun(imf)


def _finished(
    settings: PopulationSettings, solar: SolarScale, tables: Tables, dying: Response, usual_snia: float,
    everything: Response, source: str | None,
) -> Response:  # fmt: skip
    events = events_of(settings, solar, tables, usual_snia, everything.outputs.made[..., SNII_COUNT])
    response = tabulation.with_events(dying, [event for name, event in events.items() if source in (None, name)])
    if settings.ejecta != "qij":
        response = tabulation.with_ejecta_mode(response, settings.ejecta, solar.rescaling())
    return tabulation.without_delay(response) if settings.instantaneous else response
