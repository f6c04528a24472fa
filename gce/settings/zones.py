"""Settings of the well-mixed models: ssp, closed-box and one-zone."""

from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from gce.errors import InputError
from gce.settings.base import Settings, setting
from gce.settings.observed import Words, columns_setting
from gce.settings.population import Fraction, PopulationSettings, check_species

MAX_PARTICLES = 10_000_000
MAX_STEPS = 1_000_000
_MAX_MASS = 1e18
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


class ClosedBoxSettings(ZoneSettings):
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


class History(Settings):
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
            raise InputError("has no effect unless shape is a file", "columns")
        return self


class GasHistory(History):
    """For drive = "gas": the gas mass."""

    shape: str | Callable[[float], float] = _shape_setting("constant", "--gas")
    columns: Words = columns_setting("--gas-columns", "time [yr],value")
    amplitude: float = _amplitude_setting(7e8, "Msun", "--gas-amplitude")
    timescale: float = _timescale_setting()
    second_amplitude: float = _second_amplitude_setting(7e8, "Msun")


class Inflow(Mixture, History):
    """Gas that falls in. Its composition always applies; its rate, unless the drive and the law determine it."""

    shape: str | Callable[[float], float] = _shape_setting("exponential", "--inflow")
    columns: Words = columns_setting("--inflow-columns", "time [yr],value")
    amplitude: float = _amplitude_setting(1.0, "Msun/yr", "--inflow-amplitude")
    timescale: float = _timescale_setting("--inflow-timescale")


class InitialGas(Mixture):
    """Gas at the start. Its composition always applies; its mass, unless the drive and the law determine it."""

    mass: float = setting(0.0, "Mass.", unit="Msun", ge=0, le=_MAX_MASS)


class Outflow(Settings):
    """Gas that leaves for good."""

    mass_loading: float = setting(1.0, "Outflow rate over star formation rate.", flag="--eta", ge=0, le=1000)
    enhancement: float = setting(1.0, "Its metallicity over that of the gas.", flag="--enhancement", ge=0, le=100)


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
    depletion_time: float = setting(
        2.0, "Gas mass over star formation rate; for schmidt, at the pivot density.", unit="Gyr",
        flag="--depletion-time", ge=1e-4, le=1e6, needs=("law", "depletion-time", "schmidt"),
    )  # fmt: skip
    index: float = setting(1.4, "k in Σ_SFR ∝ Σ_gas^k.", ge=1, le=4, needs=("law", "schmidt"))
    pivot: float = setting(10.0, "Pivot density.", unit="Msun/pc2", ge=1e-3, le=1e6, needs=("law", "schmidt"))
    threshold: float = setting(
        0.0, "No stars form below this gas density.", unit="Msun/pc2", ge=0, le=1e6,
        needs=("law", "depletion-time", "schmidt"),
    )  # fmt: skip
    bursts: tuple[Burst, ...] = setting((), "A list of {start, duration, factor}, with times in Gyr.", max_length=1000)


class OneZoneSettings(ZoneSettings):
    n: int = particles_setting(100_000, "Particles in the initial gas and the whole inflow together.")
    steps: int = steps_setting(2000)
    drive: str = setting("inflow", "The section that is prescribed.", choices=("inflow", "sfr", "gas"), flag="--drive")
    area: float = setting(53.4, "Area, for surface densities: the 8-9 kpc ring.", unit="kpc2", ge=1e-12, le=1e8)
    initial_gas: InitialGas = InitialGas()
    inflow: Inflow = Inflow()
    sfr: History = setting(History(), "", needs=("drive", "sfr"))
    gas: GasHistory = setting(GasHistory(), "", needs=("drive", "gas"))
    star_formation: StarFormation = StarFormation()
    outflow: Outflow = Outflow()

    @property
    def inflow_is_derived(self) -> bool:
        return self.drive != "inflow" and self.star_formation.law != "none"

    def check(self) -> None:
        super().check()
        if self.star_formation.law == "none" and self.drive != "sfr":
            raise InputError('can be "none" only when drive is sfr', "star_formation.law")
        if self.drive == "sfr" and self.star_formation.threshold > 0:
            raise InputError("has no effect when drive is sfr", "star_formation.threshold")
        for section, name in (("initial_gas", "mass"), *(("inflow", name) for name in History.model_fields)):
            if self.inflow_is_derived and not getattr(self, section).is_default(name):
                raise InputError(f"follows from [{self.drive}] and the star formation law", f"{section}.{name}")
