"""`ssp`: one burst of stars, and the gas that it returns (the paper's section 4.1.1)."""

import dataclasses
from collections.abc import Callable

import numpy as np
from astropy.table import Table, vstack

from gce.analysis import zones
from gce.analysis.ejecta import ejecta_table
from gce.analysis.origins import origins
from gce.arrays import Floats
from gce.inputs.population import ejected, stars_for
from gce.inputs.zones import scheme_of
from gce.progress import Progress
from gce.result import Result
from gce.settings.zones import SspSettings
from gce.stars.response import AGES, CHANNELS, SOURCES, Response
from gce.zones.burst import solve_burst
from gce.zones.zone import Track, closed_zone
from gce.zones.zone_particles import solve_particles

# The three mixtures of solar metallicity in the paper's first figure.
_COMPARED_O_FE = (-0.5, 0.0, 0.5)


def run_ssp(settings: SspSettings, progress: Progress | None = None) -> Result:
    stars = stars_for(settings)
    solar, birth = stars.solar, stars.solar.mixture(settings.z, settings.o_fe)
    time, edges = np.linspace(0.0, settings.time, settings.steps + 1), np.arange(settings.steps + 1)
    track = reference = solve_burst(ejected(stars.response, birth, time)[0], birth, settings.mass, time)
    if settings.method != "continuous":
        formed = np.zeros(settings.steps)
        formed[0] = 2 * settings.mass  # more than there is, so that no particle is spared by rounding
        zone = closed_zone(time, settings.mass, birth, formed)
        scheme = scheme_of(settings)._replace(age_step=0.0)  # one population can afford every step
        track = solve_particles(zone, stars.response, settings.n, scheme, progress, burst=True)

    def history(solved: Track) -> Table:
        gas = solved.gas.copy()
        gas[0] = 0.0  # the stars are already there at t = 0
        table = zones.history(dataclasses.replace(solved, gas=gas), edges, birth, solar)
        table["gas_fraction"][0], table["stellar_mass"][0] = 0.0, settings.mass
        table.remove_columns(["sfr", "inflow_rate", "outflow_rate"])
        return table

    ages = np.append(AGES[1:][AGES[1:] < settings.time], settings.time)
    sources = SOURCES if solar.elements else CHANNELS
    makers: dict[str, Callable[[], Table]] = {
        "history": lambda: history(track),
        "reference": lambda: history(reference),
        "ejecta": lambda: ejecta_table(stars.response, solar, birth, ages),
        "channels": lambda: _stacked(
            "channel", {name: ejecta_table(stars.of_source(name), solar, birth, ages) for name in sources}
        ),
        "mixtures": lambda: _stacked(
            "birth_O_Fe",
            {o_fe: ejecta_table(stars.response, solar, solar.mixture("solar", o_fe), ages) for o_fe in _COMPARED_O_FE},
        ),
    }
    if solar.elements:

        def tagged(response: Response, tag: Callable[[Floats], Floats]) -> Track:
            return solve_burst(ejected(response, tag(birth), time)[0], tag(birth), settings.mass, time)

        makers["origins"] = lambda: origins(stars, reference, np.inf, tagged)
    results = zones.final_state(track, birth, solar) | {"mass_error": max(track.mass_error, reference.mass_error)}
    return Result("ssp", settings, results, makers)


def _stacked(label: str, parts: dict[str, Table] | dict[float, Table]) -> Table:
    for value, part in parts.items():
        part.add_column(value, name=label, index=0)
    return vstack(list(parts.values()))
