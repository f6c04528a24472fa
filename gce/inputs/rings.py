"""Each ring's mass and rate coefficients (the paper's section 4.1.3)."""

import numpy as np

from gce.arrays import Floats
from gce.errors import InputError
from gce.settings.multizone import MultizoneSettings, RotationCurve
from gce.zones.ring import Ring

# The model's coefficients hold in 1e9 Msun, kpc and 1e7 yr.
_G = 0.44985
_MASS_UNIT = 1e9  # Msun
_TIME_UNIT = 0.01  # Gyr


def enclosed_mass(radius: Floats, curve: RotationCurve) -> Floats:
    """M(R) = 2.32e5 R V² in Msun, for the rotation curve of Persic, Salucci & Stel (1996)."""
    x = radius / curve.r_opt
    disk = curve.disk_share * 1.97 * x**1.22 / (x**2 + 0.61) ** 1.43
    return 2.32e5 * radius * curve.v_opt**2 * (disk + curve.halo_share * x**2 / (x**2 + curve.halo_core**2))


def rings_of(settings: MultizoneSettings) -> list[Ring]:
    curve, collapse, efficiency = settings.rotation, settings.collapse, settings.efficiency
    edges = np.linspace(settings.rings.inner, settings.rings.outer, settings.rings.count + 1)
    radius, area = (edges[1:] + edges[:-1]) / 2, np.pi * np.diff(edges**2)
    mass = np.diff(enclosed_mass(edges, curve))
    if not (mass > 0).all():
        raise InputError(f"this curve leaves no mass in the ring at {radius[np.argmin(mass > 0)]:g} kpc", "rotation")
    halo_volume = area * 2 * np.sqrt((curve.halo_radius * curve.r_opt) ** 2 - radius**2)
    disk_volume = area * settings.rings.height
    e_folds = np.clip((radius / curve.r_opt - collapse.radius) / collapse.scale, -200, 200)
    columns = (
        radius,
        area * 1e6,
        mass,
        np.exp(-e_folds) / collapse.time,
        efficiency.halo_stars * np.sqrt(_G / halo_volume / _MASS_UNIT) / _TIME_UNIT,
        efficiency.clouds * np.sqrt(_G / disk_volume / _MASS_UNIT) / _TIME_UNIT,
        efficiency.collisions / disk_volume / _MASS_UNIT / _TIME_UNIT,
        np.full(len(radius), efficiency.massive_stars / _MASS_UNIT / _TIME_UNIT),
    )
    return [Ring(*map(float, values)) for values in zip(*columns, strict=True)]
