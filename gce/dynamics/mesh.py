"""The long-range part of periodic gravity, on a mesh with triangular-shaped clouds."""

import numpy as np
from numba import int64, uint32
from scipy.special import spherical_jn

from gce.arrays import Array, Floats
from gce.dynamics.slabs import Slabs
from gce.machine.compiled import inlined, leaf
from gce.machine.lane_memory import load, store
from gce.machine.lanes import WIDTH, Lanes, filled, total
from gce.machine.primitives import job
from gce.machine.ranks import ALONE, Ranks
from gce.machine.teamwork import LIGHT_GRAIN, Team, share_out, shared_loop

CUTOFF_CELLS = 5.5
_REACH = 4  # the cells on either side of the nearest that a cloud's gradient needs
# For the potential, and for minus its gradient by sixth-order differences, about entry _REACH + 1.
_STENCILS = np.zeros((2, WIDTH + 2), np.float32)
_STENCILS[0, _REACH + 1], _STENCILS[1, _REACH - 2 : _REACH + 5] = 1.0, np.array([1, -9, 45, 0, -45, 9, -1]) / 60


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
        places, potential[:] = np.floor(positions.T * (2.0**32 / self.box)).astype(np.int64), 0.0
        rows = np.arange(len(masses), dtype=np.int32)
        self.add_field(places.astype(np.int32, "C"), masses.astype(np.float32), rows, acceleration, potential, team)

    def add_field(
        self, places: Array, weights: Array, order: Array, acceleration: Floats, potential: Floats, team: Team
    ) -> None:
        """For the slots of a tree: set the acceleration of their particles, and add to the potential."""
        ranks, count = self._slabs.ranks, len(order)
        # The mesh's potential has zero mean; this gives the tree's part one too.
        mass = ranks.sum(weights[:count].sum(dtype=float))
        potential += 2 * np.pi / 11 * self._constant * self.cutoff**2 * mass / self.box**3
        if ranks.count == 1:
            self._field_in_slab(places, weights, order, acceleration, potential, team)
            return
        planes = (places[0, :count].view(np.uint32) * np.int64(self.cells) + 2**31 >> 32) % self.cells
        post, leaving = ranks.sorted_post(self._slabs.owners[planes])
        here, arrived = np.array([post.send(row[leaving]) for row in places]), int(post.received.sum())
        pulls, wells, rows = np.empty((arrived, 3)), np.zeros(arrived), np.arange(arrived, dtype=np.int32)
        self._field_in_slab(here, post.send(weights[leaving]), rows, pulls, wells, team)
        found = (post.reply(array.astype(np.float32)) for array in (pulls, wells))
        _put_back(team, count, order[leaving], *found, acceleration, potential)

    def _field_in_slab(
        self, places: Array, weights: Array, order: Array, acceleration: Floats, potential: Floats, team: Team
    ) -> None:
        """For the particles that are nearest to this rank's planes."""
        slabs, cells, threads = self._slabs, self.cells, len(team.ints)
        margin = int(slabs.ranks.count > 1)  # a cloud reaches into the next plane
        grid = np.zeros((slabs.width + 2 * margin, cells, cells), np.float32)
        _assign(places, weights[: len(order)], slabs.own.start - margin, grid, team)
        grid = slabs.forward(slabs.folded(grid, margin) if margin else grid, threads)
        grid *= self._green
        grid = slabs.inverse(grid, threads)
        if margin:
            grid = slabs.padded(grid, _REACH)
        grid = np.pad(grid, ((0, 0), (0, 0), (_REACH, WIDTH - _REACH)), "wrap")
        reading = places, grid, slabs.own.start - margin * _REACH, cells / self.box, _STENCILS, order
        _read_field(team, len(order), *reading, acceleration, potential, team.floats)


@shared_loop(8 * LIGHT_GRAIN)
def _put_back(
    first: int, end: int, _: int, order: Array, pulls: Array, wells: Array, acceleration: Floats, potential: Floats
) -> None:
    for row in range(first, end):
        for axis in range(3):
            acceleration[order[row], axis] = pulls[row, axis]
        potential[order[row]] += wells[row]


@inlined
def _cloud(place: np.int32, cells: int) -> tuple[int, tuple[float, float, float]]:
    """The nearest cell along an axis, and a particle's shares in the three around it."""
    scaled = (int64(place) & 0xFFFFFFFF) * cells
    nearest = (scaled + 2**31) >> 32
    offset = (scaled - (nearest << 32)) * 2.0**-32
    return _wrapped(nearest, cells), (0.5 * (0.5 - offset) ** 2, 0.75 - offset**2, 0.5 * (0.5 + offset) ** 2)


@leaf
def _wrapped(index: int, cells: int) -> int:
    return index - cells if index >= cells else index + cells if index < 0 else index


@leaf
def _assign(places: Array, weights: Array, start: int, grid: Array, team: Team) -> None:
    """`start` is the mesh's plane at which the grid begins."""
    planes = -(-len(grid) // len(team.ints))
    share_out(team, job(_assign_planes, (places, weights, start, grid)), len(grid), planes)


@leaf
def _assign_planes(first: int, end: int, _: int, places: Array, weights: Array, start: int, grid: Array) -> None:
    """Each thread fills its own planes, so the order of every sum is fixed."""
    planes, cells = grid.shape[:2]
    for slot in range(len(weights)):
        x, x_shares = _cloud(places[0, slot], cells)
        y, y_shares = _cloud(places[1, slot], cells)
        z, z_shares = _cloud(places[2, slot], cells)
        below, above = uint32(_wrapped(z - 1, cells)), uint32(_wrapped(z + 1, cells))
        for i in range(3):
            plane = _wrapped(x - start + i - 1, planes)
            if first <= plane < end:
                for j in range(3):
                    row = grid[uint32(plane), uint32(_wrapped(y + j - 1, cells))]
                    mass = weights[slot] * x_shares[i] * y_shares[j]
                    row[below] += mass * z_shares[0]
                    row[uint32(z)] += mass * z_shares[1]
                    row[above] += mass * z_shares[2]


@inlined
def _smeared(stencil: Array, shares: tuple[float, float, float]) -> Lanes:
    """Its weights for a cloud, on the cells from `_REACH` before the nearest."""
    return load(stencil, 2) * shares[0] + load(stencil, 1) * shares[1] + load(stencil, 0) * shares[2]


@shared_loop(LIGHT_GRAIN)
def _read_field(
    first: int, end: int, thread: int, places: Array, grid: Array, start: int, per_length: float, stencils: Array,
    order: Array, acceleration: Floats, potential: Floats, scratch: Array,
) -> None:  # fmt: skip
    """Straight from the potential, whose rows along z are padded so that one vector holds all that a cloud needs."""
    planes, cells, slopes = grid.shape[0], grid.shape[1], scratch[thread, 0]
    for slot in range(first, end):
        x, x_shares = _cloud(places[0, slot], cells)
        y, y_shares = _cloud(places[1, slot], cells)
        z, z_shares = _cloud(places[2, slot], cells)
        store(slopes, 0, _smeared(stencils[1], x_shares))
        store(slopes, WIDTH, _smeared(stencils[1], y_shares))
        # Differences from the nearest row keep the digits that the potential's size would take.
        middle = load(grid[x - start, y], z)
        along_x = along_y = level = filled(0.0)
        for far in range(2 * _REACH + 1):
            plane, column = (
                uint32(_wrapped(x - start + far - _REACH, planes)),
                uint32(_wrapped(y + far - _REACH, cells)),
            )
            in_plane = in_column = filled(0.0)
            for near in range(3):
                in_plane += (load(grid[plane, uint32(_wrapped(y + near - 1, cells))], z) - middle) * y_shares[near]
                in_column += (
                    load(grid[uint32(_wrapped(x - start + near - 1, planes)), column], z) - middle
                ) * x_shares[near]
            along_x, along_y = along_x + in_plane * slopes[far], along_y + in_column * slopes[WIDTH + far]
            if abs(far - _REACH) <= 1:
                level += in_plane * x_shares[far - _REACH + 1]
        along_z, particle = _smeared(stencils[0], z_shares), order[slot]
        level += middle
        depth = total(level * along_z)
        acceleration[particle, 0] = total(along_x * along_z) * per_length
        acceleration[particle, 1] = total(along_y * along_z) * per_length
        acceleration[particle, 2] = total((level - depth) * _smeared(stencils[1], z_shares)) * per_length
        potential[particle] += depth
