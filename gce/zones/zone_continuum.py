"""One zone in the continuum."""

import numpy as np

from gce.arrays import Floats
from gce.chemistry.budget import budget_error
from gce.chemistry.ejecta import hold_back, metal_total, species_total
from gce.errors import InputError
from gce.machine.compiled import leaf
from gce.progress import Progress, in_chunks
from gce.species import FIRST_METAL, N_SPECIES
from gce.stars.response import N_OUTPUTS, SNIA_COUNT, SNII_COUNT, Response
from gce.zones.cohorts import Cohorts, add_cohort, first_ejecta, no_cohorts, set_birth, surviving_mass
from gce.zones.draining import MAX_ITERATIONS, TOLERANCE, drain, exponent_for, safe_share
from gce.zones.schedule import collect
from gce.zones.zone import (
    FORMED,
    INFLOW,
    N_FLOWS,
    OUTFLOW,
    RETURNED,
    SNIA,
    SNII,
    Track,
    Zone,
    law_exponent,
)


def solve_continuum(zone: Zone, response: Response, progress: Progress | None = None) -> Track:
    steps = len(zone.time) - 1
    cohorts = no_cohorts(zone.time, response)
    schedule = cohorts.schedule
    gas, flows, expelled = np.zeros((steps + 1, N_SPECIES)), np.zeros((steps, N_FLOWS)), np.zeros(N_SPECIES)
    gas[0] = zone.initial_mass * zone.initial_composition
    schedule.born[0] = zone.initial_composition if zone.initial_mass > 0 else zone.inflow_composition
    work = np.zeros((6, N_OUTPUTS))
    for first, end in in_chunks(steps, progress):
        reached = _advance(zone, response, cohorts, gas, flows, expelled, work, first, end)
        if reached < end:
            raise _impossible(zone, flows, reached)
    supplied = gas[0] + flows[:, INFLOW].sum() * zone.inflow_composition
    held = gas[-1] + cohorts.locked + schedule.waiting + expelled
    error = budget_error(supplied, schedule.produced, held)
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
def _advance(
    zone: Zone, response: Response, cohorts: Cohorts, gas: Floats, flows: Floats, expelled: Floats, work: Floats,
    first: int, end: int,
) -> int:  # fmt: skip
    """Take steps `first` to `end` - 1, and return `end` or the step that is impossible."""
    schedule = cohorts.schedule
    due, own, source, waiting, lost, into_stars = work[0], work[1], work[2], work[3], work[4], work[5]
    for step in range(first, end):
        old, new = gas[step], gas[step + 1]
        old_mass = new_mass = species_total(old)
        collect(schedule, step, due)
        for i in range(N_SPECIES if step > 0 else 0):
            schedule.born[step, i] = schedule.born[step - 1, i]
        formed = zone.formed[step] if len(zone.formed) else flows[max(step - 1, 0), FORMED]
        inflow, loss, available = 0.0, 0.0, 0.0

        # The step's own stars enrich the gas that they form from, so iterate until the two agree.
        for _ in range(MAX_ITERATIONS):
            first_ejecta(response, schedule, step, formed, own)
            returned = species_total(due) + species_total(own)
            loss = formed * (1.0 + zone.mass_loading)
            inflow = zone.gas_mass[step + 1] - old_mass + loss - returned if len(zone.gas_mass) else zone.inflow[step]
            supply = max(inflow, 0.0) + max(returned, 0.0)
            available = old_mass + supply
            if len(zone.formed):
                exponent = exponent_for(old_mass, supply, loss)
            else:
                exponent = law_exponent(zone, step, (old_mass + new_mass) / 2)
                if zone.threshold > 0.0:
                    exponent = min(exponent, exponent_for(old_mass, supply, available - zone.threshold))
            for i in range(N_SPECIES):
                source[i] = due[i] + own[i] + max(inflow, 0.0) * zone.inflow_composition[i]
                waiting[i] = schedule.waiting[i]
            hold_back(old, safe_share(exponent * max(zone.enhancement, 1.0)), source, waiting)
            _share_out(zone, old, source, exponent, new, lost, into_stars)

            guess, guessed_gas = formed, new_mass
            formed, new_mass = species_total(into_stars), species_total(new)
            change = set_birth(schedule, step, into_stars)
            if len(zone.formed):
                formed = guess
            settled = abs(formed - guess) <= TOLERANCE * formed and change <= TOLERANCE
            if settled and (zone.law_index == 1.0 or abs(new_mass - guessed_gas) <= TOLERANCE * new_mass):
                break

        flows[step, INFLOW] = inflow
        if inflow < -1e-9 * (old_mass + loss) or (len(zone.formed) and loss > available * (1.0 + 1e-9)):
            return step
        formed = species_total(into_stars)
        add_cohort(response, cohorts, step, formed, own)
        for i in range(N_SPECIES):
            schedule.waiting[i] = waiting[i]
            expelled[i] += lost[i] - into_stars[i]
        flows[step, INFLOW] = max(inflow, 0.0)
        flows[step, FORMED], flows[step, OUTFLOW] = formed, species_total(lost) - formed
        flows[step, RETURNED] = species_total(due) + species_total(own)
        flows[step, SNII], flows[step, SNIA] = due[SNII_COUNT] + own[SNII_COUNT], due[SNIA_COUNT] + own[SNIA_COUNT]
    return end


@leaf
def _share_out(
    zone: Zone, gas: Floats, source: Floats, exponent: float, left: Floats, lost: Floats, into_stars: Floats
) -> None:
    """Drain the gas, and find the part of what it loses that goes into stars rather than the outflow."""
    loading = zone.mass_loading
    drain(gas, source, exponent, 0, N_SPECIES, left, lost)
    loss = species_total(lost)
    metal_share = light_share = 1.0 / (1.0 + loading)
    if zone.enhancement != 1.0 and loading > 0.0 and loss > 0.0:
        # Metals leave at their own rate, and H and He make up the outflow's mass. It cannot exceed pure metal.
        metal_loading = loading * min(zone.enhancement, loss / max(metal_total(lost), 1e-300))
        drain(gas, source, exponent * (1.0 + metal_loading) / (1.0 + loading), FIRST_METAL, N_SPECIES, left, lost)
        light_loss = loss - metal_total(lost)
        light_exponent = exponent_for(gas[0] + gas[1], max(source[0] + source[1], 0.0), light_loss)
        drain(gas, source, light_exponent, 0, FIRST_METAL, left, lost)
        metal_share = 1.0 / (1.0 + metal_loading)
        into_light_stars = loss / (1.0 + loading) - metal_share * metal_total(lost)
        light_share = min(max(into_light_stars / max(lost[0] + lost[1], 1e-300), 0.0), 1.0)
    for i in range(N_SPECIES):
        into_stars[i] = lost[i] * (metal_share if i >= FIRST_METAL else light_share)
