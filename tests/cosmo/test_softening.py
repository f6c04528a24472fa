import math

import numpy as np
import pytest

import gce
from gce.cosmo.integrator import Integrator
from gce.cosmo.perturbations import lattice_snapshot
from gce.cosmo.state import State
from gce.cosmo.units import GRAVITY
from gce.inputs.initial_conditions import initial_state
from gce.inputs.simulation import physics_of
from gce.settings.cosmo import CosmoSettings


def particles(kinds, masses, positions):
    count = len(kinds)
    arrays = (
        np.array(kinds),
        np.arange(count),
        np.array(masses, float),
        np.array(positions, float),
        np.zeros((count, 3)),
    )
    snapshot = lattice_snapshot(1.0, 1000.0, *arrays)
    return State.starting_from(snapshot, 0.0, 1.0, np.zeros(snapshot.baryons))


def test_coarse_particles_are_softened_by_mass_as_far_as_the_mesh_allows():
    state = particles([0, 1, 1, 2, 5, 3, 2], [0.2, 1, 1, 8, 1000, 0.1, 1e9], np.zeros((7, 3)))
    gravity = {"softening": 1.0, "dark_softening": 2.0, "mesh": 32, "max_physical_softening": 0.25 / 0.7}
    physics, most = physics_of(CosmoSettings.parse({"gravity": gravity}), state, 1.0), 5.5 * 1000 / 32 * 128 / 315
    assert physics.at(0.1).softenings.by_particle(state) == pytest.approx([1, 2, 2, 4, 20, 2, most])
    assert physics.at(0.5).softenings.by_particle(state) == pytest.approx([0.5, 1, 1, 4, 20, 1, most])
    assert (physics.at(0.5).law.softening, physics.at(0.5).min_smoothing) == pytest.approx((0.5, 0.25))


def test_each_particle_steps_by_its_own_softening():
    state = particles([1, 2], [1, 1], [[0, 0, 0], [30, 0, 0]])
    state.box = None
    values = {
        "expansion": False,
        "boundaries": "open",
        "output": {"times": [1]},
        "initial_conditions": {"file": __file__},
    }
    settings = CosmoSettings.parse(values | {"gravity": {"softening": 1.0, "coarse_softening": 4.0}})
    bodies = Integrator(physics_of(settings, state, 1e3), 2).start(state).bodies
    expected = np.sqrt(2 * 0.025 * np.array([1.0, 4.0]) / (GRAVITY / 30**2))
    assert bodies.wanted[np.argsort(bodies.ids)] == pytest.approx(expected, rel=1e-3)


def test_a_capped_softening_acts_as_that_comoving_one():
    def potential(**gravity):
        settings = CosmoSettings.parse({"initial_conditions": {"n": 8, "box_size": 1}, "gravity": gravity})
        state = initial_state(settings)
        return Integrator(physics_of(settings, state, 1.0), 1024).start(state).field.potential

    capped = potential(softening=65.0, max_physical_softening=55.0 * math.exp(0.025) / 21 / 0.7)
    assert capped == pytest.approx(potential(softening=55.0), rel=1e-5)
    assert capped != pytest.approx(potential(softening=65.0), rel=1e-3)


@pytest.mark.parametrize(
    "gravity, message",
    [({"dark_softening": 900}, "dark_softening: .* at most"), ({"coarse_softening": 2}, "no effect without particles")],
)
def test_softenings_that_cannot_act_are_refused(gravity, message):
    with pytest.raises(gce.InputError, match=message):
        gce.simulate(initial_conditions={"n": 8}, gravity=gravity)
