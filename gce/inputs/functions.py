"""Users' Python functions, which gce reads as tables of their values."""

from collections.abc import Callable

import numpy as np

from gce.arrays import Floats
from gce.errors import InputError


def sample(
    function: Callable[[float], float], points: Floats, at: str, setting: str, unit: str | None = None, low: float = 0.0
) -> Floats:
    """`at` names a point in messages, as in "t = {:.4g} Gyr"."""
    values = np.empty(len(points))
    for row, point in enumerate(points.tolist()):
        try:
            returned = function(point)
            has_unit = hasattr(returned, "unit")
            values[row] = returned.to_value(unit or returned.unit) if has_unit else float(returned)  # type: ignore[attr-defined]
        except Exception as error:
            raise InputError(f"at {at.format(point)} the function failed with {error!r}", setting) from error
        if not low <= values[row] < 1e100:
            wanted = "not negative" if low == 0 else "positive" if low > 0 else f"at least {low:g}"
            problem = f"at {at.format(point)} the function returned {values[row]}; it must be finite and {wanted}"
            raise InputError(problem, setting)
    return values
