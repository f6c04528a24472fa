"""Settings of the well-mixed models: ssp, closed-box and one-zone."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from gce.errors import Idle, InputError
from gce.settings.base import Settings, setting, spec_of
from gce.settings.observed import Words, columns_setting
from gce.settings.population import Fraction, PopulationSettings, check_species
from gce.settings.survey import Surveyed
from gce.settings.trends import VARYING, OfTime, Trend, check_trend, final_setting
from gce.settings.units import in_unit

MAX_PARTICLES = 10_000_000
MAX_STEPS = 1_000_000
_MAX_MASS = 1e18
_AREA = 53.4  # kpc²
_Metallicity = Annotated[float, Field(ge=0, le=0.2)]


def seed_setting() -> Any:
    return setting(1, "The same seed gives the same result.", flag="--seed", ge=0, lt=2**63)


def particles_setting(default: int, description: str = "Particles.") -> Any:
    return setting(default, description, flag="--n", ge=1, le=MAX_PARTICLES)


def steps_setting(default: int) -> Any:
    return setting(default, "Equal time steps.", flag="--steps", ge=1, le=MAX_STEPS)


def time_setting(default: float) -> Any:
    return setting(default, "Length of the run.", unit="Gyr", flag="--time", ge=1e-4, le=30)


def _z_setting(description: str, flag: str | None = None) -> Any:
    return setting(0.0, description, choices=("solar",), flag=flag)


def _o_fe_setting(flag: str | None = None) -> Any:
    return setting(0.0, "Its [O/Fe]; all α elements shift together, at fixed Z.", flag=flag, ge=-3, le=3)


class _Run(Settings):
    method: str = setting(
        "spread", "Particles that spread their yields, particles that keep them until they return, or the continuum.",
        choices=("spread", "lpc02", "continuous"), flag="--method",
    )  # fmt: skip
    sampling: str = setting(
        "random", "Independent draws, or draws spread evenly over the particles.",
        choices=("random", "stratified"), flag="--sampling",
    )  # fmt: skip
    n: int = particles_setting(10_000)
    steps: int = steps_setting(10_000)
    time: float = time_setting(13.8)
    seed: int = seed_setting()


class ZoneSettings(PopulationSettings, _Run):
    def check(self) -> None:
        super().check()
        if self.method == "lpc02" and self.yields == "constant":
            raise InputError(
                "lpc02 needs returning gas to carry the yields, and constant yields come without", "method"
            )


class SspSettings(ZoneSettings):
    n: int = particles_setting(5000)
    mass: float = setting(1e11, "Mass of the burst.", unit="Msun", ge=1e-6, le=_MAX_MASS)
    z: _Metallicity | str = _z_setting("Metallicity of the stars.", "--z")
    o_fe: float = _o_fe_setting("--o-fe")


class SurveyedZone(Surveyed, ZoneSettings):
    """A zone whose stars can be observed."""


class ClosedBoxSettings(SurveyedZone):
    tau: float = setting(0.2, "Star formation falls as exp(-tau t).", unit="1/Gyr", flag="--tau", ge=0, le=1000)
    g1: float = setting(0.4, "Gas fraction that would be left if stars returned nothing.", flag="--g1", ge=0, lt=1)
    mass: float = setting(1e11, "Mass of the box.", unit="Msun", ge=1e-6, le=_MAX_MASS)
    z: _Metallicity | str = _z_setting("Metallicity of the initial gas.", "--z")
    o_fe: float = _o_fe_setting("--o-fe")


class Mixture(Settings):
    z: _Metallicity | str = _z_setting("Metallicity.")
    o_fe: float = _o_fe_setting()
    composition: dict[str, Fraction] | None = setting(
        None, "Mass fractions by species, in place of z and o_fe. H makes up the rest; He is 0.24 unless given."
    )

    def check(self) -> None:
        if self.composition is not None:
            check_species(self.composition, "composition")
            if not (self.is_default("z") and self.is_default("o_fe")):
                raise InputError("give either this, or z and o_fe", "composition")
            if sum(({"He": 0.24} | self.composition).values()) > 0.99:
                raise InputError("must leave at least 0.01 for hydrogen", "composition")


def _shape_setting(default: str, flag: str) -> Any:
    return setting(
        default, "Shape in time. A file has the columns time and value; from Python, also a function of time.",
        choices=("constant", "exponential", "linear-exponential", "two-infall"), file=True, flag=flag,
    )  # fmt: skip


_FORMULAE = ("shape", "constant", "exponential", "linear-exponential", "two-infall")


def _amplitude_setting(default: float, unit: str, flag: str) -> Any:
    description = "A in A, A exp(-t/τ) or A (t/τ) exp(-t/τ)."
    return setting(default, description, unit=unit, flag=flag, ge=0, le=_MAX_MASS, needs=_FORMULAE)


def _second_amplitude_setting(default: float, unit: str) -> Any:
    description = "A of a second exponential."
    return setting(default, description, unit=unit, ge=0, le=_MAX_MASS, needs=("shape", "two-infall"))


def _timescale_setting(flag: str | None = None) -> Any:
    return setting(7.0, "τ.", unit="Gyr", flag=flag, ge=1e-4, le=1e6, needs=("shape", *_FORMULAE[2:]))


class _PerArea(Settings):
    """Masses and rates may be given per area, as in "5 Msun/(pc2 Gyr)"."""

    @field_validator("amplitude", "second_amplitude", "mass", mode="before", check_fields=False)
    @classmethod
    def _over_the_area(cls, value: Any, info: ValidationInfo) -> Any:
        unit = spec_of(cls.model_fields[str(info.field_name)]).unit
        if "pc" not in str(getattr(value, "unit", value)):
            return value
        return in_unit(value, f"{unit}/kpc2") * (info.context or {}).get("area", _AREA)


class History(_PerArea):
    """For drive = "sfr": the star formation rate."""

    shape: str | Callable[[float], float] = _shape_setting("exponential", "--sfr")
    columns: Words = columns_setting("--sfr-columns", "time [yr],value")
    amplitude: float = _amplitude_setting(0.6, "Msun/yr", "--sfr-amplitude")
    timescale: float = _timescale_setting("--sfr-timescale")
    second_amplitude: float = _second_amplitude_setting(0.5, "Msun/yr")
    second_timescale: float = setting(7.0, "Its τ.", unit="Gyr", ge=1e-4, le=1e6, needs=("shape", "two-infall"))
    second_start: float = setting(1.0, "When it starts.", unit="Gyr", ge=0, le=30, needs=("shape", "two-infall"))

    @model_validator(mode="before")
    @classmethod
    def _shape_alone(cls, value: Any) -> Any:
        return value if isinstance(value, dict | History) else {"shape": value}

    @model_validator(mode="after")
    def _columns_need_a_file(self) -> Self:
        if self.columns and (callable(self.shape) or self.shape in _FORMULAE[1:]):
            raise Idle("has no effect unless shape is a file", "columns")
        return self


class GasHistory(History):
    """For drive = "gas": the gas mass."""

    shape: str | Callable[[float], float] = _shape_setting("constant", "--gas")
    columns: Words = columns_setting("--gas-columns", "time [yr],value")
    amplitude: float = _amplitude_setting(7e8, "Msun", "--gas-amplitude")
    timescale: float = _timescale_setting()
    second_amplitude: float = _second_amplitude_setting(7e8, "Msun")


class MetallicityTrend(Trend):
    """How z changes with time."""

    final: float | None = final_setting(ge=0, le=0.2)


class LoadingTrend(Trend):
    """How the mass loading changes with time."""

    final: float | None = final_setting(ge=0, le=1000)


class DepletionTrend(Trend):
    """How the depletion time changes with time."""

    final: float | None = final_setting("Gyr", ge=1e-4, le=1e6)


class Inflow(Mixture, History):
    """Gas that falls in. Its composition always applies; its rate, unless the drive and the law determine it."""

    shape: str | Callable[[float], float] = _shape_setting("exponential", "--inflow")
    columns: Words = columns_setting("--inflow-columns", "time [yr],value")
    amplitude: float = _amplitude_setting(1.0, "Msun/yr", "--inflow-amplitude")
    timescale: float = _timescale_setting("--inflow-timescale")
    z: _Metallicity | str | OfTime = setting(0.0, f"Metallicity. {VARYING}", choices=("solar",), file=True)  # type: ignore[assignment]
    o_fe: Annotated[float, Field(ge=-3, le=3)] | str | OfTime = setting(  # type: ignore[assignment]
        0.0, f"Its [O/Fe]; all α elements shift together, at fixed Z. {VARYING}", file=True
    )
    trend: MetallicityTrend = MetallicityTrend()

    def check(self) -> None:
        super().check()
        check_trend(self, "z")
        if self.composition is not None and self.trend.shape != "constant":
            raise Idle("has no effect with a composition", "trend")


class InitialGas(Mixture, _PerArea):
    """Gas at the start. Its composition always applies; its mass, unless the drive and the law determine it."""

    mass: float = setting(0.0, "Mass.", unit="Msun", ge=0, le=_MAX_MASS)


class Outflow(Settings):
    """Gas that leaves for good."""

    mass_loading: Annotated[float, Field(ge=0, le=1000)] | str | OfTime = setting(
        1.0, f"Outflow rate over star formation rate. {VARYING}", file=True, flag="--eta"
    )
    enhancement: float = setting(1.0, "Its metallicity over that of the gas.", flag="--enhancement", ge=0, le=100)
    trend: LoadingTrend = LoadingTrend()

    def check(self) -> None:
        check_trend(self, "mass_loading")


class Burst(Settings):
    start: float = setting(..., "When the burst starts.", unit="Gyr", ge=0, le=30)
    duration: float = setting(..., "How long it lasts.", unit="Gyr", gt=0, le=30)
    factor: float = setting(..., "Multiplies the star formation rate.", ge=0, le=1e4)


class StarFormation(Settings):
    """How the star formation rate follows the gas."""

    law: str = setting(
        "depletion-time", 'With "none" and drive = "sfr", star formation and inflow are both prescribed.',
        choices=("depletion-time", "schmidt", "none"), flag="--sf-law",
    )  # fmt: skip
    depletion_time: Annotated[float, Field(ge=1e-4, le=1e6)] | str | OfTime = setting(
        2.0, f"Gas mass over star formation rate; for schmidt, at the pivot density. {VARYING}", unit="Gyr", file=True,
        flag="--depletion-time", needs=("law", "depletion-time", "schmidt"),
    )  # fmt: skip
    index: float = setting(1.4, "k in Σ_SFR ∝ Σ_gas^k.", ge=1, le=4, needs=("law", "schmidt"))
    pivot: float = setting(10.0, "Pivot density.", unit="Msun/pc2", ge=1e-3, le=1e6, needs=("law", "schmidt"))
    threshold: float = setting(
        0.0, "No stars form below this gas density.", unit="Msun/pc2", ge=0, le=1e6,
        needs=("law", "depletion-time", "schmidt"),
    )  # fmt: skip
    bursts: tuple[Burst, ...] = setting((), "A list of {start, duration, factor}, with times in Gyr.", max_length=1000)
    trend: DepletionTrend = setting(DepletionTrend(), "", needs=("law", "depletion-time", "schmidt"))

    def check(self) -> None:
        check_trend(self, "depletion_time")


class OneZoneSettings(SurveyedZone):
    n: int = particles_setting(100_000, "Particles in the initial gas and the whole inflow together.")
    steps: int = steps_setting(2000)
    time: float = setting(13.8, "End of the run: the present.", unit="Gyr", flag="--time", ge=1e-4, le=30)
    start: float = setting(
        0.0, "When the galaxy begins. Formulae count their t from here.", unit="Gyr", flag="--start", ge=0, le=30
    )
    stripping_time: float | None = setting(
        None, "When it loses its gas for good. The steps end here, and its stars age on.", unit="Gyr",
        flag="--stripping-time", gt=0, le=30,
    )  # fmt: skip
    drive: str = setting("inflow", "The section that is prescribed.", choices=("inflow", "sfr", "gas"), flag="--drive")
    area: float = setting(_AREA, "Area, for surface densities: the 8-9 kpc ring.", unit="kpc2", ge=1e-12, le=1e8)
    initial_gas: InitialGas = InitialGas()
    inflow: Inflow = Inflow()
    sfr: History = setting(History(), "", needs=("drive", "sfr"))
    gas: GasHistory = setting(GasHistory(), "", needs=("drive", "gas"))
    star_formation: StarFormation = StarFormation()
    outflow: Outflow = Outflow()

    @classmethod
    def context(cls, values: Mapping[str, Any]) -> dict[str, float]:
        try:
            return {"area": in_unit(values.get("area", _AREA), "kpc2")}
        except ValueError:  # reported with its name once the whole is checked
            return {}

    @property
    def inflow_is_derived(self) -> bool:
        return self.drive != "inflow" and self.star_formation.law != "none"

    def check(self) -> None:
        super().check()
        for name in ("time", "stripping_time"):
            if (end := getattr(self, name)) is not None and end < self.start + 0.99e-4:
                raise InputError(f"must be after start = {self.start:g} Gyr", name)
        if (self.stripping_time or 0.0) > self.time:
            raise InputError(f"must be at most time = {self.time:g} Gyr", "stripping_time")
        if self.star_formation.law == "none" and self.drive != "sfr":
            raise InputError('can be "none" only when drive is sfr', "star_formation.law")
        if self.drive == "sfr" and self.star_formation.threshold > 0:
            raise Idle("has no effect when drive is sfr", "star_formation.threshold")
        if not self.inflow_is_derived:
            return
        for section, name in (("initial_gas", "mass"), *(("inflow", name) for name in History.model_fields)):
            if not getattr(self, section).is_default(name):
                raise Idle(f"follows from [{self.drive}] and the star formation law", f"{section}.{name}")
