"""One ring in the continuum: the model's rate equations, with delayed Q_ij ejecta in halo and disk."""

import numpy as np

from gce.arrays import Floats
from gce.chemistry.budget import budget_error
from gce.chemistry.ejecta import hold_back, species_total
from gce.machine.compiled import inlined, leaf
from gce.stars.response import MASSIVE_DEAD, Response
from gce.zones.cohorts import Cohorts, no_cohorts, set_birth, surviving_mass
from gce.zones.draining import drain, refined_grid, safe_share
from gce.zones.ring import CLOUDS, DIFFUSE, HALO, Ring, RingTrack, loss_rates
from gce.zones.step import Work, agree, take_step, work_for
from gce.zones.zone import FORMED, INFLOW, N_FLOWS, RETURNED


def solve_ring_continuum(ring: Ring, response: Response, first: Floats, duration: float, steps: int) -> RingTrack:
    """`first` is the composition of the halo at the start."""
    time, edges = refined_grid(duration, steps)
    halo, disk = no_cohorts(time, response), no_cohorts(time, response)
    gas, infall = np.zeros((len(time), 3, len(first))), np.zeros((len(time) - 1, len(first)))
    flows, halo_flows = np.zeros((2, len(time) - 1, N_FLOWS))
    gas[0, HALO] = ring.mass * first
    halo.schedule.born[0] = disk.schedule.born[0] = first
    work = work_for(response)
    _evolve(ring, response, halo, disk, gas, infall, np.zeros(len(time)), flows, halo_flows, work)
    held = gas[-1].sum(axis=0) + sum(zone.locked + zone.schedule.waiting for zone in (halo, disk))
    error = budget_error(gas[0, HALO], halo.schedule.produced + disk.schedule.produced, held)
    net = halo_flows[:, FORMED] - halo_flows[:, RETURNED]
    return RingTrack.of(time, edges, gas, flows, net, disk.schedule.born, surviving_mass(disk), 0.0, error)


# Ring, edges in time, gas[edge, kind, species], infall[step, species], massive stars by edge, their share at birth.
_Reservoir = tuple[Ring, Floats, Floats, Floats, Floats, float]


@leaf
def _evolve(
    ring: Ring, response: Response, halo: Cohorts, disk: Cohorts, gas: Floats, infall: Floats, massive: Floats,
    flows: Floats, halo_flows: Floats, work: Work,
) -> None:  # fmt: skip
    reservoir = ring, halo.schedule.time, gas, infall, massive, response.massive_share
    for step in range(len(flows)):
        before = max(step - 1, 0)
        for kind in range(3):
            for i in range(gas.shape[2]):
                gas[step + 1, kind, i] = gas[step, kind, i]
        set_birth(halo.schedule, step, gas[step, HALO])
        take_step(_halo_flow, reservoir, response, halo, work, halo_flows, step, halo_flows[before, FORMED])
        set_birth(disk.schedule, step, gas[step, CLOUDS])
        take_step(_disk_flow, reservoir, response, disk, work, flows, step, flows[before, FORMED])
        massive[step + 1] = massive[step] + response.massive_share * flows[step, FORMED] - work.source[MASSIVE_DEAD]
        flows[step, INFLOW] = species_total(infall[step])


@inlined
def _halo_flow(reservoir: _Reservoir, work: Work, step: int, formed: float) -> tuple[float, bool]:
    """dg_H/dt = ejecta - K g_H^1.5 - g_H/τ (the paper's section 4.1.3)."""
    ring, time, gas, infall, _, _ = reservoir
    old, new = gas[step, HALO], gas[step + 1, HALO]
    forming = loss_rates(ring, (species_total(old) + species_total(new)) / 2, 0.0, 0.0, 0.0)[0]
    exponent, falling = (forming + ring.infall) * (time[step + 1] - time[step]), ring.infall / (forming + ring.infall)
    hold_back(old, safe_share(exponent), work.source, work.waiting)
    drain(old, work.source, exponent, 0, gas.shape[2], new, work.lost)
    for i in range(gas.shape[2]):
        infall[step, i], work.into_stars[i] = falling * work.lost[i], (1.0 - falling) * work.lost[i]
    return species_total(work.into_stars), True


@inlined
def _disk_flow(reservoir: _Reservoir, work: Work, step: int, formed: float) -> tuple[float, bool]:
    """dg/dt = g_H/τ + ejecta - μ g^1.5 for diffuse gas, and dc/dt = μ g^1.5 - H c² - ε_a c s for clouds.

    s is the mass of living massive stars (the paper's section 4.1.3).
    """
    ring, time, gas, infall, massive, massive_share = reservoir
    old, new, duration = gas[step], gas[step + 1], time[step + 1] - time[step]
    diffuse, clouds = species_total(new[DIFFUSE]), (species_total(old[CLOUDS]) + species_total(new[CLOUDS])) / 2
    stars = massive[step] + (massive_share * formed - work.source[MASSIVE_DEAD]) / 2
    _, condensing, forming = loss_rates(ring, 0.0, (species_total(old[DIFFUSE]) + diffuse) / 2, clouds, stars)
    for i in range(gas.shape[2]):
        work.source[i] += infall[step, i]
    hold_back(old[DIFFUSE], safe_share(condensing * duration), work.source, work.waiting)
    drain(old[DIFFUSE], work.source, condensing * duration, 0, gas.shape[2], new[DIFFUSE], work.lost)
    drain(old[CLOUDS], work.lost, forming * duration, 0, gas.shape[2], new[CLOUDS], work.into_stars)
    return species_total(work.into_stars), agree(species_total(new[DIFFUSE]), diffuse)
