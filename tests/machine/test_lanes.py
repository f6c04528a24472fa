import os
import subprocess
import sys

import pytest
from llvmlite import binding

_CHECK = """
import numba, numpy as np
from gce.machine.lanes import append, load, rough_inverse_root, store

@numba.njit
def positive(values, out):
    count = 0
    for start in range(0, len(values), 16):
        count = append(out, count, load(values, start), load(values, start) > 0)
    return count

@numba.njit
def roots(values):
    store(values, 0, rough_inverse_root(load(values, 0)))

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
