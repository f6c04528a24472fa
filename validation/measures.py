"""Power spectra and group masses, measured as the reference runs were."""

import itertools

import numpy as np
from scipy import fft

from gce.analysis.groups import haloes
from gce.analysis.periodic import offsets
from gce.arrays import Array, Floats
from gce.cosmo.snapshot import GAS, Snapshot
from gce.dynamics.slabs import wave_numbers


def density_transform(positions: Floats, masses: Floats, box: float, cells: int) -> Array:
    """δ_k by interlaced cloud-in-cell, with the window removed. Lengths are in kpc/h."""
    waves, spacing, modes = wave_numbers(cells, box), box / cells, 0.0
    for shift in (0.0, 0.5):
        scaled = positions / spacing + shift
        low, grid = np.floor(scaled).astype(int), np.zeros(cells**3, np.float32)
        for corner in itertools.product((0, 1), repeat=3):
            shares = masses / masses.sum() * np.abs(1 - np.array(corner) - (scaled - low)).prod(axis=1)
            np.add.at(
                grid, np.ravel_multi_index(tuple(((low + corner) % cells).T), (cells,) * 3), shares.astype(np.float32)
            )
        modes = modes + fft.rfftn(grid.reshape((cells,) * 3)) * np.exp(1j * shift * spacing * sum(waves)) / 2
    for wave in waves:
        modes = modes / np.sinc(wave * spacing / (2 * np.pi)) ** 2
    return np.asarray(modes)


def shell_means(values: Floats, edges: Floats) -> Floats:
    """Means of a real transform's values over shells of |k|/k_fundamental."""
    cells = len(values)
    radius = np.sqrt(sum(wave**2 for wave in wave_numbers(cells, 2 * np.pi)))
    weights = np.broadcast_to(np.where(np.isin(np.arange(cells // 2 + 1), (0, cells // 2)), 1.0, 2.0), radius.shape)
    return np.asarray(
        np.histogram(radius, edges, weights=weights * values)[0] / np.histogram(radius, edges, weights=weights)[0]
    )


def power_spectrum(snapshot: Snapshot, edges: Floats, cells: int = 256) -> Floats:
    """In (Mpc/h)³, with the shot noise left in."""
    assert snapshot.box is not None
    box = float(snapshot.box[0])
    return (
        shell_means(np.abs(density_transform(snapshot.position, snapshot.mass, box, cells)) ** 2, edges)
        * (box / 1e3) ** 3
    )


def group_masses(snapshot: Snapshot, centres: Floats) -> tuple[Floats, Floats]:
    """Dark and gas masses in Msun/h of the large friends-of-friends groups (b = 0.2) nearest to `centres`."""
    assert snapshot.box is not None
    positions, split, box = snapshot.wrapped(), snapshot.baryons, snapshot.box
    gas = np.flatnonzero(snapshot.kind == GAS)
    labels, gas_labels = haloes(
        positions[split:], positions[gas], box, 0.2 * box[0] / (len(positions) - split) ** (1 / 3)
    )
    members = [positions[split:][labels == label] for label in range(20)]
    found = np.array([points[0] + offsets(points, points[0], box).mean(axis=0) for points in members])
    matches = [np.argmin(np.linalg.norm(offsets(found, centre, box), axis=1)) for centre in centres]
    dark, gas_mass = (
        np.bincount(labels, snapshot.mass[split:]),
        np.bincount(gas_labels, snapshot.mass[gas], minlength=20),
    )
    return 1e10 * dark[matches], 1e10 * gas_mass[matches]
