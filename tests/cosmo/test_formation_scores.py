"""The measures by which runs with feedback are scored."""

from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table

from gce.cosmo.snapshot import GAS
from gce.io.gadget.writing import write_snapshot
from validation.formation import efficiency
from validation.formation.sample import Sample, mean_density_temperature, pooled
from validation.planted import PlantedZoom


def test_haloes_are_chosen_by_m200_and_compared_at_their_virial_mass_also_without_stars():
    haloes = Table({"m200": [9e10, 5e11, 9e11], "m_vir": [1.1e11, 6e11, 1e12], "stellar_mass": [1e9, 0, 1e11]})
    relation = np.array([[11.0, 13.0], [-3.0, -1.0]])
    assert list(efficiency.offsets(haloes, relation, 11, 12)) == pytest.approx([-np.inf, 1])


def test_star_formation_is_a_mean_over_time_and_volume():
    def run(rates):
        history = Table({"time": [1.0, 2.0, 5.0], "redshift": [5.0, 3.0, 1.0], "sfr": [0.0, *rates]})
        return Sample("", Table({"m200": [1.0]}), Table(), 10.0, [history], {}, 0.0)

    assert run([8.0, 4.0]).star_formation(5, 1) == pytest.approx((8 + 3 * 4) / 4 / 10)
    assert pooled([run([8.0, 4.0]), run([0.0, 2.0])]).star_formation(3, 1) == pytest.approx(0.3)


def test_the_temperature_is_that_at_the_baryons_mean_density():
    snapshot = PlantedZoom().snapshot()
    contrast = np.resize(np.geomspace(0.1, 100, 1000), snapshot.baryons)
    mean = snapshot.mass[: snapshot.baryons].sum() / snapshot.box.prod()
    snapshot.gas_extras |= {"Density": mean * contrast, "Temperature": 1.2e4 * contrast**0.6}
    write_snapshot(snapshot, path := Path("box.hdf5"))
    assert np.sum(snapshot.kind == GAS) < snapshot.baryons / 2
    assert mean_density_temperature(path) == pytest.approx(1.2e4, rel=0.01)
