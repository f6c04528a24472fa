"""Settings of the multi-zone disk. The defaults are the paper's Milky Way."""

import math
from collections.abc import Callable

from gce.errors import InputError
from gce.settings.base import Settings, setting
from gce.settings.observed import Words, check_observed, columns_setting, where_setting
from gce.settings.zones import ZoneSettings, particles_setting, steps_setting, time_setting

MAX_RING_STEPS = 4_000_000


class RotationCurve(Settings):
    """V² = v_opt² [disk_share 1.97 x^1.22/(x² + 0.61)^1.43 + halo_share x²/(x² + halo_core²)], x = R/r_opt."""

    v_opt: float = setting(200.0, "Speed at the optical radius.", unit="km/s", flag="--v-opt", ge=1, le=2000)
    r_opt: float = setting(13.0, "Optical radius.", unit="kpc", flag="--r-opt", ge=0.01, le=1000)
    disk_share: float = setting(0.72, "Weight of the disk term.", ge=0, le=100)
    halo_share: float = setting(1.07, "Weight of the halo term.", ge=0, le=100)
    halo_core: float = setting(1.5, "Core radius of the halo, over r_opt.", ge=1e-3, le=100)
    halo_radius: float = setting(2.5, "Outer radius of the halo, over r_opt.", ge=0.1, le=100)


class Rings(Settings):
    """Rings of equal width."""

    inner: float = setting(2.0, "Inner edge.", unit="kpc", ge=0, le=1e4)
    outer: float = setting(18.0, "Outer edge.", unit="kpc", gt=0, le=1e4)
    count: int = setting(16, "Number of rings.", flag="--rings", ge=1, le=1000)
    height: float = setting(0.2, "Thickness of the disk.", unit="kpc", ge=1e-4, le=100)
    solar_radius: float = setting(8.5, "history.ecsv follows the ring nearest to this.", unit="kpc", ge=0, le=1e4)


class Collapse(Settings):
    """Halo gas falls onto the disk in τ = time exp((R - radius r_opt)/(scale r_opt))."""

    time: float = setting(4.0, "τ at the characteristic radius.", unit="Gyr", flag="--collapse-time", ge=1e-3, le=1e4)
    radius: float = setting(0.5, "The characteristic radius, over r_opt.", ge=0, le=100)
    scale: float = setting(0.15, "The length over which τ grows by e, over r_opt.", ge=0.01, le=1e6)


class Efficiencies(Settings):
    """The four processes, in units of 1e9 Msun, kpc and 1e7 yr."""

    halo_stars: float = setting(5.3e-3, "ε_K: star formation in the halo.", ge=0, le=1000)
    clouds: float = setting(0.80, "ε_μ: cloud formation.", ge=0, le=1000)
    collisions: float = setting(0.28, "ε_H: star formation by cloud collisions.", ge=0, le=1000)
    massive_stars: float = setting(0.83, "ε_a: star formation that massive stars induce in clouds.", ge=0, le=1000)


class MultizoneSettings(ZoneSettings):
    n: int = particles_setting(1000, "About this many particles reach each ring of the disk.")
    steps: int = steps_setting(1000)
    time: float = time_setting(13.72)
    imf: str | Callable[[float], float] = ZoneSettings.with_default("imf", "ferrini")
    compare: str | None = setting(
        None, "Compare the particles with the continuum model of Mollá & Díaz 2005.", choices=("molla2005",),
        flag="--compare",
    )  # fmt: skip
    observed: str | None = setting(None, "A radial profile to overlay and score.", file=True, flag="--observed")
    observed_columns: Words = columns_setting("--observed-columns", "-,radius,sigma_gas")
    observed_where: Words = where_setting("Name = NGC 628")
    rotation: RotationCurve = RotationCurve()
    rings: Rings = Rings()
    collapse: Collapse = Collapse()
    efficiency: Efficiencies = Efficiencies()

    def check(self) -> None:
        super().check()
        rings, halo = self.rings, self.rotation.halo_radius * self.rotation.r_opt
        if rings.outer <= rings.inner or math.isclose(rings.outer, rings.inner, rel_tol=1e-6):
            raise InputError(f"must be above rings.inner = {rings.inner:g} kpc", "rings.outer")
        if rings.outer > halo:
            raise InputError(f"{rings.outer:g} kpc lies outside the halo, which ends at {halo:g} kpc", "rings.outer")
        if rings.count * self.steps > MAX_RING_STEPS:
            raise InputError(f"rings times steps must be at most {MAX_RING_STEPS:,}", "steps")
        if self.compare and self.method == "continuous":
            raise InputError("compares particles with the continuum, so method must be spread or lpc02", "compare")
        check_observed(self)
