"""A zone that loses its gas: no more stars form, and what the old ones eject is lost too."""

import dataclasses

import numpy as np

from gce.arrays import Floats
from gce.chemistry.draws import STRIPPED, binomial
from gce.chemistry.ejecta import locate_metallicity, look_up, species_total
from gce.machine.compiled import leaf
from gce.stars.response import N_COUNTS, SNIA_COUNT, SNII_COUNT, Response
from gce.zones.zone import FORMED, N_FLOWS, OUTFLOW, RETURNED, SNIA, SNII, Track


def stripped(track: Track, response: Response, now: float, seed: int) -> Track:
    """The track with one more step, without gas, in which its stars age until `now`."""
    surviving, last = track.surviving.copy(), np.zeros(N_FLOWS)
    work = np.empty((2, response.width + N_COUNTS))
    _age(response, track.time, track.born, track.flows, now, seed, track.particle_mass, surviving, last, work)
    last[RETURNED] = np.sum(track.surviving - surviving)
    last[OUTFLOW] = track.gas_mass[-1] + last[RETURNED]
    return dataclasses.replace(
        track,
        time=np.append(track.time, now),
        gas=np.vstack([track.gas, np.zeros(response.width)]),
        flows=np.vstack([track.flows, last]),
        born=np.vstack([track.born, track.born[-1]]),
        surviving=np.append(surviving, 0.0),
    )


@leaf
def _age(
    response: Response, time: Floats, born: Floats, flows: Floats, now: float, seed: int, particle_mass: float,
    surviving: Floats, last: Floats, work: Floats,
) -> None:  # fmt: skip
    """Stars left at t survive until t′ with the probability [1 - E(t′)]/[1 - E(t)] (the paper's section 2.2)."""
    before, after = work[0], work[1]
    for step in range(len(surviving)):
        if flows[step, FORMED] > 0.0:
            z, birth = locate_metallicity(response, born[step]), (time[step] + time[step + 1]) / 2
            look_up(response.outputs, response.ages, z, time[-1] - birth, born[step], before)
            look_up(response.outputs, response.ages, z, now - birth, born[step], after)
            last[SNII] += flows[step, FORMED] * (after[SNII_COUNT] - before[SNII_COUNT])
            last[SNIA] += flows[step, FORMED] * (after[SNIA_COUNT] - before[SNIA_COUNT])
            share = (1.0 - species_total(after)) / (1.0 - species_total(before))
            if particle_mass > 0.0:
                count = int(surviving[step] / particle_mass + 0.5)
                surviving[step] = particle_mass * (count - binomial(seed, STRIPPED, step, count, 1.0 - share))
            else:
                surviving[step] *= share
