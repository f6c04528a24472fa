"""Smooth pictures of particles."""

import numpy as np
from scipy.ndimage import gaussian_filter

from gce.arrays import Floats
from gce.dynamics.sph import static_density

PIXELS = 300


def projected(points: Floats, weights: Floats, sizes: Floats, low: Floats, high: Floats, periodic: bool) -> Floats:
    """The weight in each pixel. Each particle is a Gaussian, in classes of width a factor √2 apart."""
    image, pixel = np.zeros((PIXELS, PIXELS)), (high - low) / PIXELS
    classes = np.rint(2 * np.log2(np.clip(0.3 * sizes / pixel.mean(), 0.5, PIXELS / 8)))
    for level in np.unique(classes):
        (x, y), width = points[classes == level].T, 2 ** (level / 2) * pixel.mean() / pixel
        margin = 0 if periodic else int(3 * width.max())  # for the particles just outside
        span = list(zip(low - margin * pixel, high + margin * pixel, strict=True))
        counts = np.histogram2d(x, y, PIXELS + 2 * margin, span, weights=weights[classes == level])[0]
        smooth = gaussian_filter(counts, width, mode="wrap" if periodic else "constant")
        image += smooth[margin : margin + PIXELS, margin : margin + PIXELS]
    return image


def adaptive_sizes(positions: Floats, masses: Floats, box: Floats | None) -> Floats:
    """Smoothing lengths for particles that have none."""
    return static_density(positions, masses, box, 32.0)[1].smoothing if len(masses) else np.zeros(0)
