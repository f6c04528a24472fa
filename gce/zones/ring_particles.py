"""One ring with particles, which move between the phases as the rate equations say."""

import math

import numpy as np

from gce.arrays import Floats, Ints
from gce.chemistry.budget import budget_error
from gce.chemistry.draws import CARRY, carried, uniform
from gce.machine.compiled import leaf
from gce.species import total_mass
from gce.stars.response import MASSIVE_DEAD, N_COUNTS, SNIA_COUNT, SNII_COUNT, Response
from gce.zones.reservoir import Scheme, form_stars, receive, withdraw
from gce.zones.ring import CLOUDS, DIFFUSE, HALO, Ring, RingTrack, loss_rates
from gce.zones.schedule import Schedule, empty_schedule
from gce.zones.zone import FORMED, INFLOW, N_FLOWS, RETURNED, SNIA, SNII

_FALLING, _HALO_FORMING, _CONDENSING, _DISK_FORMING = range(4)
# Particle ids: each ring has its own range, whose upper half is for the disk's stars.
_IDS_PER_RING = 2**30


def particle_count(ring: Ring, n: int, duration: float) -> float:
    """The paper's N, with which about `n` particles would reach the disk if the halo formed no stars."""
    return n / -math.expm1(-duration * ring.infall)


def solve_ring_particles(
    ring: Ring, number: int, response: Response, first: Floats, duration: float, steps: int, n: int, scheme: Scheme
) -> RingTrack:
    time, count = np.linspace(0.0, duration, steps + 1), round(particle_count(ring, n, duration))
    mass = ring.mass / count
    halo, disk = empty_schedule(time, len(first)), empty_schedule(time, len(first))
    gas, flows, halo_flows = np.zeros((steps + 1, 3, len(first))), np.zeros((steps, N_FLOWS)), np.zeros(steps)
    gas[0, HALO] = count * first
    scratch = np.zeros((2, steps + 1), np.int64), np.zeros(len(first) + N_COUNTS), np.zeros(4)
    _evolve(ring, number, mass, response, scheme, count, halo, disk, gas, flows, halo_flows, *scratch)
    held = gas[-1].sum(axis=0) + sum(
        np.einsum("s,si->i", zone.surviving, zone.born) + zone.waiting for zone in (halo, disk)
    )
    error = budget_error(gas[0, HALO], halo.produced + disk.produced, held)
    gas[total_mass(gas) < 0.5] = 0.0  # what rounding leaves where there is no particle
    edges = np.arange(steps + 1)
    return RingTrack.of(
        time, edges, gas * mass, flows * mass, halo_flows * mass, disk.born, disk.surviving * mass, mass, error
    )


@leaf
def _evolve(
    ring: Ring, number: int, mass: float, response: Response, scheme: Scheme, in_halo: int,
    halo: Schedule, disk: Schedule, gas: Floats, flows: Floats, halo_flows: Floats, scratch: Ints, due: Floats,
    carries: Floats,
) -> None:  # fmt: skip
    for flow in range(len(carries)):
        carries[flow] = uniform(scheme.seed, CARRY, flow, number)
    diffuse = clouds = 0
    halo_id, disk_id = number * _IDS_PER_RING, number * _IDS_PER_RING + _IDS_PER_RING // 2
    massive = 0.0
    for step in range(len(flows)):
        now, duration = gas[step + 1], halo.time[step + 1] - halo.time[step]
        birth = halo.time[step] + duration / 2
        for phase in range(3):
            for i in range(gas.shape[2]):
                now[phase, i] = gas[step, phase, i]
        rates = loss_rates(ring, in_halo * mass, diffuse * mass, clouds * mass, massive * mass)
        # Every flow is drawn from the counts at the start of the step, so that steady states are exact.
        leaving = -in_halo * math.expm1(-(ring.infall + rates[0]) * duration) / (ring.infall + rates[0])
        falling = carried(carries, _FALLING, leaving * ring.infall, in_halo)
        halo_formed = carried(carries, _HALO_FORMING, leaving * rates[0], in_halo - falling)
        condensing = carried(carries, _CONDENSING, diffuse * rates[1] * duration, diffuse)
        formed = carried(carries, _DISK_FORMING, clouds * rates[2] * duration, clouds)

        if formed > 0:
            withdraw(now[CLOUDS], formed, clouds, disk.born[step])
            form_stars(response, disk, scheme, step, birth, disk_id, formed, scratch)
        _move(now[DIFFUSE], now[CLOUDS], condensing, diffuse, due)
        _move(now[HALO], now[DIFFUSE], falling, in_halo, due)
        if halo_formed > 0:
            withdraw(now[HALO], halo_formed, in_halo - falling, halo.born[step])
            form_stars(response, halo, scheme, step, birth, halo_id, halo_formed, scratch)
        halo_returned = receive(halo, step, now[HALO], due)
        returned = receive(disk, step, now[DIFFUSE], due)

        in_halo += halo_returned - falling - halo_formed
        diffuse += falling + returned - condensing
        clouds += condensing - formed
        halo_id, disk_id = halo_id + halo_formed, disk_id + formed
        massive += response.massive_share * formed - due[MASSIVE_DEAD]
        halo_flows[step] = halo_formed - halo_returned
        flows[step, FORMED], flows[step, INFLOW], flows[step, RETURNED] = formed, falling, returned
        flows[step, SNII], flows[step, SNIA] = due[SNII_COUNT], due[SNIA_COUNT]


@leaf
def _move(source: Floats, target: Floats, count: int, available: int, composition: Floats) -> None:
    if count > 0:
        withdraw(source, count, available, composition)
        for i in range(len(target)):
            target[i] += count * composition[i]
