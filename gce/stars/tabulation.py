"""From the fates of single stars to a population's Response. A fit does this for every model, so it must be quick."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gce.arrays import Array, Floats, aligned_empty
from gce.machine.compiled import leaf
from gce.species import N_SPECIES, H
from gce.stars.delay_times import HUBBLE_TIME
from gce.stars.fates import Fate
from gce.stars.imf import IMF
from gce.stars.lifetimes import Lifetimes
from gce.stars.response import AGES, N_OUTPUTS, SNII_COUNT, Ejecta, Response
from gce.stars.yields import bracketing


@dataclass(frozen=True)
class Landscape:
    """Of the stars above `lightest`, the share `exploding[k]` explodes between the masses `edges[k - 1 : k + 1]`."""

    lightest: float
    edges: Floats
    exploding: Floats

    def shares(self, mass: Floats) -> tuple[Floats, Floats, Floats]:
        """Of the stars of each mass, those that meet each of the three fates."""
        massive, exploding = 1.0 * (mass > self.lightest), self.exploding[np.searchsorted(self.edges, mass)]
        return 1.0 - massive, massive * exploding, massive * (1.0 - exploding)


class Event(NamedTuple):
    """Something that ejects the same whatever the birth composition."""

    so_far: Floats  # its number per Msun, by [z, age] or by age
    outputs: Floats  # of one, by [z, output] or by output


def metallicity_nodes(tabulated: Sequence[Floats], lifetimes: Lifetimes) -> Floats:
    nodes = np.concatenate([np.empty(0), *tabulated])
    if len(lifetimes.metallicities) > 1:
        # Lifetimes vary with log Z, which a table that is linear in Z follows only between close nodes.
        low, high = max(lifetimes.metallicities[0], 1e-6), lifetimes.metallicities[-1]
        nodes = np.concatenate([nodes, lifetimes.metallicities, np.geomspace(low, high, 7)[1:-1]])
    return np.unique(np.concatenate([nodes, [0.0, 1.0] if len(np.unique(nodes)) < 2 else []]))


def scaled(fate: Fate, factors: Floats) -> Fate:
    """With the production of each metal and passenger times its factor [z, entry], at the expense of hydrogen."""
    mixed, made, kept = fate.ejecta
    extra = np.zeros((len(factors), N_SPECIES, N_OUTPUTS))
    extra[..., :N_SPECIES] = (factors[:, None, :N_SPECIES] - 1.0) * (1.0 - np.eye(N_SPECIES))
    mixed, taken, made = mixed * (1.0 + extra[:, None]), np.einsum("znji,zji->znj", mixed, extra), made.copy()
    mixed[..., H] -= taken
    made[..., :SNII_COUNT] *= factors[:, None]
    return Fate(fate.masses, Ejecta(mixed, made, kept))


def unprocessed(fate: Fate) -> Fate:
    """The same mass, returned with its birth composition."""
    mixed, made, kept = fate.ejecta
    ejected, counts = mixed[:, :, H].sum(axis=-1), made.copy()
    counts[..., :SNII_COUNT] = 0.0
    passing = ejected[..., None, None] * np.eye(N_SPECIES, N_OUTPUTS)
    return Fate(fate.masses, Ejecta(passing, counts, np.repeat(ejected[..., None], kept.shape[2], axis=2)))


def dying_stars(
    fates: Sequence[Fate], wanted: Sequence[bool], metallicities: Floats, imf: IMF, lifetimes: Lifetimes,
    landscape: Landscape,
) -> Response:  # fmt: skip
    """∫Φ(M) Q_ij(M) dM over the stars that have met a `wanted` fate by each age (the paper's section 2.3)."""
    shapes = [(len(metallicities), len(AGES), *part.shape[2:]) for part in fates[0].ejecta]
    outputs, integral = (Ejecta(*map(aligned_empty, shapes)) for _ in range(2))
    values = [np.concatenate(parts, axis=1) for parts in zip(*(fate.ejecta for fate in fates), strict=True)]
    for node, z in enumerate(metallicities):
        if node == 0 or len(lifetimes.metallicities) > 1:
            rows, nodes, stars, massive_share = _deaths(fates, wanted, imf, lifetimes.turnoff(AGES[1:], z), landscape)
        for value, total, area in zip(values, outputs, integral, strict=True):
            if value.size:
                flat = (part[node].reshape(part.shape[1], -1) for part in (value, total, area))
                _accumulate(rows, nodes, stars, AGES, *flat)
    return Response(metallicities, AGES, outputs.mixed[:, :, H].sum(axis=-1), outputs, integral, massive_share)


def _deaths(
    fates: Sequence[Fate], wanted: Sequence[bool], imf: IMF, turnoff: Floats, landscape: Landscape
) -> tuple[Array, Array, Floats, float]:
    """Rows of AGES in order, each with a node of the fates and the stars it stands for; and the massive share."""
    cuts = [turnoff, np.array([landscape.lightest]), landscape.edges, *(fate.masses for fate in fates)]
    mass, number = imf.quadrature(np.concatenate(cuts))
    row = 1 + np.searchsorted(-turnoff, -mass)  # the first at which each star is dead
    nodes, offset, cells, stars = sum(len(fate.masses) for fate in fates), 0, [], []
    for fate, is_wanted, share in zip(fates, wanted, landscape.shares(mass), strict=True):
        if is_wanted and len(chosen := np.flatnonzero(share)):
            left, right = bracketing(mass[chosen], fate.masses)
            cell, dying = row[chosen] * nodes + offset + left, number[chosen] * share[chosen]
            starts = np.flatnonzero(np.diff(cell, prepend=-1))
            cells += [cell[starts], cell[starts] + 1]
            stars += [np.add.reduceat(dying * (1.0 - right), starts), np.add.reduceat(dying * right, starts)]
        offset += len(fate.masses)
    every = np.concatenate([np.zeros(0, np.int64), *cells])
    order, massive = np.argsort(every, kind="stable"), mass > landscape.lightest
    rows, columns = np.divmod(every[order], nodes)
    return rows, columns, np.concatenate([np.zeros(0), *stars])[order], float(mass[massive] @ number[massive])


@leaf
def _accumulate(
    rows: Array, nodes: Array, stars: Floats, ages: Floats, values: Floats, total: Floats, area: Floats
) -> None:
    entry = 0
    for age in range(len(ages)):
        now, before = total[age], total[max(age - 1, 0)]
        for i in range(len(now)):
            now[i] = before[i] if age else 0.0
        while entry < len(rows) and rows[entry] == age:
            value, number = values[nodes[entry]], stars[entry]
            for i in range(len(now)):
                now[i] += number * value[i]
            entry += 1
        _integrate(ages, age, total, area)


@leaf
def _integrate(ages: Floats, age: int, total: Floats, area: Floats) -> None:
    """One more row of the trapezium rule, which is exact for a table that is linear between ages."""
    before = max(age - 1, 0)
    half, now, earlier, summed, out = (ages[age] - ages[before]) / 2, total[age], total[before], area[before], area[age]
    for i in range(len(out)):
        out[i] = summed[i] + half * (now[i] + earlier[i]) if age else 0.0


def with_events(stars: Response, events: Sequence[Event]) -> Response:
    """The Response with these added. It shares the large arrays of `stars`."""
    shape = stars.outputs.made.shape
    so_far, outputs = np.empty((len(events), *shape[:2])), np.empty((len(events), shape[0], shape[2]))
    for row, event in enumerate(events):
        so_far[row], outputs[row] = event
    made, area = aligned_empty(shape), aligned_empty(shape)
    _add_events(stars.outputs.made, so_far, outputs, AGES, made, area)
    return stars._replace(
        returned=stars.returned + np.einsum("eza,ez->za", so_far, outputs[..., :N_SPECIES].sum(axis=-1)),
        outputs=stars.outputs._replace(made=made),
        integral=stars.integral._replace(made=area),
    )


@leaf
def _add_events(base: Floats, so_far: Floats, outputs: Floats, ages: Floats, made: Floats, area: Floats) -> None:
    for node in range(len(made)):
        for age in range(len(ages)):
            now, stars = made[node, age], base[node, age]
            for i in range(len(now)):
                now[i] = stars[i]
            for event in range(len(so_far)):
                value, number = outputs[event, node], so_far[event, node, age]
                for i in range(len(now)):
                    now[i] += number * value[i]
            _integrate(ages, age, made[node], area[node])


def with_ejecta_mode(response: Response, mode: str, rescaling: Floats) -> Response:
    """`solar-scaled` sees metals in solar ratios; `net` then returns the true birth mixture."""
    mixed = rescaling.T @ response.outputs.mixed
    if mode == "net":
        mixed[..., :N_SPECIES] += response.returned[..., None, None] * (np.eye(N_SPECIES) - rescaling.T)
    return rebuilt(response, response.returned, response.outputs._replace(mixed=mixed))


def with_recycling(response: Response, share: float) -> Response:
    """`share` of the mass comes back at birth, with its birth composition, and no more after that."""
    mixed, made, kept = response.outputs
    outputs = Ejecta(
        np.broadcast_to(share * np.eye(N_SPECIES, N_OUTPUTS), mixed.shape), made, np.full_like(kept, share)
    )
    return rebuilt(response, np.full_like(response.returned, share), outputs)


def without_delay(response: Response) -> Response:
    """Instantaneous recycling: all that a Hubble time returns comes back at birth."""
    (left,), (weight,) = bracketing(np.array([HUBBLE_TIME]), AGES)

    def at_once(table: Floats) -> Floats:
        return np.repeat(((1.0 - weight) * table[:, left] + weight * table[:, left + 1])[:, None], len(AGES), axis=1)

    return rebuilt(response, at_once(response.returned), Ejecta(*map(at_once, response.outputs)))


def rebuilt(response: Response, returned: Floats, changed: Ejecta) -> Response:
    """With other tables, and their integrals."""
    outputs, integral = (Ejecta(*(aligned_empty(part.shape) for part in changed)) for _ in range(2))
    for part, total, area in zip(changed, outputs, integral, strict=True):
        total[...] = part
        _integrate_all(AGES, *(table.reshape(*part.shape[:2], part[0, 0].size) for table in (total, area)))
    return response._replace(returned=returned, outputs=outputs, integral=integral)


@leaf
def _integrate_all(ages: Floats, total: Floats, area: Floats) -> None:
    for node in range(len(total)):
        for age in range(len(ages)):
            _integrate(ages, age, total[node], area[node])
