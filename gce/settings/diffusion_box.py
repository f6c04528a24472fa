"""Settings of `diffusion-box`."""

from typing import Any

from gce.settings.base import Settings, setting
from gce.settings.zones import seed_setting


def neighbours_setting() -> Any:
    return setting(50.0, "Particles within a smoothing length.", ge=16, le=500)


class DiffusionBoxSettings(Settings):
    n: int = setting(32, "Particles a side.", flag="--n", ge=4, le=160)
    steps: int = setting(200, "Equal time steps.", flag="--steps", ge=1, le=100_000)
    time: float = setting(13.72, "Length of the run.", unit="Gyr", flag="--time", ge=1e-6, le=1e4)
    diffusivity: float = setting(4.63e29, "D.", unit="cm2/s", flag="--diffusivity", ge=1, le=1e40)
    box_size: float = setting(1430.0, "Side of the box.", unit="kpc", ge=1e-3, le=1e7)
    z: float = setting(0.1, "Metallicity of the central particle.", ge=1e-12, le=0.2)
    neighbours: float = neighbours_setting()
    jitter: float = setting(0.0, "Particles are shifted at random by up to this many cells.", ge=0, le=0.5)
    seed: int = seed_setting()
