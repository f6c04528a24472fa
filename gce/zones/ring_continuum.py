"""One ring in the continuum: the model's rate equations, with delayed Q_ij ejecta in halo and disk."""

import numpy as np

from gce.arrays import Floats
from gce.chemistry.budget import budget_error
from gce.chemistry.ejecta import hold_back, species_total
from gce.machine.compiled import leaf
from gce.species import N_SPECIES, PRIMORDIAL
from gce.stars.response import MASSIVE_DEAD, N_OUTPUTS, SNIA_COUNT, SNII_COUNT, Response
from gce.zones.cohorts import Cohorts, add_cohort, first_ejecta, no_cohorts, set_birth, surviving_mass
from gce.zones.draining import MAX_ITERATIONS, TOLERANCE, drain, refined_grid, safe_share
from gce.zones.ring import CLOUDS, DIFFUSE, HALO, Ring, RingTrack, loss_rates
from gce.zones.schedule import collect
from gce.zones.zone import FORMED, INFLOW, N_FLOWS, RETURNED, SNIA, SNII


def solve_ring_continuum(ring: Ring, response: Response, duration: float, steps: int) -> RingTrack:
    time, edges = refined_grid(duration, steps)
    halo, disk = no_cohorts(time, response), no_cohorts(time, response)
    gas, flows, halo_flows = (
        np.zeros((len(time), 3, N_SPECIES)),
        np.zeros((len(time) - 1, N_FLOWS)),
        np.zeros(len(time) - 1),
    )
    gas[0, HALO] = ring.mass * PRIMORDIAL
    halo.schedule.born[0] = disk.schedule.born[0] = PRIMORDIAL
    work = np.zeros((5, N_OUTPUTS))
    _evolve_halo(ring, response, halo, gas, halo_flows, infall := np.zeros((len(flows), N_SPECIES)), work)
    _evolve_disk(ring, response, disk, gas, infall, flows, work)
    held = gas[-1].sum(axis=0) + sum(zone.locked + zone.schedule.waiting for zone in (halo, disk))
    error = budget_error(gas[0, HALO], halo.schedule.produced + disk.schedule.produced, held)
    return RingTrack.of(time, edges, gas, flows, halo_flows, disk.schedule.born, surviving_mass(disk), 0.0, error)


@leaf
def _evolve_halo(
    ring: Ring, response: Response, stars: Cohorts, gas: Floats, net_formed: Floats, infall: Floats, work: Floats
) -> None:
    """Nothing returns from the disk, so the halo's whole history comes first."""
    schedule, due, own, source, waiting, lost = stars.schedule, work[0], work[1], work[2], work[3], work[4]
    formed = 0.0
    for step in range(len(net_formed)):
        old, new, duration = gas[step, HALO], gas[step + 1, HALO], schedule.time[step + 1] - schedule.time[step]
        old_mass = new_mass = species_total(old)
        falling = 1.0
        collect(schedule, step, due)
        set_birth(schedule, step, old)
        for _ in range(MAX_ITERATIONS):
            first_ejecta(response, schedule, step, formed, own)
            forming = loss_rates(ring, (old_mass + new_mass) / 2, 0.0, 0.0, 0.0)[0]
            exponent, falling = (forming + ring.infall) * duration, ring.infall / (forming + ring.infall)
            for i in range(N_SPECIES):
                source[i], waiting[i] = due[i] + own[i], schedule.waiting[i]
            hold_back(old, safe_share(exponent), source, waiting)
            drain(old, source, exponent, 0, N_SPECIES, new, lost)
            guess, formed, new_mass = formed, (1.0 - falling) * species_total(lost), species_total(new)
            if set_birth(schedule, step, lost) <= TOLERANCE and abs(formed - guess) <= TOLERANCE * formed:
                break
        add_cohort(response, stars, step, formed, own)
        net_formed[step] = formed - species_total(source)
        for i in range(N_SPECIES):
            infall[step, i], schedule.waiting[i] = falling * lost[i], waiting[i]


@leaf
def _evolve_disk(
    ring: Ring, response: Response, stars: Cohorts, gas: Floats, infall: Floats,
    flows: Floats, work: Floats,
) -> None:  # fmt: skip
    schedule, due, own, source, waiting, lost = stars.schedule, work[0], work[1], work[2], work[3], work[4]
    formed = massive = 0.0
    for step in range(len(flows)):
        old, new, duration = gas[step], gas[step + 1], schedule.time[step + 1] - schedule.time[step]
        old_diffuse = new_diffuse = species_total(old[DIFFUSE])
        old_clouds = new_clouds = species_total(old[CLOUDS])
        new_massive = massive
        collect(schedule, step, due)
        set_birth(schedule, step, old[CLOUDS])
        for _ in range(MAX_ITERATIONS):
            first_ejecta(response, schedule, step, formed, own)
            new_massive = massive + response.massive_share * formed - due[MASSIVE_DEAD] - own[MASSIVE_DEAD]
            _, condensing, forming = loss_rates(
                ring, 0.0, (old_diffuse + new_diffuse) / 2, (old_clouds + new_clouds) / 2, (massive + new_massive) / 2
            )
            for i in range(N_SPECIES):
                source[i], waiting[i] = infall[step, i] + due[i] + own[i], schedule.waiting[i]
            hold_back(old[DIFFUSE], safe_share(condensing * duration), source, waiting)
            drain(old[DIFFUSE], source, condensing * duration, 0, N_SPECIES, new[DIFFUSE], lost)
            for i in range(N_SPECIES):
                source[i] = lost[i]
            drain(old[CLOUDS], source, forming * duration, 0, N_SPECIES, new[CLOUDS], lost)
            guess, guessed_diffuse, formed = formed, new_diffuse, species_total(lost)
            new_diffuse, new_clouds = species_total(new[DIFFUSE]), species_total(new[CLOUDS])
            settled = (
                abs(formed - guess) <= TOLERANCE * formed
                and abs(new_diffuse - guessed_diffuse) <= TOLERANCE * new_diffuse
            )
            if set_birth(schedule, step, lost) <= TOLERANCE and settled:
                break
        add_cohort(response, stars, step, formed, own)
        massive += response.massive_share * formed - due[MASSIVE_DEAD] - own[MASSIVE_DEAD]
        for i in range(N_SPECIES):
            schedule.waiting[i] = waiting[i]
        flows[step, FORMED], flows[step, INFLOW] = formed, species_total(infall[step])
        flows[step, RETURNED] = species_total(due) + species_total(own)
        flows[step, SNII], flows[step, SNIA] = due[SNII_COUNT] + own[SNII_COUNT], due[SNIA_COUNT] + own[SNIA_COUNT]
