"""Files laid out as MUSIC 2 writes its zooms for AREPO and for SWIFT."""

from pathlib import Path

import h5py
import numpy as np
import pytest

import gce
from gce.cosmo.zoom_regions import divided
from gce.inputs.initial_conditions import initial_state
from gce.inputs.simulation import physics_of
from gce.settings.cosmo import CosmoSettings

pytestmark = pytest.mark.filterwarnings("ignore::gce.errors.GceWarning")
BOX_MASS = 0.3 * 27.7519737 * 10**3  # of 10 Mpc/h, in 1e10 Msun/h


def music_file(swift, coarse_type):
    """Levels of 4, 8 and 16 a side, all moving at a peculiar 30 km/s."""
    length, mass, speed = (1 / 0.7, 1 / 0.7, 30.0) if swift else (1e3, 1.0, 30 / 0.02**0.5)
    top = np.indices((4, 4, 4)).reshape(3, -1).T
    middle = divided(top[:1], 2)
    fine, table = (divided(middle[:1], 2) + 0.5) / 16, np.zeros(6)
    places = {0: fine + 1 / 32, 1: fine, coarse_type: np.vstack([(middle[1:] + 0.5) / 8, (top[1:] + 0.5) / 4])}
    table[:2] = np.array([0.04, 0.26]) / 0.3 * BOX_MASS * mass / 16**3
    counts = np.array([len(places.get(kind, ())) for kind in range(6)], np.uint32)
    with h5py.File("ics.hdf5", "w") as file:
        header = file.create_group("Header").attrs
        header.update(NumPart_ThisFile=counts, NumPart_Total=counts, MassTable=table, BoxSize=10 * length)
        header.update(Time=0.02, Redshift=49.0, Omega0=0.3, OmegaLambda=0.7, HubbleParam=0.7, Music_levelmin=2)
        for kind, positions in places.items():
            group = file.create_group(f"PartType{kind}")
            group["Coordinates"] = (10 * length * positions).astype(np.float32)
            group["Velocities"] = np.full(positions.shape, speed, np.float32)
            group["ParticleIDs"] = np.arange(len(positions), dtype=np.int32) + 1 + counts[:kind].sum()
        group["Masses"] = np.repeat(BOX_MASS * mass / np.array([8, 4]) ** 3, [7, 63]).astype(np.float32)
        if swift:
            header["Scale-factor"] = 49.0
            units = {
                "mass in cgs (U_M)": 1.98841e43,
                "length in cgs (U_L)": 3.085678e24,
                "time in cgs (U_t)": 3.085678e19,
            }
            file.create_group("Units").attrs.update({f"Unit {name}": size for name, size in units.items()})
    return "ics.hdf5"


@pytest.mark.parametrize("swift, coarse_type", [(False, 2), (False, 5), (False, 4), (True, 2)])
def test_a_zoom_loads_with_a_softening_for_each_level(swift, coarse_type):
    settings = CosmoSettings.parse({"initial_conditions": {"file": music_file(swift, coarse_type)}})
    state = initial_state(settings)
    assert (state.baryon_count, np.exp(state.moment), *state.box) == pytest.approx((8, 0.02, 1e4, 1e4, 1e4))
    assert state.bodies.mass.sum() == pytest.approx(BOX_MASS, rel=1e-5)
    assert state.bodies.velocity == pytest.approx(30 * 0.02, rel=1e-5)
    coarser = (0.3 / 0.26) ** (1 / 3)
    expected = 1e4 / 16 / 73 * np.repeat([1, 2 * coarser, 4 * coarser], [16, 7, 63])
    assert physics_of(settings, state, 1.0).softenings.by_particle(state) == pytest.approx(expected, rel=2e-3)


def test_the_binary_format_is_refused_with_the_way_out():
    Path("ics.dat").write_bytes((256).to_bytes(4, "little") + bytes(300))
    with pytest.raises(gce.InputError, match=r"binary format.*format = arepo"):
        gce.simulate(initial_conditions={"file": "ics.dat"})
