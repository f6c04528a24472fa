"""What a population ejects whatever its composition: SN Ia, constant yields and the r-process."""

from functools import cache
from pathlib import Path

import numpy as np

from gce.arrays import Floats
from gce.decay import decayed
from gce.errors import InputError
from gce.inputs.nuclides import nuclide
from gce.inputs.stellar import load_delay_times
from gce.inputs.yield_sets import Tables
from gce.io.ecsv import bundled_path
from gce.io.reader import read_sheet
from gce.io.sheet import by_aliases
from gce.nuclides import SOLAR_SHARES, STABLE, minor_isotopes, symbol_of
from gce.settings.population import PopulationSettings
from gce.species import N_SPECIES, SPECIES, H
from gce.stars import delay_times
from gce.stars.delay_times import HUBBLE_TIME
from gce.stars.response import AGES, N_COUNTS, SNIA_COUNT
from gce.stars.solar import SolarScale
from gce.stars.tabulation import Event


def scale_factors(factors: dict[str, float], solar: SolarScale) -> Floats:
    """For each entry of a composition."""
    names = [symbol_of(name) for name in (*SPECIES, *solar.passengers)]
    return np.array(
        [1.0 if name in ("H", "He") else factors.get("all", 1.0) * factors.get(name, 1.0) for name in names]
    )


def events_of(
    settings: PopulationSettings, solar: SolarScale, tables: Tables, usual_snia: float, snii: Floats
) -> dict[str, Event]:
    """By source. `snii` is the number of SN II per Msun by [z, age]."""
    total = usual_snia if settings.snia_per_msun is None else settings.snia_per_msun
    exploded, events = _within_a_hubble_time(load_delay_times(settings)), {}
    if settings.yields == "constant":
        constant = settings.constant_yields
        if total == 0 and any(constant.snia.values()):
            raise InputError("these stars have no SN Ia to release this", "constant_yields.snia")
        events["snii"] = Event(np.ones(len(AGES)), _out_of_hydrogen(constant.snii, solar))
        events["snia"] = Event(exploded, _out_of_hydrogen(constant.snia, solar))
        events["snia"].outputs[SNIA_COUNT] = total
    else:
        share = settings.snia_sub_share or 0.0
        outputs = (1.0 - share) * tables.snia["snia"] + share * tables.snia.get("snia_sub", 0.0)
        outputs[:, :-N_COUNTS] *= scale_factors(settings.yield_scale.snia, solar)
        events["snia"] = Event(total * exploded, outputs)

    r_process = settings.r_process
    if solar.passengers and (r_process.mergers_per_msun or r_process.prompt_europium):
        pattern, per_europium = load_r_pattern(r_process.pattern), np.zeros(len(solar.sun) + N_COUNTS)
        per_europium[N_SPECIES:-N_COUNTS] = [
            sum(pattern.get(isotope, 0.0) for isotope in minor_isotopes(name)) for name in solar.passengers
        ]
        per_europium[:-N_COUNTS] *= scale_factors(settings.yield_scale.r_process, solar)
        merged = _within_a_hubble_time(delay_times.power_law(r_process.slope, r_process.delay))
        events["mergers"] = Event(
            (r_process.mergers_per_msun or 0.0) * merged, r_process.merger_europium * per_europium
        )
        events["prompt_r"] = Event(snii, (r_process.prompt_europium or 0.0) * per_europium)
    return events


def _within_a_hubble_time(so_far: delay_times.DelayTimes) -> Floats:
    values = so_far(AGES)
    return np.asarray(values / np.interp(HUBBLE_TIME, AGES, values))


def _out_of_hydrogen(yields: dict[str, float], solar: SolarScale) -> Floats:
    outputs = np.zeros(len(solar.sun) + N_COUNTS)
    for name, amount in yields.items():
        outputs[:-N_COUNTS] += solar.as_nuclides(name, amount)
        outputs[H] -= amount
    return outputs


def load_r_pattern(name: str | None) -> dict[str, float]:
    """The mass of each stable isotope, per mass of europium."""
    return (
        _read_pattern(Path(name)) if name and Path(name).is_absolute() else _bundled_pattern(name or "solar-residual")
    )


@cache
def _bundled_pattern(name: str) -> dict[str, float]:
    return _read_pattern(bundled_path(f"r_process/{name}"))


def _read_pattern(path: Path) -> dict[str, float]:
    sheet = read_sheet(path, by_aliases(isotope="element species nuclide", mass_fraction="x fraction"))
    fractions, pattern = sheet.numbers("mass_fraction"), dict.fromkeys(SOLAR_SHARES, 0.0)
    sheet.require(fractions >= 0, "a mass fraction cannot be negative")
    for row, (label, fraction) in enumerate(zip(sheet.column("isotope").cells, fractions, strict=True)):
        name = nuclide(label) or ""
        if name in STABLE:
            for isotope in STABLE[name]:
                pattern[isotope] += fraction * SOLAR_SHARES[isotope]
        elif name[-1:].isdigit():
            pattern[decayed(name)] += fraction
        else:
            raise sheet.error(f"{label!r} is not an isotope or a stable element", row)
    if not (europium := sum(pattern[isotope] for isotope in STABLE["Eu"])) > 0:
        raise sheet.error("has no europium, by which the pattern is scaled")
    return {isotope: mass / europium for isotope, mass in pattern.items()}
