"""Particle sets for the neighbour search and for diffusion."""

import numpy as np

from gce.arrays import Floats


def clustered(count: int, seed: int = 1) -> Floats:
    """In the unit box: a third of the points uniform, and the rest in cuspy haloes of many masses."""
    random = np.random.default_rng(seed)
    shares = 1.0 / np.arange(1, 101)
    halo = random.choice(len(shares), count - count // 3, p=shares / shares.sum())
    directions = random.standard_normal((len(halo), 3))
    radius = 0.05 * shares[halo] ** (1 / 3) * random.uniform(size=len(halo)) ** 1.5
    members = (
        random.uniform(size=(len(shares), 3))[halo]
        + directions * (radius / np.linalg.norm(directions, axis=1))[:, None]
    )
    return np.asarray(random.permutation(np.vstack([members, random.uniform(size=(count // 3, 3))])) % 1.0)


def brute_force_neighbours(positions: Floats, radii: Floats, box: Floats | None, mutual: bool) -> list[list[int]]:
    lists = []
    for particle, (position, radius) in enumerate(zip(positions, radii, strict=True)):
        apart = positions - position
        apart -= 0.0 if box is None else box * np.rint(apart / box)
        within = (apart**2).sum(axis=1) <= (np.maximum(radius, radii) if mutual else radius) ** 2
        lists.append([other for other in np.flatnonzero(within).tolist() if other != particle])
    return lists
