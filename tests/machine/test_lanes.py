import os
import subprocess
import sys

import pytest
from llvmlite import binding

_CHECK = """
import numba, numpy as np
from gce.machine.lane_memory import *
from gce.machine.lanes import *

@numba.njit
def positive(values, out):
    count = 0
    for start in range(0, len(values), 16):
        count = append(out, count, load(values, start), load(values, start) > 0)
    return count

@numba.njit
def roots(values):
    store(values, 0, rough_inverse_root(load(values, 0)))

@numba.njit
def summaries(values):
    rows = load(values[0], 0), load(values[1], 0), load(values[2], 0), load(values[3], 0), load(values[4], 0)
    return total(rows), largest(rows), smallest(rows[0]), first_chosen(rows[0] > 0), first_chosen(rows[0] > 1e9)

@numba.njit
def rearranged(records, rows, copies, positives):
    read, row = first_columns(records, rows, 0), load(records, 0)
    store_columns(row > 0, copies, 0, read)
    store_where(lane_numbers() < population(row > 0), positives, 0, packed(row, row > 0))

table = np.random.default_rng(1).integers(-99, 99, (16, 16)).astype(np.float32)
is_positive, five = table[0] > 0, table[:5]
assert summaries(five) == (tuple(five.sum(axis=1)), tuple(five.max(axis=1)), five[0].min(), is_positive.argmax(), 16)
rows, copies, positives = np.arange(16, dtype=np.int32)[::-1].copy(), np.zeros_like(table), np.zeros(16, np.float32)
rearranged(table, rows, copies, positives)
assert np.array_equal(copies[:, :8], table[rows, :8] * is_positive[:, None])
assert positives.tolist() == [*table[0, is_positive], *[0] * (16 - is_positive.sum())]
signs = (np.arange(2**16)[:, None] >> np.arange(16) & 1).ravel() * 2 - 1  # every mask
for dtype in (np.float32, np.int32):
    values, out = (signs * np.arange(1, len(signs) + 1)).astype(dtype), np.empty(len(signs) + 16, dtype)
    assert np.array_equal(out[: positive(values, out)], values[values > 0])
squares = np.geomspace(1e-30, 1e30, 16, dtype=np.float32)
roots(found := squares.copy())
assert np.allclose(found * np.sqrt(squares), 1, rtol=2.0**-14, atol=0)
"""


@pytest.mark.parametrize("feature", ["", "avx2", "avx512f"])
def test_each_instruction_set_gives_numpys_results(feature):
    if feature and not binding.get_host_cpu_features().get(feature):
        pytest.skip(f"this processor has no {feature}")
    target = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": feature and f"+{feature}"}
    done = subprocess.run([sys.executable, "-c", _CHECK], env=os.environ | target, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
