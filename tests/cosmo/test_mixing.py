"""SPH for disks, diffusion that follows the shear, and shared ejecta."""

import numpy as np
import pytest

from gce.cosmo.snapshot import GAS, STAR
from gce.cosmo.units import TIME_GYR
from gce.species import FE, OXYGEN, H
from validation import experiments, shear_flows


def slab(energy=1.0):
    return experiments.gas_at(experiments.close_packed(12, 12, 4) / 12, 12**-3.0 / 4, energy, np.array([1, 1, 1 / 3]))


def test_wendlands_kernel_finds_the_density_of_a_lattice():
    _, (first,) = experiments.static(slab(), [0.0], **experiments.MODERN_SPH)
    assert first.gas_extras["Density"] == pytest.approx(1, rel=0.01)


def test_a_vortex_lasts_longer_than_in_the_papers_sph():
    errors = []
    for settings in ({}, experiments.MODERN_SPH):
        radius, speed = shear_flows.rotation_of(shear_flows.vortex(16, 0.5, **settings))
        errors.append(np.abs(speed - shear_flows.vortex_speed(radius)).mean())
    assert errors[1] < errors[0]


@pytest.mark.parametrize("conduction", [0.0, 1.0])
def test_conduction_evens_out_the_heat_of_sliding_gas(conduction):
    initial = slab()
    initial.energy *= 1 + 0.01 * np.random.default_rng(1).choice([-1, 1], len(initial.energy))
    initial.velocity[:, 0] = 0.3 * np.sin(2 * np.pi * initial.position[:, 1])
    _, states = experiments.static(initial, [0.0, 0.3], hydrodynamics={"conduction": conduction, "viscosity": 0})
    first, last = (np.std(state.energy / state.gas_extras["Density"] ** (2 / 3)) for state in states)
    # In a shear S, pairs approach at S r/3π on average, and ∫ r |∇W| dV = 3. Here the mean of S is 0.3 × 4.
    assert np.log(first / last) == pytest.approx(conduction * 1.2 / np.pi * 0.3, rel=0.25, abs=0.01)


def test_shear_sets_the_diffusion_rate():
    """v_x = sin ky has |S| = k |cos ky|/√2, and does not move a wave of iron along z."""
    initial = experiments.gas_at(experiments.close_packed(4, 16, 16) / 16, 16**-3.0 / 4, 1e-4, np.array([0.25, 1, 1]))
    initial.velocity[:, 0] = 0.01 * np.sin(2 * np.pi * initial.position[:, 1])
    wave = np.sin(2 * np.pi * initial.position[:, 2])
    initial.composition[:, [FE, H]] += 1e-3 * np.outer(1 + wave, [1, -1])
    diffusion = {"coefficient": 0, "shear": 1.0, "interval": 0}
    _, (final,) = experiments.static(initial, [1.0], diffusion=diffusion, **experiments.MODERN_SPH)
    h = (64 / 4 * 3 / (4 * np.pi)) ** (1 / 3) / 16
    coefficient = 0.01 * 2 * np.pi * (2 / np.pi) / np.sqrt(2) * (h / 2) ** 2
    decay = -np.log(2e3 * np.mean(final.composition[:, FE] * wave))
    assert decay == pytest.approx(coefficient * (2 * np.pi) ** 2, rel=0.15)


def test_rigid_rotation_mixes_nothing():
    position = experiments.close_packed(12, 12, 12) / 12 - 0.5
    initial = experiments.gas_at(position, 12**-3.0 / 4, 1e-6, None, np.cross([0, 0, 1.0], position))
    initial.composition[::2, [FE, H]] += [1e-3, -1e-3]
    diffusion = {"coefficient": 0, "shear": 1.0, "interval": 0}
    _, (final,) = experiments.static(initial, [0.01], boundaries="open", diffusion=diffusion, time_step={"max": 0.25})
    change = np.abs(final.composition[:, FE] - initial.composition[:, FE]) / 1e-3
    # At the cube's faces, one-sided neighbours read the rotation as shear.
    assert change[np.abs(position).max(axis=1) < 0.25].max() < 0.05 * change.max()


def test_shared_ejecta_reach_many_neighbours_and_lose_nothing():
    finals = []
    for is_shared in (False, True):
        initial = slab(1e-12)
        initial.kind[1000] = STAR
        diffusion = {"coefficient": 0, "shared_ejecta": is_shared}
        finals.append(experiments.static(initial, [0.02 / TIME_GYR], diffusion=diffusion)[1][0])
    alone, shared = (final.composition[final.kind == GAS, OXYGEN] for final in finals)
    assert np.count_nonzero(alone) <= 3 and 40 < np.count_nonzero(shared) < 120
    assert shared.sum() == pytest.approx(alone.sum(), rel=1e-9) and shared.max() < 0.1 * shared.sum()
