import numpy as np
import pytest

from gce.dynamics.gravity import Law, static_field
from gce.dynamics.mesh import Mesh
from gce.machine.teamwork import team_for
from validation.checks.gravity import force_errors
from validation.clouds import clustered
from validation.ewald import direct_acceleration, softened_force


def test_periodic_forces_match_ewald_summation():
    errors = force_errors(clustered(4000), 1.0, 32, 0.001, 300)
    assert np.sqrt(np.mean(errors**2)) < 0.005
    assert np.percentile(errors, 99) < 0.02


def test_open_forces_match_direct_summation():
    positions, masses = clustered(3000) + 1e3, np.random.default_rng(1).uniform(1, 3, 3000)
    found = static_field(positions, masses, None, Law(1.0, 0.002, np.inf, 0.004)).acceleration[:300]
    exact = direct_acceleration(positions[:300], positions, masses, 0.002)
    assert np.sqrt(np.mean(((found - exact) ** 2).sum(axis=1) / (exact**2).sum(axis=1))) < 0.005


@pytest.mark.parametrize("distance, depth", [(1e-4, 1 / 0.1), (2.0, 1 / 2.0)])
def test_the_potential_is_plummers_at_the_centre_and_newtons_outside(distance, depth):
    pair, masses = np.array([[0, 0, 0], [distance, 0, 0]]), np.array([1.0, 3.0])
    field = static_field(pair, masses, None, Law(2.0, 0.1, np.inf, 0.004), with_potential=True)
    assert field.potential == pytest.approx([-6 * depth, -2 * depth], rel=1e-4)


def test_the_periodic_potential_has_the_madelung_constant():
    # A unit mass on a cubic lattice of side 1, in a neutralising background, feels +2.8373 G from its images.
    position, mesh, potential = np.array([[0.3, 0.4, 0.55]]), Mesh(32, 1.0, 1.0), np.zeros(1)
    mesh.field(position, np.ones(1), np.zeros((1, 3)), potential, team_for(1))
    law = Law(1.0, 0.01, mesh.cutoff, 0.004)
    potential += static_field(position, np.ones(1), np.ones(3), law, with_potential=True).potential
    assert potential == pytest.approx(2.8373, abs=0.05)


@pytest.mark.parametrize("size", [1e-5, 1e7])
def test_forces_do_not_depend_on_the_unit_of_length(size):
    points = clustered(500)

    def forces(unit):
        law = Law(1.0, 1e-3 * unit, 0.2 * unit, 1e-7)
        return static_field(points * unit, np.ones(500), np.full(3, unit), law).acceleration * unit**2

    assert np.abs(forces(size) - forces(1.0)).max() < 1e-3 * np.abs(forces(1.0)).mean()


def test_no_particle_pulls_on_itself_under_a_tiny_softening():
    points, masses = clustered(3000), np.ones(3000)
    found = static_field(points, masses, None, Law(1.0, 1e-7, np.inf, 1e-4)).acceleration
    exact = direct_acceleration(points, points, masses, 1e-7)
    assert (np.linalg.norm(found - exact, axis=1) / np.linalg.norm(exact, axis=1)).max() < 0.05


@pytest.mark.parametrize("tolerance, allowed", [(1e-7, 1e-3), (0.004, 0.006)])
def test_each_pair_takes_the_larger_softening(tolerance, allowed):
    points, rng = clustered(1500), np.random.default_rng(2)
    softenings, masses = rng.choice([0.001, 0.01, 0.04], 1500, p=[0.8, 0.15, 0.05]), rng.uniform(1, 3, 1500)
    law = Law(1.0, 0.001, np.inf, tolerance)
    found = static_field(points, masses, None, law, softenings=softenings).acceleration
    apart = points - points[:, None]
    pairs = softened_force(np.linalg.norm(apart, axis=2) + np.eye(1500), np.maximum.outer(softenings, softenings))
    exact = np.einsum("ij,ijk->ik", pairs * masses, apart)
    assert np.sqrt(np.mean(((found - exact) ** 2).sum(axis=1) / (exact**2).sum(axis=1))) < allowed


def test_the_potential_of_a_pair_has_the_larger_softening():
    pair, masses = np.array([[0, 0, 0], [1e-4, 0, 0]]), np.array([1.0, 3.0])
    field = static_field(pair, masses, None, Law(2.0, 0.1, np.inf, 0.004), 0.0, True, np.array([0.1, 0.5]))
    assert field.potential == pytest.approx([-6 / 0.5, -2 / 0.5], rel=1e-4)


def test_nodes_within_the_softening_bias_neither_force_nor_potential():
    # Taken as bare points, they would make the pull of this core about 1% too strong.
    points, masses = np.random.default_rng(1).normal(size=(20_000, 3)), np.ones(20_000)
    field = static_field(points, masses, None, Law(1.0, 0.6, np.inf, 0.004), with_potential=True)
    exact = direct_acceleration(points[:300], points, masses, 0.6)
    errors = (field.acceleration[:300] - exact) / np.linalg.norm(exact, axis=1)[:, None]
    assert np.sqrt(np.mean((errors**2).sum(axis=1))) < 0.005
    assert abs(np.mean((errors * exact).sum(axis=1) / np.linalg.norm(exact, axis=1))) < 0.003
    cloud = 0.6 * 315 / 128
    u = ((points[:300, None] - points) ** 2).sum(axis=2) / cloud**2
    depths = np.where(u < 1, np.polyval([35, -180, 378, -420, 315], u) / 128, 1 / np.sqrt(np.maximum(u, 1))) / cloud
    errors = field.potential[:300] / (1 / 0.6 - depths.sum(axis=1)) - 1
    assert abs(errors.mean()) < 0.0005 and np.abs(errors).max() < 0.003
