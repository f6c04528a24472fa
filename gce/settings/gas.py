"""Settings of the gas-physics commands: cooling, cooling-fit and diffusion-box."""

from typing import Any

from gce.errors import InputError
from gce.settings.base import Settings, setting
from gce.settings.population import SOLAR_SCALES, Fraction
from gce.settings.zones import seed_setting

COOLING_MODELS = ("zeta", "zeta-refit", "ztot")
NAMED_MIXTURES = ("primordial", "metal-poor", "solar", "alpha-rich", "iron-rich", "carbon-rich", "snia")


def neighbours_setting() -> Any:
    return setting(50.0, "Particles within a smoothing length.", ge=16, le=500)


class CoolingSettings(Settings):
    mixtures: str = setting(
        "named",
        "A file has a name and a mass fraction per element in each row.",
        choices=("named", *NAMED_MIXTURES),
        file=True,
    )
    model: str = setting(
        "zeta", "Cooling model; a file is from cooling-fit.", choices=COOLING_MODELS, file=True, flag="--model"
    )
    z: float | None = setting(None, "Instead of mixtures: gas of this metallicity.", flag="--z", ge=0, le=0.2)
    o_fe: float | None = setting(None, "Instead of mixtures: gas of this [O/Fe].", flag="--o-fe", ge=-3, le=3)
    composition: dict[str, Fraction] | None = setting(None, "Instead of mixtures: mass fractions by element.")
    solar: str = setting("ag89", "Solar scale of the named mixtures.", choices=SOLAR_SCALES, file=True, flag="--solar")

    def check(self) -> None:
        ways = [not self.is_default("mixtures"), self.composition is not None, (self.z, self.o_fe) != (None, None)]
        if sum(ways) > 1:
            raise InputError(
                "give only one of mixtures, composition, and z with o_fe", "composition" if ways[1] else "mixtures"
            )


class CoolingFitSettings(Settings):
    rates: str = setting(..., "Cooling by element: a table, or an HDF5 file of Wiersma et al. 2009.", file=True)
    sample: str = setting(
        "models", "Mixtures to fit: those of gce's zone models, or a table, history or snapshot.", choices=("models",),
        file=True, flag="--sample",
    )  # fmt: skip
    solar: str | None = setting(
        None, "The abundances at which a table gives its rates.", choices=SOLAR_SCALES, file=True, flag="--solar"
    )
    scatter: float = setting(
        0.2, "A copy of the sample is fitted too, with each element shifted by this many dex.", ge=0, le=1
    )
    held_out: float = setting(0.25, "Share of the sample that tests the fit instead of shaping it.", gt=0, le=0.9)
    seed: int = seed_setting()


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
