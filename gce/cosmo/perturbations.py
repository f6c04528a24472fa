"""Initial conditions: a lattice displaced by a Gaussian random field, to first or second order."""

import itertools

import numpy as np
from scipy import fft

from gce.arrays import Array, Floats
from gce.cosmo.background import Background
from gce.cosmo.snapshot import DARK, GAS, Snapshot
from gce.cosmo.spectrum import Spectrum
from gce.dynamics.mesh import wave_numbers
from gce.species import PRIMORDIAL


def density_modes(n: int, box: float, power: Spectrum, seed: int, fixed_amplitudes: bool) -> Array:
    """The transform of the linear overdensity at z = 0 on an n³ lattice, within the Nyquist sphere."""
    k = np.sqrt(sum(wave**2 for wave in wave_numbers(n, box)))
    kept = (k > 0) & (k < np.pi * n / box * (1 - 1e-9))
    noise = fft.rfftn(np.random.default_rng(seed).standard_normal((n, n, n)))
    if fixed_amplitudes:
        noise *= n**1.5 / np.abs(noise)
    noise[kept] *= np.sqrt(power(1e3 * k[kept]) * (1e3 * n / box) ** 3)
    return np.asarray(noise * kept)


def perturbed_lattice(
    modes: Array, box: float, a: float, background: Background, gas_share: float, second_order: bool
) -> Snapshot:
    """Dark matter and gas on interleaved lattices. The gas has no energy yet."""
    n = len(modes)
    waves, shape = wave_numbers(n, box), (n, n, n)
    squared = np.asarray(sum(wave**2 for wave in waves))
    squared[0, 0, 0] = 1.0
    growth = background.growth(a) / background.growth(1.0)
    # Each order is the source of its displacement, with its growth rate (Bouchet et al. 1995).
    orders = [(growth * modes, background.growth_rate(a))]
    if second_order:
        pairs = list(itertools.combinations_with_replacement(range(3), 2))
        shear = {(i, j): fft.irfftn(waves[i] * waves[j] / squared * growth * modes, shape) for i, j in pairs}
        source = sum(shear[i, i] * shear[j, j] - shear[i, j] ** 2 for i, j in pairs if i != j)
        matter = background.matter_share(a)
        resolved = squared < (np.pi * n / box) ** 2 * (1 - 1e-9)
        orders.append((3 / 7 * matter ** (-1 / 143) * fft.rfftn(source) * resolved, 2 * matter ** (6 / 11)))

    # The two lattices are half a cell apart, around their common centre of mass.
    lattices = [(GAS, gas_share, 0.5 * (1 - gas_share)), (DARK, 1 - gas_share, -0.5 * gas_share)]
    lattices = [lattice for lattice in lattices if lattice[1] > 0]
    positions, velocities = [], []
    for _, _, offset in lattices:
        shift = (0.5 + offset) * box / n
        position, velocity = np.indices(shape).reshape(3, -1).T * (box / n) + shift, np.zeros((n**3, 3))
        for (source_modes, rate), axis in itertools.product(orders, range(3)):
            moved = fft.irfftn(
                1j * waves[axis] / squared * source_modes * np.exp(1j * shift * sum(waves)), shape
            ).ravel()
            position[:, axis] += moved
            velocity[:, axis] += a**2 * background.hubble(a) * rate * moved
        positions.append(position)
        velocities.append(velocity)
    baryons = n**3 * (gas_share > 0)
    masses: Floats = np.repeat([share * background.mean_density * (box / n) ** 3 for _, share, _ in lattices], n**3)
    return Snapshot(
        time=a,
        box=np.full(3, box),
        kind=np.repeat([kind for kind, _, _ in lattices], n**3).astype(np.int8),
        ids=np.arange(1, len(masses) + 1),
        mass=masses,
        position=np.concatenate(positions),
        velocity=np.concatenate(velocities),
        energy=np.zeros(baryons),
        composition=np.tile(PRIMORDIAL, (baryons, 1)),
        birth=np.zeros(baryons),
    )
