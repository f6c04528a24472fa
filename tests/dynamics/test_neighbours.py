import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from gce.analysis.groups import friends_of_friends
from gce.dynamics.curve import frame, sorted_keys
from gce.dynamics.fitting import fitted_tree
from gce.dynamics.neighbours import find_neighbours, nearest
from gce.dynamics.sph import static_density
from gce.machine.teamwork import team_for
from validation.clouds import brute_force_neighbours, clustered
from validation.experiments import close_packed

BOXES = [np.ones(3), None, np.array([1.0, 2.0, 1.5])]


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("mutual", [False, True])
@pytest.mark.parametrize("count", [1, 17, 1500])
def test_lists_equal_brute_force(box, mutual, count):
    positions, radii = clustered(count), 10 ** np.random.default_rng(2).uniform(-3, -0.4, count)
    positions[count // 2 : count // 2 + 40] = positions[0]  # particles on top of each other
    edges, others = find_neighbours(positions, radii, box, mutual)
    assert [sorted(row) for row in np.split(others, edges[1:-1])] == brute_force_neighbours(
        positions, radii, box, mutual
    )


@pytest.mark.parametrize("count", [1, 2, 17, 40_000])
def test_the_curve_is_a_stable_sort_of_interleaved_bits(count):
    positions = clustered(count) % 1
    positions[: count // 3] = 0.7 + positions[: count // 3] ** 9 * 1e-4  # a cusp, with many keys alike
    cells = (positions * 2**21).astype(np.int64)
    expected = sum((cells[:, axis] >> bit & 1) << (3 * bit + 2 - axis) for bit in range(21) for axis in range(3))
    labels = np.arange(count, dtype=np.int32)
    keys, order = sorted_keys(positions, *frame(positions, np.ones(3)), labels, team_for(count))
    assert np.array_equal(order, np.argsort(expected, kind="stable"))
    assert np.array_equal(keys, expected[order])


@pytest.mark.parametrize("box", BOXES[:2])
def test_the_nearest_particle_skips_those_of_no_weight(box):
    positions, present, team = clustered(3000), np.arange(3000) % 3 > 0, team_for(3000)
    tree, points = fitted_tree(positions, box, present * 1.0, np.zeros(3000), 40, team), clustered(200, seed=5)
    found = [tree.order[nearest(tree, tuple(point), team.ints[0], team.floats[0, 0])] for point in points]
    assert found == list(np.flatnonzero(present)[cKDTree(positions[present], boxsize=box).query(points)[1]])


def test_a_lattice_has_its_true_density():
    _, gas = static_density(close_packed(6, 6, 6), np.full(864, 0.5), np.full(3, 6.0), 50.0)
    assert gas.density == pytest.approx(2.0, rel=0.01)


def test_clustered_densities_are_the_kernel_sums():
    positions, masses = clustered(2000), np.random.default_rng(1).uniform(1, 2, 2000)
    _, gas = static_density(positions, masses, None, 40.0)
    q = np.linalg.norm(positions[:, None] - positions, axis=2) / gas.smoothing[:, None]
    kernel = np.where(q < 0.5, 1 - 6 * q**2 + 6 * q**3, 2 * np.maximum(1 - q, 0) ** 3)
    assert gas.density == pytest.approx(8 / np.pi * kernel @ masses / gas.smoothing**3, rel=1e-4)
    assert 4 * np.pi / 3 * gas.smoothing**3 * gas.density / masses == pytest.approx(40, rel=1.1e-3)


def test_friends_of_friends_are_the_connected_components():
    tree = cKDTree(positions := clustered(3000), boxsize=1.0)
    count, expected = connected_components(tree.sparse_distance_matrix(tree, 0.01))
    labels = friends_of_friends(positions, np.ones(3), 0.01)
    assert len(set(zip(labels, expected, strict=True))) == count == labels.max() + 1
    assert (np.diff(np.bincount(labels)) <= 0).all()
