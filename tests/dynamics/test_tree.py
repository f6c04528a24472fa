import numpy as np
import pytest

import gce
from gce.cosmo.background import TICKS, Background
from gce.cosmo.state import Bodies
from gce.cosmo.tracking import Followed, refresh_masses
from gce.dynamics.curve import frame
from gce.dynamics.fitting import fitted_tree
from gce.dynamics.growing import cells_of
from gce.dynamics.tree import BOX_X, CHILD, COUNT, HALF_X, MASS_X, MOMENT, RADIUS, START, WEIGHT
from gce.machine.teamwork import team_for
from validation.clouds import clustered

BOX = np.ones(3)
SHAPES = {
    "none": np.zeros((0, 3)),
    "one in each octant": np.indices((2, 2, 2)).reshape(3, -1).T / 2 + 0.2,
    "clumps": clustered(9000),
    "all in one place": np.full((5000, 3), 0.3),
    "ever closer": np.outer(0.4 * 0.996 ** np.arange(5000), [1.0, 0.5, 0.0]),
}


def tree_of(positions, masses):
    return fitted_tree(positions, BOX, masses, np.zeros(len(masses)), 64, team_for(len(masses)))


@pytest.mark.parametrize("shape", SHAPES)
def test_every_child_has_the_box_and_moments_of_its_particles(shape):
    positions = SHAPES[shape] % 1
    masses = np.random.default_rng(1).uniform(1, 3, len(positions))
    tree = tree_of(positions, masses)
    assert np.array_equal(np.sort(tree.order), np.arange(len(masses))) and np.diff(tree.groups).max(initial=0) <= 64
    assert tree.links[:, COUNT][tree.links[:, CHILD] < 0].sum() == len(masses)
    for node, child in zip(*tree.links[:, COUNT].nonzero(), strict=True):
        links, measures = tree.links[node, :, child], tree.measures[node, :, child]
        own = tree.order[links[START] : links[START] + links[COUNT]]
        middle, centre = (links[row : row + 3] * tree.unit % 1 for row in (BOX_X, MASS_X))
        apart, size = (positions[own] - centre + 0.5) % 1 - 0.5, float(measures[RADIUS]) + 1e-9
        assert (np.abs((positions[own] - middle + 0.5) % 1 - 0.5) <= measures[HALF_X : HALF_X + 3]).all()
        assert measures[WEIGHT] == pytest.approx(masses[own].sum(), rel=1e-5)
        assert np.abs(np.average(apart, 0, masses[own])).max() < 1e-5 * size + 3e-9
        assert np.linalg.norm(apart, axis=1).max() < 1.0001 * size + 2e-9
        squares = np.average((apart**2).sum(axis=1), weights=masses[own])
        assert measures[MOMENT] / measures[WEIGHT] == pytest.approx(squares, abs=1e-4 * size**2 + 1e-8 * size)


def test_the_shape_does_not_depend_on_the_threads():
    trees = []
    for threads in (1, 2):
        gce.set_threads(threads)
        trees.append(tree_of(clustered(40_000), np.ones(40_000)))
    gce.set_threads(None)
    assert np.array_equal(trees[0].order, trees[1].order) and np.array_equal(trees[0].links, trees[1].links)


@pytest.mark.parametrize("boxes", [0.01, 7.3])
def test_a_followed_particle_may_cross_the_box_many_times_in_a_step(boxes):
    random, clock, team = np.random.default_rng(1), Background(1.0, 1.0, False).clock(0.0, 1.0), team_for(100)
    positions, moves = random.random((100, 3)), boxes * random.uniform(-1, 1, (100, 3))
    ids, ones, ticks = np.arange(100), np.ones(100), np.zeros(100, np.int64)
    bodies = Bodies(ids.astype(np.int8), ids, ones, positions, moves / clock.span, moves, ones, ticks, ticks + TICKS)
    within = frame(positions, BOX)
    followed = Followed(cells_of(positions, within, team), within, ids.astype(np.int32), ones, 64, team)
    tree = followed.tree
    refresh_masses(tree, followed.tracker, bodies, clock, TICKS, 1.0, team)
    missed = tree.cells[:, :100].T * tree.unit - (positions + moves)[tree.order]
    assert np.abs((missed + 0.5) % 1 - 0.5).max() < 1e-6 * boxes


def test_large_nodes_keep_to_the_cells_of_an_octree():
    # Freely cut ones share a slant over whole regions, which spins a disk up by 3% a Gyr.
    positions = clustered(40_000) % 1
    tree = tree_of(positions, np.ones(len(positions)))
    for start, count in zip(tree.links[0, START], tree.links[0, COUNT], strict=True):
        cells = tree.cells[:, : len(positions)].view(np.uint32).astype(np.int64)
        own = cells[:, start : start + count]
        widths = np.array([int(low ^ high).bit_length() for low, high in zip(own.min(1), own.max(1), strict=True)])
        assert (cells >> widths[:, None] == own[:, :1] >> widths[:, None]).all(axis=0).sum() == count
