"""Initial mass functions."""

from collections.abc import Callable, Sequence

import numpy as np

from gce.arrays import Floats

Shape = Callable[[Floats], Floats]
_CELLS_PER_DEX = 600
_GAUSS_OFFSETS = np.array([-1.0, 1.0]) / (2 * np.sqrt(3.0))


class IMF:
    """dN/dM per Msun formed, so that M dN/dM (the paper's Φ) integrates to 1 between the limits."""

    def __init__(self, shape: Shape, m_min: float, m_max: float, kinks: Sequence[float] = ()) -> None:
        self.m_min, self.m_max = m_min, m_max
        self._shape, self._kinks = shape, np.asarray(kinks, dtype=float)
        self._scale = 1.0
        masses, stars = self.quadrature(np.empty(0))
        self._scale = 1.0 / float(masses @ stars)

    def quadrature(self, cuts: Floats) -> tuple[Floats, Floats]:
        """Masses and the number of stars each stands for. No cell straddles one of the masses `cuts`."""
        cells = 2 + int(_CELLS_PER_DEX * np.log10(self.m_max / self.m_min))
        edges = np.concatenate([np.geomspace(self.m_min, self.m_max, cells), self._kinks, cuts])
        edges = np.unique(np.clip(edges, self.m_min, self.m_max))
        width = np.diff(edges)[:, None]
        masses = edges[:-1, None] + width * (0.5 + _GAUSS_OFFSETS)
        return masses.ravel(), (self._scale * self._shape(masses) * width / 2).ravel()

    def number(self, low: float, high: float) -> float:
        """Stars between two masses, per Msun formed."""
        masses, stars = self.quadrature(np.array([low, high]))
        return float(stars[(masses > low) & (masses < high)].sum())


def broken_power_law(slopes: Sequence[float], breaks: Sequence[float], m_min: float, m_max: float) -> IMF:
    """A continuous dN/dM ∝ M^-slope, whose slope changes at each break."""

    def shape(mass: Floats) -> Floats:
        log_number = -slopes[0] * np.log(mass)
        for below, above, edge in zip(slopes, slopes[1:], breaks, strict=False):
            log_number += (below - above) * np.log(np.maximum(mass / edge, 1.0))
        return np.exp(log_number)

    return IMF(shape, m_min, m_max, breaks)


def tabulated(masses: Floats, number: Floats, m_min: float, m_max: float) -> IMF:
    """dN/dM given at increasing masses, as power laws between them."""

    def shape(mass: Floats) -> Floats:
        return np.exp(np.interp(np.log(mass), np.log(masses), np.log(number)))

    return IMF(shape, m_min, m_max, masses.tolist())


def _chabrier(centre: float, width: float) -> Callable[[float, float], IMF]:
    """Chabrier (2003): dN/dlog M is log-normal below 1 Msun and falls as M^-1.3 above."""

    def shape(mass: Floats) -> Floats:
        log_normal = np.exp(-0.5 * (np.log10(np.minimum(mass, 1.0) / centre) / width) ** 2)
        return log_normal * np.maximum(mass, 1.0) ** -1.3 / mass

    return lambda m_min, m_max: IMF(shape, m_min, m_max, [1.0])


def _ferrini(mass: Floats) -> Floats:
    """Ferrini, Penco & Palla (1990), whose formula is for Φ = M dN/dM."""
    log_mass = np.log10(mass)
    return mass**-1.52 * 10.0 ** -np.sqrt(0.73 + 1.92 * log_mass + 2.07 * log_mass**2)


NAMED: dict[str, Callable[[float, float], IMF]] = {
    "chabrier": _chabrier(0.079, 0.69),
    "chabrier-system": _chabrier(0.22, 0.57),
    "salpeter": lambda m_min, m_max: broken_power_law([2.35], [], m_min, m_max),
    "kroupa": lambda m_min, m_max: broken_power_law([0.3, 1.3, 2.3], [0.08, 0.5], m_min, m_max),
    # Scalo (1986), in the two slopes that Romano et al. (2005) give for it.
    "scalo": lambda m_min, m_max: broken_power_law([2.35, 2.7], [2.0], m_min, m_max),
    "ferrini": lambda m_min, m_max: IMF(_ferrini, m_min, m_max),
}
