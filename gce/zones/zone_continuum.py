"""One zone in the continuum."""

import numpy as np

from gce.arrays import Floats
from gce.chemistry.budget import budget_error
from gce.chemistry.ejecta import hold_back, metal_total, species_total
from gce.errors import InputError
from gce.machine.compiled import inlined, leaf
from gce.progress import Progress, in_chunks
from gce.species import FIRST_METAL
from gce.stars.response import Response
from gce.zones.cohorts import Cohorts, no_cohorts, surviving_mass
from gce.zones.draining import drain, exponent_for, safe_share
from gce.zones.step import Work, agree, take_step, work_for
from gce.zones.zone import FORMED, INFLOW, N_FLOWS, OUTFLOW, RETURNED, Track, Zone, inflowing, law_exponent


def solve_continuum(zone: Zone, response: Response, progress: Progress | None = None) -> Track:
    steps = len(zone.time) - 1
    cohorts = no_cohorts(zone.time, response)
    schedule = cohorts.schedule
    gas, flows = np.zeros((steps + 1, response.width)), np.zeros((steps, N_FLOWS))
    gas[0] = zone.initial_mass * zone.initial_composition
    schedule.born[0] = zone.first_composition
    work, expelled = work_for(response), np.zeros(response.width)
    for first, end in in_chunks(steps, progress):
        reached = advance(zone, response, cohorts, gas, flows, expelled, work, first, end)
        if reached < end:
            raise _impossible(zone, flows, reached)
    held = gas[-1] + cohorts.locked + schedule.waiting + expelled
    error = budget_error(zone.supplied(gas[0], flows), schedule.produced, held)
    return Track(zone.time, gas, flows, schedule.born, surviving_mass(cohorts), 0.0, error)


def _impossible(zone: Zone, flows: Floats, step: int) -> InputError:
    start, end = zone.time[step : step + 2]
    if len(zone.gas_mass):
        rate = flows[step, INFLOW] / (end - start) / 1e9
        cause = f"negative inflow ({rate:.3g} Msun/yr): the gas falls faster than star formation and outflow remove it"
    else:
        cause = "negative gas: star formation and outflow take more than there is"
    return InputError(f"at t = {end:.4g} Gyr this history would need {cause}")


@leaf
def advance(
    zone: Zone, response: Response, stars: Cohorts, gas: Floats, flows: Floats, expelled: Floats, work: Work,
    first: int, end: int,
) -> int:  # fmt: skip
    """Take steps `first` to `end` - 1, and return `end` or the step that is impossible."""
    born, is_prescribed = stars.schedule.born, len(zone.formed) > 0
    for step in range(first, end):
        before, old_mass = max(step - 1, 0), species_total(gas[step])
        for i in range(len(expelled)):
            gas[step + 1, i], born[step, i] = gas[step, i], born[before, i]
        guess = zone.formed[step] if is_prescribed else flows[before, FORMED]
        take_step(_flow, (zone, gas, flows), response, stars, work, flows, step, guess)

        flows[step, OUTFLOW] = species_total(work.lost) - flows[step, FORMED]
        for i in range(len(expelled)):
            expelled[i] += work.lost[i] - work.into_stars[i]
        inflow, loss = flows[step, INFLOW], guess * (1.0 + zone.mass_loading[step])
        available = old_mass + max(inflow, 0.0) + max(flows[step, RETURNED], 0.0)
        if is_prescribed and (inflow < -1e-9 * (old_mass + loss) or loss > available * (1.0 + 1e-9)):
            return step
        flows[step, INFLOW] = max(inflow, 0.0)
    return end


@inlined
def _flow(reservoir: tuple[Zone, Floats, Floats], work: Work, step: int, formed: float) -> tuple[float, bool]:
    """dM/dt = inflow + ejecta - (1 + η) Ψ, of which one term or the gas mass follows from the others."""
    zone, gas, flows = reservoir
    old, new = gas[step], gas[step + 1]
    old_mass, new_mass, returned = species_total(old), species_total(new), species_total(work.source)
    loss = formed * (1.0 + zone.mass_loading[step])
    inflow = zone.gas_mass[step + 1] - old_mass + loss - returned if len(zone.gas_mass) else zone.inflow[step]
    flows[step, INFLOW], supply = inflow, max(inflow, 0.0) + max(returned, 0.0)
    if len(zone.formed):
        exponent = exponent_for(old_mass, supply, loss)
    else:
        exponent = law_exponent(zone, step, (old_mass + new_mass) / 2)
        if zone.threshold > 0.0:
            exponent = min(exponent, exponent_for(old_mass, supply, old_mass + supply - zone.threshold))
    for i in range(len(old)):
        work.source[i] += max(inflow, 0.0) * inflowing(zone, step, i)
    hold_back(old, safe_share(exponent * max(zone.enhancement, 1.0)), work.source, work.waiting)
    _divide(zone.mass_loading[step], zone.enhancement, old, exponent, new, work)
    settled = zone.law_index == 1.0 or agree(species_total(new), new_mass)
    return formed if len(zone.formed) else species_total(work.into_stars), settled


@inlined
def _divide(loading: float, enhancement: float, gas: Floats, exponent: float, left: Floats, work: Work) -> None:
    """Drain the gas, and find the part of what it loses that goes into stars rather than the outflow."""
    source, lost, into_stars = work.source, work.lost, work.into_stars
    drain(gas, source, exponent, 0, len(gas), left, lost)
    loss = species_total(lost)
    metal_share = light_share = 1.0 / (1.0 + loading)
    if enhancement != 1.0 and loading > 0.0 and loss > 0.0:
        # Metals leave at their own rate, and H and He make up the outflow's mass. It cannot exceed pure metal.
        metal_loading = loading * min(enhancement, loss / max(metal_total(lost), 1e-300))
        drain(gas, source, exponent * (1.0 + metal_loading) / (1.0 + loading), FIRST_METAL, len(gas), left, lost)
        light_loss = loss - metal_total(lost)
        light_exponent = exponent_for(gas[0] + gas[1], max(source[0] + source[1], 0.0), light_loss)
        drain(gas, source, light_exponent, 0, FIRST_METAL, left, lost)
        metal_share = 1.0 / (1.0 + metal_loading)
        into_light_stars = loss / (1.0 + loading) - metal_share * metal_total(lost)
        light_share = min(max(into_light_stars / max(lost[0] + lost[1], 1e-300), 0.0), 1.0)
    for i in range(len(gas)):
        into_stars[i] = lost[i] * (metal_share if i >= FIRST_METAL else light_share)
