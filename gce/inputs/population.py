"""A stellar population: from its settings to its table of ejecta."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.errors import InputError
from gce.inputs.solar import load_solar
from gce.inputs.stellar import load_delay_times, load_imf, load_lifetimes
from gce.inputs.yield_sets import load_yields
from gce.settings.base import spec_of
from gce.settings.population import PopulationSettings
from gce.settings.zones import Mixture
from gce.species import N_SPECIES, SPECIES, metallicity
from gce.stars import response
from gce.stars.delay_times import HUBBLE_TIME, snia_per_msun
from gce.stars.response import AGES, CHANNELS, SNIA_COUNT, SNII_COUNT, Ingredients, Response
from gce.stars.solar import SolarScale
from gce.stars.yields import YieldSet, bracketing, neighbours


@dataclass(frozen=True)
class Stars:
    """What the models need of a population. `by_channel` is [z, channel, age, j, i]."""

    solar: SolarScale
    yields: YieldSet
    response: Response
    by_channel: Floats

    def composition(self, mixture: Mixture) -> Floats:
        if mixture.composition is None:
            return self.solar.mixture(mixture.z, mixture.o_fe)
        fractions = species_vector({"He": 0.24} | mixture.composition)
        fractions[0] = 1.0 - fractions.sum()
        return fractions

    def outputs(self, composition: Floats, channel: str | None = None) -> Floats:
        """Cumulative outputs per Msun formed at each of AGES."""
        tables = self.response.outputs if channel is None else self.by_channel[:, CHANNELS.index(channel)]
        nodes = neighbours(float(metallicity(composition)), self.response.metallicities)
        return np.sum([weight * np.einsum("j,aji->ai", composition, tables[node]) for node, weight in nodes], axis=0)

    def ejected(self, composition: Floats, ages: Floats, channel: str | None = None) -> tuple[Floats, Floats]:
        """Cumulative outputs at `ages`, and their rates per Gyr."""
        outputs = self.outputs(composition, channel)
        left, _ = bracketing(ages, AGES)
        rates = (np.diff(outputs, axis=0) / np.diff(AGES)[:, None])[left]
        return (outputs[left] + rates * (ages - AGES[left])[:, None]) * (ages > 0)[:, None], rates

    def evolve(self, composition: Floats, ages: Floats, channel: str | None = None) -> Table:
        totals, rates = self.ejected(composition, ages, channel)
        table = Table({"age": ages}, units={"age": "Gyr"})
        for values, total, gross, net, events, unit in (
            (totals, "E", "E_", "P_", "n_", None),
            (rates, "e", "e_", "p_", "rate_", "1/Gyr"),
        ):
            returned = values[:, :N_SPECIES].sum(axis=1)
            columns = {total: returned}
            columns |= {gross + name: values[:, i] for i, name in enumerate(SPECIES)}
            columns |= {net + name: values[:, i] - returned * composition[i] for i, name in enumerate(SPECIES)}
            for name, column in columns.items():
                table[name] = table.Column(column, unit=unit)
            for name, column in ((f"{events}snii", values[:, SNII_COUNT]), (f"{events}snia", values[:, SNIA_COUNT])):
                table[name] = table.Column(column, unit="1/(Gyr Msun)" if unit else "1/Msun")
        return table


def species_vector(amounts: dict[str, float]) -> Floats:
    return np.array([amounts.get(name, 0.0) for name in SPECIES], dtype=float)


def stars_for(settings: PopulationSettings) -> Stars:
    """The population of any model's settings. Recent ones are reused, unless one of their files has changed."""
    fields = PopulationSettings.model_fields
    files = [getattr(settings, name) for name, field in fields.items() if spec_of(field).file]
    stats = [Path(name).stat() for name in files if name and Path(name).is_absolute() and Path(name).exists()]
    stamps = tuple((stat.st_mtime_ns, stat.st_size) for stat in stats)
    return _build(settings.model_dump_json(include=set(fields)), stamps)


@lru_cache(maxsize=4)
def _build(settings_json: str, _stamps: tuple[tuple[int, int], ...]) -> Stars:
    settings = PopulationSettings.model_validate_json(settings_json)
    solar, yields, imf = load_solar(settings.solar), load_yields(settings), load_imf(settings)
    exploded = load_delay_times(settings)(AGES)
    total = snia_per_msun(imf) if settings.snia_per_msun is None else settings.snia_per_msun
    if settings.yields == "constant" and total == 0 and any(settings.constant_yields.snia.values()):
        raise InputError("these stars have no SN Ia to release this", "constant_yields.snia")
    snia = exploded * total / np.interp(HUBBLE_TIME, AGES, exploded)
    ingredients = Ingredients(imf, load_lifetimes(settings.lifetimes), snia, settings.snii_min_mass)

    metallicities = response.metallicity_nodes(yields, ingredients.lifetimes)
    by_channel = np.empty((len(metallicities), len(CHANNELS), len(AGES), N_SPECIES, response.N_OUTPUTS))
    for node, z in enumerate(metallicities):
        outputs = response.channel_outputs(ingredients, yields, z)
        if settings.yields == "constant":
            constant = settings.constant_yields
            recycling = None if isinstance(constant.recycling, str) else constant.recycling
            prompt, delayed = species_vector(constant.snii), species_vector(constant.snia)
            outputs = response.with_constant_yields(outputs, prompt, delayed, recycling)
        outputs = response.with_ejecta_mode(outputs, settings.ejecta, solar)
        by_channel[node] = response.without_delay(outputs) if settings.instantaneous else outputs
    masses, number = imf.quadrature(np.array([settings.snii_min_mass]))
    massive_share = float((masses * number)[masses > settings.snii_min_mass].sum())
    table = response.tabulate(metallicities, by_channel.sum(axis=1), massive_share)
    if not table.returned.max() < 0.999:
        culprit = "constant_yields.recycling" if settings.yields == "constant" else "snia_per_msun"
        raise InputError(f"these stars would return {table.returned.max():.1%} of their mass", culprit)
    return Stars(solar, yields, table, by_channel)
