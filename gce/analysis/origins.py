"""Which source made each element in the gas.

Once the species are solved, every atom is a passenger of its source: made by it alone, and then returned by later
stars. So the zone is solved once more for each source, with the elements as its passengers.
"""

from collections.abc import Callable

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.inputs.population import Stars
from gce.species import N_SPECIES, metallicity
from gce.stars import tabulation
from gce.stars.response import SNII_COUNT, SOURCES, Ejecta, Response
from gce.zones.zone import Track

SUN_AGE = 4.57  # Gyr
ORIGINS = ("initial", *SOURCES)
# Solves the model with this Response, after passing each of its gas compositions through the function.
Solver = Callable[[Response, Callable[[Floats], Floats]], Track]


def origins(stars: Stars, track: Track, now: float, solve: Solver) -> Table:
    """Shares of each followed element in the gas, when the Sun was born, if the run is that long, and at its end."""
    solar, whole = stars.solar, stars.of_source(None, as_born=True)
    members = np.zeros((whole.width, len(solar.elements)))
    for column, name in enumerate(solar.elements):
        members[solar.entries(name), column] = 1.0
    nodes = np.minimum(whole.metallicities, 0.2)
    typical = _typical_births(track, nodes, solar.mixtures(nodes, np.zeros(len(nodes))))
    kept = _kept(whole, members, typical)
    with_gas = np.flatnonzero(track.gas_mass > 0)
    moments = [time for time in (min(now - SUN_AGE, track.time[-1]), track.time[-1]) if time > track.time[0]]
    rows = np.unique([with_gas[np.argmin(np.abs(track.time[with_gas] - time))] for time in moments])

    masses = []
    for origin in ORIGINS:
        made = 0.0 * kept if origin == "initial" else _made(stars.of_source(origin, as_born=True), members, typical)
        real = stars.response.outputs
        made = np.concatenate([real.made[..., :N_SPECIES], made, real.made[..., SNII_COUNT:]], axis=-1)
        response = tabulation.rebuilt(stars.response, stars.response.returned, Ejecta(real.mixed, made, kept))

        def tagged(gas: Floats, counts: bool = origin == "initial") -> Floats:
            return np.concatenate([gas[..., :N_SPECIES], counts * gas @ members], axis=-1)

        masses.append(solve(response, tagged).gas[rows, N_SPECIES:].ravel())
    with np.errstate(invalid="ignore"):
        shares = np.array(masses) / np.sum(masses, axis=0)
    columns = {"time": np.repeat(track.time[rows], len(solar.elements)), "element": np.tile(solar.elements, len(rows))}
    return Table(columns | dict(zip(ORIGINS, shares, strict=True)), units={"time": "Gyr"})


def _typical_births(track: Track, nodes: Floats, solar_scaled: Floats) -> Floats:
    """By node in Z, the metals in the ratios of the stars that were born nearest to it, for the secondary yields."""
    z = metallicity(track.born)
    if not z.any():
        return solar_scaled
    nearest = np.flatnonzero(z)[np.abs(z[z > 0][:, None] - nodes).argmin(axis=0)]
    births = track.born[nearest] * (metallicity(solar_scaled) / z[nearest])[:, None]
    births[:, :2] = solar_scaled[:, :2]
    return np.asarray(births)


def _made(response: Response, members: Floats, births: Floats) -> Floats:
    """By [z, age, element], what is made of other elements."""
    species, (mixed, made, _) = members[:N_SPECIES], response.outputs
    from_others = births[:, None, :N_SPECIES, None] * (mixed[..., :N_SPECIES] @ species) * (1.0 - species)
    return np.maximum(from_others.sum(axis=2) + made[..., :SNII_COUNT] @ members, 0.0)


def _kept(response: Response, members: Floats, births: Floats) -> Floats:
    """By [z, age, element], the share that comes back as the same element."""
    mixed, _, kept = response.outputs
    species, amounts = members[:N_SPECIES], births[:, :, None] * members + 1e-100 * members
    by_entry = np.concatenate([(mixed[..., :N_SPECIES] * (species @ species.T > 0)).sum(axis=-1), kept], axis=-1)
    return np.asarray(by_entry @ (amounts / amounts.sum(axis=1, keepdims=True)))
