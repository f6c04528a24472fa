"""Initial conditions: a lattice displaced by a Gaussian random field, to first or second order."""

import itertools
from dataclasses import replace

import numpy as np

from gce.arrays import Array, Floats
from gce.cosmo.background import Background
from gce.cosmo.snapshot import DARK, GAS, Snapshot
from gce.cosmo.spectrum import Spectrum
from gce.dynamics.slabs import Slabs
from gce.machine.ranks import ALONE, Ranks
from gce.species import PRIMORDIAL


def density_modes(
    n: int, box: float, power: Spectrum, seed: int, fixed_amplitudes: bool, ranks: Ranks = ALONE
) -> Array:
    """A rank's slab of the transform of the linear overdensity at z = 0 on an n³ lattice, within the Nyquist sphere."""
    random, slabs = np.random.default_rng(seed), Slabs(n, ranks)
    for _ in range(slabs.own.start):  # a normal deviate takes a varying number of draws, so none can be skipped
        random.standard_normal((n, n))
    return coloured(random.standard_normal((slabs.width, n, n)), box, power, fixed_amplitudes, ranks=ranks)


def coloured(
    white: Array, box: float, power: Spectrum, fixed_amplitudes: bool, lowest: float = 0.0, ranks: Ranks = ALONE
) -> Array:
    """The transform of white noise, given `power` from the share `lowest` of the Nyquist frequency up to it."""
    slabs = Slabs(n := white.shape[1], ranks)
    k, nyquist = np.sqrt(sum(wave**2 for wave in slabs.waves(box))), np.pi * n / box * (1 - 1e-9)
    kept, noise = (k > lowest * nyquist) & (k < nyquist), slabs.forward(white)
    if fixed_amplitudes:
        noise *= n**1.5 / np.abs(noise)
    for plane, waves, chosen in zip(noise, k, kept, strict=True):  # a spectrum's formula has many temporaries
        plane[chosen] *= np.sqrt(power(1e3 * waves[chosen]) * (1e3 * n / box) ** 3)
    return np.asarray(noise * kept)


def squared_waves(n: int, box: float, ranks: Ranks = ALONE) -> Floats:
    """k², with 1 for the mean, so that it can divide."""
    squared = np.asarray(sum(wave**2 for wave in Slabs(n, ranks).waves(box)))
    squared[squared == 0] = 1.0
    return squared


def within_nyquist(squared: Array, n: int, box: float) -> Array:
    return np.asarray(squared < (np.pi * n / box) ** 2 * (1 - 1e-6))


def second_order_factor(a: float, background: Background) -> float:
    return float(3 / 7 * background.matter_share(a) ** (-1 / 143))


def orders_of(
    modes: Array, box: float, a: float, background: Background, second_order: bool, ranks: Ranks = ALONE
) -> list[tuple[Array, float]]:
    """Each order is the source of its displacement, with its growth rate (Bouchet et al. 1995)."""
    n, growth = len(modes), background.growth(a) / background.growth(1.0)
    orders = [(growth * modes, background.growth_rate(a))]
    if second_order:
        slabs = Slabs(n, ranks)
        waves, squared = slabs.waves(box), squared_waves(n, box, ranks)
        pairs = list(itertools.combinations_with_replacement(range(3), 2))
        shear = {(i, j): slabs.inverse(waves[i] * waves[j] / squared * growth * modes) for i, j in pairs}
        source = sum(shear[i, i] * shear[j, j] - shear[i, j] ** 2 for i, j in pairs if i != j)
        resolved = (
            second_order_factor(a, background) * slabs.forward(np.asarray(source)) * within_nyquist(squared, n, box)
        )
        orders.append((resolved, 2 * background.matter_share(a) ** (6 / 11)))
    return orders


def interleaved(gas_share: float) -> list[tuple[int, float, float]]:
    """Each lattice's kind, share of the mass, and place in a cell: half a cell apart, around its centre."""
    lattices = [(GAS, gas_share, 0.5 + 0.5 * (1 - gas_share)), (DARK, 1 - gas_share, 0.5 - 0.5 * gas_share)]
    return [lattice for lattice in lattices if lattice[1] > 0]


def perturbed_lattice(
    modes: Array,
    box: float,
    a: float,
    background: Background,
    gas_share: float,
    second_order: bool,
    ranks: Ranks = ALONE,
) -> Snapshot:
    """Dark matter and gas on interleaved lattices. The gas has no energy yet."""
    n, lattices, slabs = len(modes), interleaved(gas_share), Slabs(len(modes), ranks)
    waves, squared, count = slabs.waves(box), squared_waves(n, box, ranks), slabs.width * n * n
    orders = orders_of(modes, box, a, background, second_order, ranks)
    positions, velocities = np.empty((len(lattices), count, 3)), np.zeros((len(lattices), count, 3))
    for (_, _, place), position, velocity in zip(lattices, positions, velocities, strict=True):
        shift = place * box / n
        position[:] = np.mgrid[slabs.own, :n, :n].reshape(3, -1).T * (box / n) + shift
        for (source_modes, rate), axis in itertools.product(orders, range(3)):
            moved = slabs.inverse(1j * waves[axis] / squared * source_modes * np.exp(1j * shift * sum(waves))).ravel()
            position[:, axis] += moved
            velocity[:, axis] += a**2 * background.hubble(a) * rate * moved
    masses = np.repeat([share * background.mean_density * (box / n) ** 3 for _, share, _ in lattices], count)
    kinds = np.repeat([kind for kind, _, _ in lattices], count)
    ids = np.add.outer(n**3 * np.arange(len(lattices)), 1 + slabs.own.start * n * n + np.arange(count)).ravel()
    snapshot = lattice_snapshot(a, box, kinds, ids, masses, positions.reshape(-1, 3), velocities.reshape(-1, 3))
    return replace(snapshot, ranks=ranks)


def lattice_snapshot(
    a: float, box: float, kind: Array, ids: Array, mass: Floats, position: Floats, velocity: Floats
) -> Snapshot:
    """With primordial gas that has no energy yet."""
    baryons = int(np.sum(kind == GAS))
    return Snapshot(
        time=a, box=np.full(3, box), kind=kind.astype(np.int8), ids=ids, mass=mass, position=position,
        velocity=velocity, energy=np.zeros(baryons), composition=np.tile(PRIMORDIAL, (baryons, 1)),
        birth=np.zeros(baryons),
    )  # fmt: skip
