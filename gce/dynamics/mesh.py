"""The long-range part of periodic gravity, on a mesh with triangular-shaped clouds."""

import numpy as np
from scipy import fft
from scipy.special import spherical_jn

from gce.arrays import Array, Floats
from gce.machine.compiled import leaf
from gce.machine.primitives import job
from gce.machine.teamwork import LIGHT_GRAIN, Team, share_out, shared_loop

CUTOFF_CELLS = 5.5


class Mesh:
    """A cubic mesh of `cells` a side. Its `cutoff` is where the tree's part of the force ends."""

    def __init__(self, cells: int, box: float, constant: float) -> None:
        self.cells, self.box, self._constant = cells, box, constant
        self.cutoff = CUTOFF_CELLS * box / cells
        self._waves = wave_numbers(cells, box)
        squared = np.sum(np.broadcast_arrays(*(wave**2 for wave in self._waves)), axis=0)
        squared[0, 0, 0] = 1.0
        size = np.sqrt(squared) * self.cutoff
        # φ_k = -4πG ρ_k S(k)/(k² W²): the cloud's transform over the assignment's (Hockney & Eastwood 1988).
        green = -4 * np.pi * constant / squared * 945 * spherical_jn(4, size) / size**4 * (cells / box) ** 3
        for wave in self._waves:
            green /= np.sinc(wave * box / (2 * np.pi * cells)) ** 6
        green[0, 0, 0] = 0.0
        self._green = green.astype(np.float32)

    def field(self, positions: Floats, masses: Floats, acceleration: Floats, potential: Floats, team: Team) -> None:
        """Fill in the long-range acceleration and potential of every particle."""
        per_length, grid = self.cells / self.box, np.zeros((self.cells,) * 3, np.float32)
        _assign(positions, masses, per_length, grid, team)
        modes = fft.rfftn(grid, workers=len(team.ints))
        modes *= self._green
        grid = fft.irfftn(modes, workers=len(team.ints), overwrite_x=True)
        _differentiate_planes(team, len(grid), grid, per_length, fields := np.empty((*grid.shape, 4), np.float32))
        _read_fields(team, len(potential), positions, fields, per_length, acceleration, potential)
        # The mesh's potential has zero mean; this gives the tree's part one too.
        potential += 2 * np.pi / 11 * self._constant * self.cutoff**2 * masses.sum() / self.box**3


def wave_numbers(cells: int, box: float) -> list[Floats]:
    """The three components of k, shaped to broadcast over a real FFT."""
    full, half = (2 * np.pi * frequencies(cells, box / cells) for frequencies in (fft.fftfreq, fft.rfftfreq))
    return [full[:, None, None], full[None, :, None], half[None, None, :]]


@leaf
def _cloud(position: float, cells: int) -> tuple[int, tuple[float, float, float]]:
    """The first of the three cells that a particle covers along an axis, and its shares in them."""
    nearest = np.floor(position + 0.5)
    offset = position - nearest
    return (int(nearest) - 1) % cells, (0.5 * (0.5 - offset) ** 2, 0.75 - offset**2, 0.5 * (0.5 + offset) ** 2)


@leaf
def _wrapped(index: int, cells: int) -> int:
    return index - cells if index >= cells else index + cells if index < 0 else index


@leaf
def _assign(positions: Floats, masses: Floats, per_length: float, grid: Array, team: Team) -> None:
    planes = -(-len(grid) // len(team.ints))
    share_out(team, job(_assign_planes, (positions, masses, per_length, grid)), len(grid), planes)


@leaf
def _assign_planes(
    first: int, end: int, _: int, positions: Floats, masses: Floats, per_length: float, grid: Array
) -> None:
    """Each thread fills its own planes, so the order of every sum is fixed."""
    cells = len(grid)
    for particle in range(len(masses)):
        x, x_shares = _cloud(positions[particle, 0] * per_length, cells)
        for i in range(3):
            if first <= _wrapped(x + i, cells) < end:
                y, y_shares = _cloud(positions[particle, 1] * per_length, cells)
                z, z_shares = _cloud(positions[particle, 2] * per_length, cells)
                for j in range(3):
                    row = grid[_wrapped(x + i, cells), _wrapped(y + j, cells)]
                    for k in range(3):
                        row[_wrapped(z + k, cells)] += masses[particle] * x_shares[i] * y_shares[j] * z_shares[k]


@shared_loop(1)
def _differentiate_planes(first: int, end: int, _: int, grid: Array, per_length: float, fields: Array) -> None:
    for x in range(first, end):
        _differentiate(grid, x, per_length, fields)


@leaf
def _differentiate(grid: Array, x: int, per_length: float, fields: Array) -> None:
    """One plane's potential, and minus its gradient by sixth-order differences."""
    cells = len(grid)
    for y in range(cells):
        for z in range(cells):
            along_x = along_y = along_z = 0.0
            for step, weight in ((1, 45 / 60), (2, -9 / 60), (3, 1 / 60)):
                along_x += weight * (grid[_wrapped(x - step, cells), y, z] - grid[_wrapped(x + step, cells), y, z])
                along_y += weight * (grid[x, _wrapped(y - step, cells), z] - grid[x, _wrapped(y + step, cells), z])
                along_z += weight * (grid[x, y, _wrapped(z - step, cells)] - grid[x, y, _wrapped(z + step, cells)])
            fields[x, y, z, 0], fields[x, y, z, 1] = along_x * per_length, along_y * per_length
            fields[x, y, z, 2], fields[x, y, z, 3] = along_z * per_length, grid[x, y, z]


@shared_loop(LIGHT_GRAIN)
def _read_fields(
    first: int, end: int, _: int, positions: Floats, fields: Array, per_length: float, acceleration: Floats,
    potential: Floats,
) -> None:  # fmt: skip
    cells = len(fields)
    for particle in range(first, end):
        x, x_shares = _cloud(positions[particle, 0] * per_length, cells)
        y, y_shares = _cloud(positions[particle, 1] * per_length, cells)
        z, z_shares = _cloud(positions[particle, 2] * per_length, cells)
        along_x = along_y = along_z = well = 0.0
        for i in range(3):
            for j in range(3):
                row = fields[_wrapped(x + i, cells), _wrapped(y + j, cells)]
                for k in range(3):
                    share, cell = x_shares[i] * y_shares[j] * z_shares[k], row[_wrapped(z + k, cells)]
                    along_x, along_y = along_x + share * cell[0], along_y + share * cell[1]
                    along_z, well = along_z + share * cell[2], well + share * cell[3]
        acceleration[particle, 0], acceleration[particle, 1], acceleration[particle, 2] = along_x, along_y, along_z
        potential[particle] = well
