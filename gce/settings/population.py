"""Settings of the stellar population, which every model shares."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field, field_validator

from gce.errors import Idle, InputError, Unrecognised, suggest
from gce.settings.base import Settings, setting
from gce.settings.bundled import CHANNEL_TABLES, ENGINES, R_PATTERNS, SOLAR_SCALES, YIELD_SETS
from gce.settings.elements import by_stable_name, element_list
from gce.settings.yield_files import YieldFiles

# gce.species imports NumPy, which `--help` cannot wait for.
METAL_NAMES = ("C12", "C13", "N", "O", "Ne", "Mg", "Si", "S", "Ca", "Fe", "other")

CALIBRATED_SETS = ("milky-way",)
ROTATING_SETS = ("lc18", "lc18f", "lc18i", "lc18m")  # each mixes its tables of three speeds
_FOR_TABLES = (
    "agb_yields", "snii_yields", "snia_yields", "ejecta", "snii_rotation", "snia_sub_share", "snia_sub_yields",
    "yield_scale",
)  # fmt: skip

Fraction = Annotated[float, Field(ge=0, le=1, strict=True)]
_Slope = Annotated[float, Field(ge=-10, le=10, strict=True)]
_Factor = Annotated[float, Field(ge=0, le=1000, strict=True)]
_Mass = Annotated[float, Field(ge=0.01, le=300, strict=True)]


def check_species(amounts: dict[str, float], name: str) -> None:
    known = ("He", *METAL_NAMES)
    for key in amounts:
        if key not in known:
            raise Unrecognised(f"unknown species {key!r} (H makes up the rest); {suggest(key, known)}", name)


class ConstantYields(Settings):
    """For yields = "constant": net yields of whole elements per Msun formed, averaged over the IMF."""

    snii: dict[str, Fraction] = setting({"O": 0.015, "Fe": 0.0012}, "Released at once by massive stars.")
    snia: dict[str, Fraction] = setting({"Fe": 0.0017}, "Released by the SN Ia of the first 13.8 Gyr.")
    recycling: Fraction | str = setting(
        "continuous", "Gas returns as stars die, or this fraction of it at once.", choices=("continuous",)
    )

    @field_validator("snii", "snia", mode="before")
    @classmethod
    def _named(cls, amounts: Any) -> Any:
        return by_stable_name(amounts, "other")

    def check(self) -> None:
        for name in ("snii", "snia"):
            if {"H", "H1", "H2"} & getattr(self, name).keys():
                raise InputError("cannot hold hydrogen, of which the yields are made", name)
        if sum(self.snii.values()) + sum(self.snia.values()) > 0.5:
            raise InputError("the yields sum to more than half of the stars' mass", "snii")


class YieldScale(Settings):
    """Factors on what each channel newly makes, by element, as in {Mg = 2}. One named "all" is for every metal."""

    agb: dict[str, _Factor] = setting({}, "Of AGB stars.")
    snii: dict[str, _Factor] = setting({}, "Of massive stars.")
    snii_metal_poor: dict[str, _Factor] = setting({}, "On top of that at Z = 0, fading linearly to 1 at Z = 0.0134.")
    snia: dict[str, _Factor] = setting({}, "Of SN Ia.")
    r_process: dict[str, _Factor] = setting({}, "Of mergers and the prompt source.")

    @field_validator("*", mode="before")
    @classmethod
    def _named(cls, factors: Any) -> Any:
        named = by_stable_name(factors, "all")
        for name in named if isinstance(named, dict) else ():
            if name[-1].isdigit() or name in ("H", "He"):
                raise ValueError(f"takes whole metals, not {name}")
        return named


class RProcess(Settings):
    """Neutron-star mergers, and a prompt source that follows the SN II. What is unset is the yield set's, or none."""

    pattern: str | None = setting(
        None, "Their mixture. A file has the columns isotope and mass_fraction. Unset, solar-residual.",
        choices=("solar-residual", *R_PATTERNS), file=True,
    )  # fmt: skip
    mergers_per_msun: float | None = setting(None, "Mergers per Msun formed in 13.8 Gyr.", ge=0, le=0.01)
    merger_europium: float = setting(1.5e-6, "Eu from one merger.", unit="Msun", ge=0, le=1e-2)
    delay: float = setting(0.03, "Shortest delay of a merger.", unit="Gyr", ge=0.002, le=10)
    slope: float = setting(1.5, "The rate of mergers falls as t^-slope.", ge=0, le=10)
    prompt_europium: float | None = setting(None, "Eu from a SN II, on average.", unit="Msun", ge=0, le=1e-4)


class PopulationSettings(YieldFiles):
    elements: tuple[str, ...] = setting(
        (), "Elements or isotopes to follow, or all. With any, ratios are of whole elements.", flag="--elements"
    )
    imf: str | Callable[[float], float] = setting(
        "chabrier", "Initial mass function; from Python, also dN/dM as a function of mass.", flag="--imf", file=True,
        choices=("chabrier", "chabrier-system", "salpeter", "kroupa", "scalo", "ferrini", "broken-power-law"),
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
    snii_max_mass: float | None = setting(
        None, "Heavier stars collapse without a supernova.", unit="Msun", ge=1, le=300
    )
    explodability: str | None = setting(
        None, "Which stars explode, of those that do in their table. A file has the columns mass and explodes.",
        choices=tuple(ENGINES), file=True, flag="--explodability",
    )  # fmt: skip
    collapse_ejecta: str = setting(
        "winds", "What the stars eject that these two settings make collapse.", choices=("winds", "nothing")
    )
    yields: str = setting(
        "paper", "Yield set; milky-way is calibrated.", choices=(*YIELD_SETS, *CALIBRATED_SETS, "constant"),
        several=True,
        flag="--yields",
    )  # fmt: skip
    agb_yields: str | None = setting(
        None, "Replaces the set's AGB table.", choices=CHANNEL_TABLES["agb"], several=True, flag="--agb-yields"
    )
    snii_yields: str | None = setting(
        None, "Replaces the set's SN II table.", choices=(*CHANNEL_TABLES["snii"], *ROTATING_SETS),
        several=True, flag="--snii-yields",
    )  # fmt: skip
    snii_rotation: tuple[tuple[Fraction, Fraction, Fraction], ...] | None = setting(
        None, "For lc18, lc18f, lc18i and lc18m: the shares at 0, 150 and 300 km/s, in a row for each of "
        "[Fe/H] = -3, -2, -1 and 0. Unset, the yield set's, or those of Prantzos et al. 2018.",
        min_length=4, max_length=4,
    )  # fmt: skip
    snia_yields: str | None = setting(
        None, "Replaces the set's SN Ia table.", choices=CHANNEL_TABLES["snia"], several=True, flag="--snia-yields"
    )
    snia_sub_share: float | None = setting(
        None, "Share of the SN Ia that are below the Chandrasekhar mass. Unset, the yield set's, or 0.", ge=0, le=1
    )
    snia_sub_yields: str | None = setting(
        None, "Their table. Unset, the yield set's, or gronow-m10-05.", choices=CHANNEL_TABLES["snia"], several=True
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
    dtd: str | Callable[[float], float] = setting(
        "ruiz-lapuente", "SN Ia delay times; from Python, also the rate as a function of age in Gyr.",
        choices=("ruiz-lapuente", "power-law", "exponential", "greggio"), file=True, flag="--dtd",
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
    yield_scale: YieldScale = YieldScale()
    r_process: RProcess = RProcess()

    _named = field_validator("elements", mode="before")(element_list)

    def check(self) -> None:
        if self.m_max < 1.01 * self.m_min:
            raise InputError(f"must be above m_min = {self.m_min:g}", "m_max")
        if len(self.imf_slopes) != len(self.imf_breaks) + 1:
            raise InputError(f"needs one more entry than imf_breaks, which has {len(self.imf_breaks)}", "imf_slopes")
        if sorted(set(self.imf_breaks)) != list(self.imf_breaks):
            raise InputError("must increase", "imf_breaks")
        if self.snii_max_mass is not None and self.snii_max_mass < self.snii_min_mass:
            raise InputError(f"must be at least snii_min_mass = {self.snii_min_mass:g}", "snii_max_mass")
        if self.collapse_ejecta != "winds" and self.snii_max_mass is None and self.explodability is None:
            raise Idle("has no effect without snii_max_mass or explodability", "collapse_ejecta")
        if any(abs(sum(shares) - 1) > 0.011 for shares in self.snii_rotation or ()):
            raise InputError("each row must sum to 1", "snii_rotation")
        for name in _FOR_TABLES if self.yields == "constant" else ():
            if not self.is_default(name):
                raise Idle("has no effect when yields is constant", name)
