"""Settings of `cooling` and `cooling-fit`."""

from gce.errors import InputError
from gce.settings.base import Settings, setting
from gce.settings.bundled import SOLAR_SCALES
from gce.settings.population import Fraction
from gce.settings.zones import seed_setting

COOLING_MODELS = ("zeta", "zeta-refit", "ztot")
NAMED_MIXTURES = ("primordial", "metal-poor", "solar", "alpha-rich", "iron-rich", "carbon-rich", "snia")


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
