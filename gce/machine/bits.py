"""Arithmetic on the bits of a float, for kernels."""

import numpy as np

from gce.machine.compiled import inlined

_EXPONENT = 0x7FF << 52


@inlined
def highest_power_of_two(value: float) -> float:
    """That is no larger than a positive `value`; 0 for 0."""
    return float(np.int64(np.float64(value).view(np.int64) & _EXPONENT).view(np.float64))
