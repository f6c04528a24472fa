"""How well each species' budget closes."""

import numpy as np

from gce.arrays import Floats


def budget_error(supplied: Floats, produced: Floats, held: Floats) -> float:
    """The largest relative error, over the species, in held = supplied + produced."""
    scale = np.maximum(supplied + np.abs(produced), 1e-30 * supplied.sum() + 1e-300)
    return float(np.max(np.abs(held - supplied - produced) / scale))
