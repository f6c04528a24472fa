"""Settings of the stellar population, which every model shares."""

from typing import Annotated

from pydantic import Field

from gce.errors import InputError, Unrecognised, suggest
from gce.settings.base import Settings, setting
from gce.settings.bundled import CHANNEL_TABLES, SOLAR_SCALES, YIELD_SETS

# gce.species imports NumPy, which `--help` cannot wait for.
METAL_NAMES = ("C12", "C13", "N", "O", "Ne", "Mg", "Si", "S", "Ca", "Fe", "other")

Fraction = Annotated[float, Field(ge=0, le=1, strict=True)]
_Slope = Annotated[float, Field(ge=-10, le=10, strict=True)]
_Mass = Annotated[float, Field(ge=0.01, le=300, strict=True)]


def check_species(amounts: dict[str, float], name: str) -> None:
    known = ("He", *METAL_NAMES)
    for key in amounts:
        if key not in known:
            raise Unrecognised(f"unknown species {key!r} (H makes up the rest); {suggest(key, known)}", name)


class ConstantYields(Settings):
    """For yields = "constant": net yields per Msun formed, averaged over the IMF."""

    snii: dict[str, Fraction] = setting({"O": 0.015, "Fe": 0.0012}, "Released at once by massive stars.")
    snia: dict[str, Fraction] = setting({"Fe": 0.0017}, "Released by the SN Ia of the first 13.8 Gyr.")
    recycling: Fraction | str = setting(
        "continuous", "Gas returns as stars die, or this fraction of it at once.", choices=("continuous",)
    )

    def check(self) -> None:
        check_species(self.snii, "snii")
        check_species(self.snia, "snia")
        if sum(self.snii.values()) + sum(self.snia.values()) > 0.5:
            raise InputError("the yields sum to more than half of the stars' mass", "snii")


class PopulationSettings(Settings):
    imf: str = setting(
        "chabrier", "Initial mass function.", flag="--imf", file=True,
        choices=("chabrier", "chabrier-system", "salpeter", "kroupa", "ferrini", "broken-power-law"),
    )  # fmt: skip
    imf_slopes: tuple[_Slope, ...] = setting(
        (1.3, 2.3), "α in dN/dM ∝ M^-α, from low to high mass.", needs=("imf", "broken-power-law")
    )
    imf_breaks: tuple[_Mass, ...] = setting(
        (0.5,), "Masses in Msun at which the slope changes.", needs=("imf", "broken-power-law")
    )
    m_min: float = setting(0.1, "Lightest star.", unit="Msun", ge=0.01)
    m_max: float = setting(100.0, "Heaviest star.", unit="Msun", le=300)
    snii_min_mass: float = setting(8.0, "Heavier stars count as SN II.", unit="Msun", ge=1, le=300)
    yields: str = setting("paper", "Yield set.", choices=(*YIELD_SETS, "constant"), file=True, flag="--yields")
    agb_yields: str | None = setting(
        None, "Replaces the set's AGB table.", choices=CHANNEL_TABLES["agb"], file=True, flag="--agb-yields"
    )
    snii_yields: str | None = setting(
        None, "Replaces the set's SN II table.", choices=CHANNEL_TABLES["snii"], file=True, flag="--snii-yields"
    )
    snia_yields: str | None = setting(
        None, "Replaces the set's SN Ia table.", choices=CHANNEL_TABLES["snia"], file=True, flag="--snia-yields"
    )
    yields_kind: str | None = setting(
        None, "What your yield files hold, if they do not say.", choices=("gross", "net"), flag="--yields-kind"
    )
    ejecta: str = setting(
        "qij", "How ejecta follow the birth composition.", choices=("qij", "solar-scaled", "net"), flag="--ejecta"
    )
    lifetimes: str = setting(
        "schaller", "Stellar lifetimes.", choices=("schaller", "schaller-z", "portinari"), file=True, flag="--lifetimes"
    )
    instantaneous: bool = setting(False, "Return all the ejecta of 13.8 Gyr at birth.")
    dtd: str = setting(
        "ruiz-lapuente", "SN Ia delay times.", choices=("ruiz-lapuente", "power-law", "exponential"), file=True,
        flag="--dtd",
    )  # fmt: skip
    dtd_delay: float = setting(
        0.15, "Shortest delay.", unit="Gyr", ge=0.002, le=10, needs=("dtd", "power-law", "exponential")
    )
    dtd_slope: float = setting(1.1, "The rate falls as t^-slope.", ge=0, le=10, needs=("dtd", "power-law"))
    dtd_timescale: float = setting(1.5, "e-folding time.", unit="Gyr", ge=1e-3, le=1e3, needs=("dtd", "exponential"))
    snia_per_msun: float | None = setting(
        None, "SN Ia per Msun formed in 13.8 Gyr. Unset, a fixed share of the 3-16 Msun stars.", ge=0, le=0.1
    )
    solar: str = setting("ag89", "Solar scale of the bracket ratios.", choices=SOLAR_SCALES, file=True, flag="--solar")
    constant_yields: ConstantYields = setting(ConstantYields(), "", needs=("yields", "constant"))

    def check(self) -> None:
        if self.m_max < 1.01 * self.m_min:
            raise InputError(f"must be above m_min = {self.m_min:g}", "m_max")
        if len(self.imf_slopes) != len(self.imf_breaks) + 1:
            raise InputError(f"needs one more entry than imf_breaks, which has {len(self.imf_breaks)}", "imf_slopes")
        if sorted(set(self.imf_breaks)) != list(self.imf_breaks):
            raise InputError("must increase", "imf_breaks")
        for name in ("agb_yields", "snii_yields", "snia_yields", "ejecta") if self.yields == "constant" else ():
            if not self.is_default(name):
                raise InputError("has no effect when yields is constant", name)
