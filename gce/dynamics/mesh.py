"""The long-range part of periodic gravity, on a mesh with triangular-shaped clouds."""

import numpy as np
from scipy.special import spherical_jn

from gce.arrays import Array, Floats
from gce.dynamics.slabs import Slabs
from gce.machine.compiled import leaf
from gce.machine.primitives import job
from gce.machine.ranks import ALONE, Ranks
from gce.machine.teamwork import LIGHT_GRAIN, Team, share_out, shared_loop

CUTOFF_CELLS = 5.5
_DIFFERENCES = 3  # the planes on either side that a gradient needs


class Mesh:
    """A cubic mesh of `cells` a side. Its `cutoff` is where the tree's part of the force ends."""

    def __init__(self, cells: int, box: float, constant: float, ranks: Ranks = ALONE) -> None:
        self.cells, self.box, self._constant, self._slabs = cells, box, constant, Slabs(cells, ranks)
        self.cutoff, (across, *waves) = CUTOFF_CELLS * box / cells, self._slabs.waves(box)
        self._green = np.empty((cells, self._slabs.width, cells // 2 + 1), np.float32)
        for plane in range(cells):
            self._green[plane] = self._green_at([across[plane], *waves])

    def _green_at(self, waves: list[Floats]) -> Floats:
        """φ_k = -4πG ρ_k S(k)/(k² W²): the cloud's transform over the assignment's (Hockney & Eastwood 1988)."""
        squared = waves[0] ** 2 + waves[1] ** 2 + waves[2] ** 2
        squared[is_mean := squared == 0] = 1.0
        size, per_cell = np.sqrt(squared) * self.cutoff, (self.cells / self.box) ** 3
        green = -4 * np.pi * self._constant / squared * 945 * spherical_jn(4, size) / size**4 * per_cell
        for wave in waves:
            green /= np.sinc(wave * self.box / (2 * np.pi * self.cells)) ** 6
        return np.where(is_mean, 0.0, green)

    def field(self, positions: Floats, masses: Floats, acceleration: Floats, potential: Floats, team: Team) -> None:
        """Fill in the long-range acceleration and potential of every particle."""
        ranks = self._slabs.ranks
        if ranks.count == 1:
            self._field_in_slab(positions, masses, acceleration, potential, team)
        else:
            planes = np.floor(positions[:, 0] * (self.cells / self.box) + 0.5).astype(np.int64) % self.cells
            post, order = ranks.sorted_post(self._slabs.owners[planes])
            here, weights = post.send(positions.take(order, axis=0)), post.send(masses[order])
            self._field_in_slab(here, weights, here, weights, team)
            _put_back(team, len(order), order, post.reply(here), post.reply(weights), acceleration, potential)
        # The mesh's potential has zero mean; this gives the tree's part one too.
        potential += 2 * np.pi / 11 * self._constant * self.cutoff**2 * ranks.sum(masses.sum()) / self.box**3

    def _field_in_slab(
        self, positions: Floats, masses: Floats, acceleration: Floats, potential: Floats, team: Team
    ) -> None:
        """For the particles nearest to this rank's planes. The results may take the place of the first two."""
        slabs, cells, threads, per_length = self._slabs, self.cells, len(team.ints), self.cells / self.box
        margin = int(slabs.ranks.count > 1)  # a cloud reaches into the next plane
        start, shape = slabs.own.start - margin, (slabs.width + 2 * margin, cells, cells)
        _assign(positions, masses, per_length, start, grid := np.zeros(shape, np.float32), team)
        grid = slabs.forward(slabs.folded(grid, margin) if margin else grid, threads)
        grid *= self._green
        grid = slabs.inverse(grid, threads)
        if margin:
            grid = slabs.padded(grid, margin + _DIFFERENCES)
        if len(masses):
            _differentiate_planes(team, shape[0], grid, per_length, fields := np.empty((*shape, 4), np.float32))
            _read_fields(team, len(masses), positions, fields, per_length, start, acceleration, potential)


@shared_loop(8 * LIGHT_GRAIN)
def _put_back(
    first: int, end: int, _: int, order: Array, pulls: Floats, wells: Floats, acceleration: Floats, potential: Floats
) -> None:
    for row in range(first, end):
        for axis in range(3):
            acceleration[order[row], axis] = pulls[row, axis]
        potential[order[row]] = wells[row]


@leaf
def _cloud(position: float, cells: int, start: int) -> tuple[int, tuple[float, float, float]]:
    """The first of the three cells that a particle covers along an axis, counted from `start`, and its shares."""
    nearest = np.floor(position + 0.5)
    offset = position - nearest
    return (int(nearest) - 1 - start) % cells, (0.5 * (0.5 - offset) ** 2, 0.75 - offset**2, 0.5 * (0.5 + offset) ** 2)


@leaf
def _wrapped(index: int, cells: int) -> int:
    return index - cells if index >= cells else index + cells if index < 0 else index


@leaf
def _assign(positions: Floats, masses: Floats, per_length: float, start: int, grid: Array, team: Team) -> None:
    planes = -(-len(grid) // len(team.ints))
    share_out(team, job(_assign_planes, (positions, masses, per_length, start, grid)), len(grid), planes)


@leaf
def _assign_planes(
    first: int, end: int, _: int, positions: Floats, masses: Floats, per_length: float, start: int, grid: Array
) -> None:
    """Each thread fills its own planes, so the order of every sum is fixed."""
    planes, cells = grid.shape[:2]
    for particle in range(len(masses)):
        x, x_shares = _cloud(positions[particle, 0] * per_length, cells, start)
        for i in range(3):
            if first <= _wrapped(x + i, planes) < end:
                y, y_shares = _cloud(positions[particle, 1] * per_length, cells, 0)
                z, z_shares = _cloud(positions[particle, 2] * per_length, cells, 0)
                for j in range(3):
                    row = grid[_wrapped(x + i, planes), _wrapped(y + j, cells)]
                    for k in range(3):
                        row[_wrapped(z + k, cells)] += masses[particle] * x_shares[i] * y_shares[j] * z_shares[k]


@shared_loop(1)
def _differentiate_planes(first: int, end: int, _: int, grid: Array, per_length: float, fields: Array) -> None:
    for x in range(first, end):
        _differentiate(grid, x + (len(grid) - len(fields)) // 2, per_length, fields[x])


@leaf
def _differentiate(grid: Array, x: int, per_length: float, fields: Array) -> None:
    """One plane's potential, and minus its gradient by sixth-order differences."""
    planes, cells = grid.shape[:2]
    for y in range(cells):
        for z in range(cells):
            along_x = along_y = along_z = 0.0
            for step, weight in ((1, 45 / 60), (2, -9 / 60), (3, 1 / 60)):
                along_x += weight * (grid[_wrapped(x - step, planes), y, z] - grid[_wrapped(x + step, planes), y, z])
                along_y += weight * (grid[x, _wrapped(y - step, cells), z] - grid[x, _wrapped(y + step, cells), z])
                along_z += weight * (grid[x, y, _wrapped(z - step, cells)] - grid[x, y, _wrapped(z + step, cells)])
            fields[y, z, 0], fields[y, z, 1] = along_x * per_length, along_y * per_length
            fields[y, z, 2], fields[y, z, 3] = along_z * per_length, grid[x, y, z]


@shared_loop(LIGHT_GRAIN)
def _read_fields(
    first: int, end: int, _: int, positions: Floats, fields: Array, per_length: float, start: int,
    acceleration: Floats, potential: Floats,
) -> None:  # fmt: skip
    planes, cells = fields.shape[:2]
    for particle in range(first, end):
        x, x_shares = _cloud(positions[particle, 0] * per_length, cells, start)
        y, y_shares = _cloud(positions[particle, 1] * per_length, cells, 0)
        z, z_shares = _cloud(positions[particle, 2] * per_length, cells, 0)
        along_x = along_y = along_z = well = 0.0
        for i in range(3):
            for j in range(3):
                row = fields[_wrapped(x + i, planes), _wrapped(y + j, cells)]
                for k in range(3):
                    share, cell = x_shares[i] * y_shares[j] * z_shares[k], row[_wrapped(z + k, cells)]
                    along_x, along_y = along_x + share * cell[0], along_y + share * cell[1]
                    along_z, well = along_z + share * cell[2], well + share * cell[3]
        acceleration[particle, 0], acceleration[particle, 1], acceleration[particle, 2] = along_x, along_y, along_z
        potential[particle] = well
