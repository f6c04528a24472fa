from pathlib import Path

import numpy as np
from astropy.table import Table

from gce.io.ecsv import read_ecsv, write_ecsv


def test_every_float_reads_back_exactly():
    random = np.random.default_rng(1)
    edges = [0.0, -0.0, np.inf, -np.inf, np.nan, 5e-324, 1e-5, 1e-7, 1e16, 1e22, np.finfo(float).max]
    double = np.append(np.frombuffer(random.bytes(8 * 3000)), edges)
    table = Table({"double": double, "single": random.random(len(double), np.float32)})
    write_ecsv(table, Path("floats.ecsv"))
    for column in read_ecsv(Path("floats.ecsv")).itercols():
        np.testing.assert_array_equal(column, table[column.name], strict=True)
