"""What one Msun of stars has given back by each age: the one table that every model reads."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gce.arrays import Floats, aligned_zeros
from gce.species import N_SPECIES, H
from gce.stars.delay_times import HUBBLE_TIME
from gce.stars.imf import IMF
from gce.stars.lifetimes import Lifetimes
from gce.stars.solar import SolarScale
from gce.stars.yields import YieldSet, bracketing

CHANNELS = ("agb", "snii", "snia")
AGB, SNII, SNIA = range(len(CHANNELS))

# Outputs beyond the species: supernovae of both types, and the birth mass of the massive stars that have died.
SNII_COUNT, SNIA_COUNT, MASSIVE_DEAD = range(N_SPECIES, N_SPECIES + 3)
N_OUTPUTS = N_SPECIES + 3

# Ages in Gyr: zero, then a logarithmic grid from 1 Myr to 31.6 Gyr.
FIRST_AGE = 1e-3
AGES_PER_DEX = 100
AGES: Floats = np.concatenate([[0.0], FIRST_AGE * 10.0 ** (np.arange(451) / AGES_PER_DEX)])


class Response(NamedTuple):
    """Cumulative sums per Msun formed, linear between nodes. Row 0 is what comes back without any delay.

    `outputs[z, age, j, i]` is the paper's ∫q_ij dt, followed in i by the three counts; a population's outputs
    are its birth fractions X_j times this. `returned[z, age]` is E(t). `integral` is `outputs` integrated
    over age once more, for stars born throughout a time step.
    """

    metallicities: Floats
    ages: Floats
    returned: Floats
    outputs: Floats
    integral: Floats
    massive_share: float  # of the mass formed, in stars above snii_min_mass


@dataclass(frozen=True)
class Ingredients:
    """What decides when stars die. `snia` is the number of SN Ia per Msun by each of AGES."""

    imf: IMF
    lifetimes: Lifetimes
    snia: Floats
    snii_min_mass: float


def metallicity_nodes(yields: YieldSet, lifetimes: Lifetimes) -> Floats:
    nodes = yields.metallicities
    if len(lifetimes.metallicities) > 1:
        # Lifetimes vary with log Z, which a table that is linear in Z follows only between close nodes.
        low, high = max(lifetimes.metallicities[0], 1e-6), lifetimes.metallicities[-1]
        nodes = np.concatenate([nodes, lifetimes.metallicities, np.geomspace(low, high, 7)[1:-1]])
    return np.unique(np.concatenate([nodes, [0.0, 1.0] if len(np.unique(nodes)) < 2 else []]))


def channel_outputs(stars: Ingredients, yields: YieldSet, z: float) -> Floats:
    """outputs[channel, age, j, i] at metallicity z: q_ij of the paper's section 2.3, integrated in time."""
    turnoff = stars.lifetimes.turnoff(AGES[1:], z)
    nodes = yields.masses
    mass, number = stars.imf.quadrature(np.concatenate([turnoff, nodes, [stars.snii_min_mass]]))
    # The first row of AGES at which each star is dead; one past the end for those that outlive the table.
    row = 1 + np.searchsorted(-turnoff, -mass)
    rows = len(AGES) + 1
    massive = mass > stars.snii_min_mass
    left, weight = bracketing(mass, nodes)
    expelled = yields.expelled(nodes, z).transpose(0, 2, 1)

    outputs = np.zeros((len(CHANNELS), len(AGES), N_SPECIES, N_OUTPUTS))
    for channel, dying in ((AGB, number * ~massive), (SNII, number * massive)):
        cell = row * len(nodes) + left
        at_nodes = np.bincount(cell, dying * (1.0 - weight), rows * len(nodes))
        at_nodes += np.bincount(cell + 1, dying * weight, rows * len(nodes))
        # Only a few nodes die at each age, so add up those, in order of age.
        at_age, node = np.nonzero(at_nodes.reshape(rows, -1))
        totals = np.zeros((len(node) + 1, N_SPECIES, N_SPECIES))
        np.cumsum(at_nodes[at_age * len(nodes) + node, None, None] * expelled[node], axis=0, out=totals[1:])
        outputs[channel, :, :, :N_SPECIES] = totals[np.searchsorted(at_age, np.arange(len(AGES)), side="right")]
    for column, amount in ((SNII_COUNT, number), (MASSIVE_DEAD, number * mass)):
        outputs[SNII, :, :, column] = np.bincount(row, amount * massive, rows)[:-1].cumsum()[:, None]
    outputs[SNIA, :, :, :N_SPECIES] = stars.snia[:, None, None] * yields.snia_ejecta(z)
    outputs[SNIA, :, :, SNIA_COUNT] = stars.snia[:, None]
    return outputs


def returned_mass(outputs: Floats) -> Floats:
    """E(t), which is the same for every birth species."""
    return np.asarray(outputs[..., H, :N_SPECIES].sum(axis=-1))


def with_ejecta_mode(outputs: Floats, mode: str, solar: SolarScale) -> Floats:
    """`qij` as it is; `solar-scaled` sees metals in solar ratios; `net` then returns the true birth mixture."""
    if mode == "qij":
        return outputs
    rescaling = solar.rescaling()
    scaled = np.einsum("kj,...ki->...ji", rescaling, outputs)
    if mode == "net":
        scaled[..., :N_SPECIES] += returned_mass(outputs)[..., None, None] * (np.eye(N_SPECIES) - rescaling.T)
    return np.asarray(scaled)


def with_constant_yields(outputs: Floats, prompt: Floats, delayed: Floats, recycling: float | None) -> Floats:
    """Replace nucleosynthesis by net yields per Msun formed, which are made out of hydrogen.

    `prompt` comes at once and `delayed` with the SN Ia of a Hubble time. Gas returns with its birth
    composition: as the stars die, or the fraction `recycling` at once.
    """
    returned = returned_mass(outputs)
    returned[SNIA] = 0.0
    if recycling is not None:
        returned[AGB], returned[SNII] = 0.0, recycling
    exploded = outputs[SNIA, :, H, SNIA_COUNT]
    total = np.interp(HUBBLE_TIME, AGES, exploded)
    replaced = outputs.copy()
    ejecta = replaced[..., :N_SPECIES]
    ejecta[...] = returned[..., None, None] * np.eye(N_SPECIES)
    hydrogen = np.eye(N_SPECIES)[H]
    ejecta[SNII] += prompt - prompt.sum() * hydrogen
    if total > 0:
        ejecta[SNIA] += (exploded / total)[:, None, None] * (delayed - delayed.sum() * hydrogen)
    return replaced


def without_delay(outputs: Floats) -> Floats:
    """Instantaneous recycling: all that a Hubble time returns comes back at birth."""
    (left,), (weight,) = bracketing(np.array([HUBBLE_TIME]), AGES)
    total = (1.0 - weight) * outputs[:, left] + weight * outputs[:, left + 1]
    return np.repeat(total[:, None], len(AGES), axis=1)


def tabulate(metallicities: Floats, outputs: Floats, massive_share: float) -> Response:
    """The kernels' table, from outputs[z, age, j, i]."""
    aligned, integral = (aligned_zeros(outputs.shape, np.float64) for _ in range(2))
    aligned[...] = outputs
    areas = (outputs[:, 1:] + outputs[:, :-1]) * (np.diff(AGES) / 2)[:, None, None]
    np.cumsum(areas, axis=1, out=integral[:, 1:])
    return Response(metallicities, AGES, returned_mass(outputs), aligned, integral, massive_share)
