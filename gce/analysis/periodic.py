"""Separations in a box that may be periodic."""

import numpy as np

from gce.arrays import Floats


def offsets(positions: Floats, centre: Floats, box: Floats | None) -> Floats:
    """To the nearest periodic image."""
    apart = positions - centre
    return apart if box is None else apart - box * np.rint(apart / box)
