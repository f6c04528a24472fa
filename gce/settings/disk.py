"""Settings of the disk whose rings exchange gas and stars. The defaults are the calibrated Milky Way."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from gce.errors import Idle, InputError
from gce.settings.base import Settings, setting
from gce.settings.bundled import SAMPLES
from gce.settings.observed import Words, columns_setting
from gce.settings.population import PopulationSettings
from gce.settings.survey import Survey, Surveyed
from gce.settings.trends import Trend, final_setting
from gce.settings.zones import (
    LoadingTrend,
    Mixture,
    seed_setting,
    steps_setting,
    time_setting,
)

MAX_RING_STEPS = 2_000_000
OfRadius = Callable[[float], float]
OfRadiusAndTime = Callable[[float, float], float]
FORMULAE = ("constant", "exponential", "inside-out", "late-burst", "two-infall")
_VARYING = "A file has the columns value and radius, time or both; from Python, also a function of radius and time."
_BY_RADIUS = "A file has the columns radius and value; from Python, also a function of radius."
_Slope = Annotated[float, Field(ge=0.5, le=5, strict=True)]
_Density = Annotated[float, Field(ge=1e-3, le=1e6, strict=True)]


def _gradient_setting(default: float, of: str) -> Any:
    return setting(default, f"Of {of} with radius, in dex/kpc.", ge=-1, le=1)


def _check_formula(section: Settings, name: str, *others: str) -> None:
    value = getattr(section, name)
    for other in () if isinstance(value, float) or value == "solar" else others:
        given = getattr(section, other)
        if not section.is_default(other) and getattr(given, "shape", given) not in (0.0, "constant"):
            raise Idle(f"has no effect when {name} is a file or a function", other)


def _index_setting(default: float) -> Any:
    return setting(default, "Of the power law.", ge=-5, le=5, needs=("shape", "power-law"))


class _PowerOfTime(Trend):
    shape: str = Trend.with_default("shape", "power-law")
    timescale: float = setting(
        13.2, "Its length or e-folding time; for a power law, when it has its value.", unit="Gyr", ge=1e-4, le=1e6,
        needs=("shape", "linear", "exponential", "power-law"),
    )  # fmt: skip


class Rings(Settings):
    """Rings of equal width."""

    inner: float = setting(0.0, "Inner edge.", unit="kpc", ge=0, le=1e3)
    outer: float = setting(20.0, "Outer edge.", unit="kpc", gt=0, le=1e3)
    count: int = setting(80, "Number of rings.", flag="--rings", ge=1, le=1000)
    gas_edge: float | None = setting(
        None, "Rings centred beyond this have no gas, only stars that have migrated.", unit="kpc", gt=0, le=1e3
    )
    solar_radius: float = setting(
        8.0, "Where values with a gradient hold, and where the results at the Sun are taken.", unit="kpc", ge=0, le=1e3
    )

    def check(self) -> None:
        if self.outer <= self.inner or math.isclose(self.outer, self.inner, rel_tol=1e-6):
            raise InputError(f"must be above inner = {self.inner:g} kpc", "outer")
        if self.gas_edge and self.gas_edge <= (first := self.inner + (self.outer - self.inner) / self.count / 2):
            raise InputError(f"leaves no ring with gas, since the first is centred at {first:g} kpc", "gas_edge")


class Profile(Settings):
    """Today's stars by radius of birth, to which the history is scaled: a thin and a thick exponential disk."""

    stellar_mass: float = setting(5.17e10, "Of both, with remnants.", unit="Msun", flag="--stellar-mass", ge=0, le=1e14)
    scale_length: float = setting(4.3, "Of the thin disk.", unit="kpc", flag="--scale-length", ge=0.01, le=1e6)
    thick_share: float = setting(0.7, "The thick disk's share of the mass.", ge=0, le=1)
    thick_scale_length: float = setting(1.18, "Of the thick disk.", unit="kpc", ge=0.01, le=1e6)


class History(Settings):
    """The inflow or the star formation rate, as `drive` says."""

    shape: str | OfRadiusAndTime = setting(
        "two-infall", f"Its shape in time; files and functions are in Msun/pc2/Gyr. {_VARYING}", choices=FORMULAE,
        file=True, flag="--history",
    )  # fmt: skip
    columns: Words = columns_setting("--history-columns", "radius,time [Myr],value")
    scaling: str | None = setting(
        None, "Scale each ring to the profile, or all by one factor to its mass. Unset, profile for a formula, and "
        "none for a file or a function.", choices=("profile", "mass", "none"),
    )  # fmt: skip
    timescale: Annotated[float, Field(ge=1e-3, le=1e6)] | str | OfRadius = setting(
        9.3, f"τ in exp(-t/τ); for two-infall, the thin disk's. {_BY_RADIUS}", unit="Gyr", file=True,
        flag="--timescale", needs=("shape", *FORMULAE[1:]),
    )  # fmt: skip
    gradient: float = _gradient_setting(0.03, "τ")
    rise_time: float = setting(
        2.0, "The rate rises as 1 - exp(-t/rise_time).", unit="Gyr", ge=1e-3, le=1e3, needs=("shape", *FORMULAE[2:4])
    )
    burst_height: float = setting(
        1.5, "A Gaussian burst adds this much of the rate at its peak.", ge=0, le=1e3, needs=("shape", "late-burst")
    )
    burst_time: float = setting(11.2, "Its peak.", unit="Gyr", ge=0, le=30, needs=("shape", "late-burst"))
    burst_width: float = setting(1.0, "Its σ.", unit="Gyr", ge=1e-3, le=30, needs=("shape", "late-burst"))
    thick_timescale: float = setting(
        1.07, "τ of the first infall, for the thick disk.", unit="Gyr", ge=1e-3, le=1e6, needs=("shape", "two-infall")
    )
    thin_start: float = setting(5.0, "When the second begins.", unit="Gyr", ge=0, le=30, needs=("shape", "two-infall"))

    @model_validator(mode="before")
    @classmethod
    def _shape_alone(cls, value: Any) -> Any:
        return value if isinstance(value, dict | History) else {"shape": value}

    @property
    def scaled_to(self) -> str:
        return self.scaling or ("profile" if self.shape in FORMULAE else "none")

    def check(self) -> None:
        _check_formula(self, "timescale", "gradient")
        if self.shape not in FORMULAE[1:] and not self.is_default("gradient"):
            raise Idle("has no effect without a timescale", "gradient")
        if self.columns and (callable(self.shape) or self.shape in FORMULAE):
            raise Idle("has no effect unless shape is a file", "columns")
        if self.shape in FORMULAE and self.scaled_to != "profile":
            raise InputError("must be profile for a formula, which has no size of its own", "scaling")


class GrowingDepletion(_PowerOfTime):
    """How the depletion time changes with time. As it stands, it is today's, and grows as the root of time."""

    final: float | None = final_setting("Gyr", ge=1e-4, le=1e6)
    index: float = _index_setting(0.5)


class StarFormation(Settings):
    """How the star formation rate follows the gas."""

    law: str = setting(
        "depletion-time", "Σ_SFR is proportional to the gas, to a power of it, or to a broken power law.",
        choices=("depletion-time", "schmidt", "broken"), flag="--sf-law",
    )  # fmt: skip
    depletion_time: Annotated[float, Field(ge=1e-4, le=1e6)] | str | OfRadiusAndTime = setting(
        3.47, f"Gas over star formation rate, at the pivot density or the last break. {_VARYING}", unit="Gyr",
        file=True, flag="--depletion-time",
    )  # fmt: skip
    gradient: float = _gradient_setting(0.0, "the depletion time")
    index: float = setting(1.4, "k in Σ_SFR ∝ Σ_gas^k.", ge=1, le=4, needs=("law", "schmidt"))
    pivot: float = setting(10.0, "Pivot density.", unit="Msun/pc2", ge=1e-3, le=1e6, needs=("law", "schmidt"))
    slopes: tuple[_Slope, ...] = setting((1.7, 3.6, 1.0), "k, from low density to high.", needs=("law", "broken"))
    breaks: tuple[_Density, ...] = setting(
        (5.0, 20.0), "Densities in Msun/pc2 at which k changes.", needs=("law", "broken"), min_length=1
    )
    threshold: float = setting(0.0, "No stars form below this gas density.", unit="Msun/pc2", ge=0, le=1e6)
    trend: GrowingDepletion = GrowingDepletion()

    def check(self) -> None:
        _check_formula(self, "depletion_time", "gradient", "trend")
        if len(self.slopes) != len(self.breaks) + 1:
            raise InputError(f"needs one more entry than breaks, which has {len(self.breaks)}", "slopes")
        if sorted(set(self.breaks)) != list(self.breaks):
            raise InputError("must increase", "breaks")
        if min(self.slopes) < 1:
            raise InputError("must each be at least 1", "slopes")


class Outflow(Settings):
    """Gas that leaves for good."""

    mass_loading: Annotated[float, Field(ge=0, le=1000)] | str | OfRadiusAndTime = setting(
        0.035, f"η, the outflow rate over the star formation rate. {_VARYING}", file=True, flag="--eta"
    )
    gradient: float = _gradient_setting(0.15, "η + offset")
    offset: float = setting(
        0.6, "1 less the recycled share makes the gradient that of 1/Z in equilibrium.", ge=0, le=10
    )
    enhancement: float = setting(1.0, "Its metallicity over that of the gas.", flag="--enhancement", ge=0, le=100)
    central_radius: float = setting(
        1.0, 'With drive = "sfr", rings centred within this expel the gas that they have no room for, since flows and '
        "migrants crowd into the centre.", unit="kpc", ge=0, le=1e3,
    )  # fmt: skip
    trend: LoadingTrend = LoadingTrend()

    def check(self) -> None:
        _check_formula(self, "mass_loading", "gradient", "offset", "trend")


class InflowTrend(_PowerOfTime):
    """How z changes with time. As it stands, z is today's, and rises evenly from nothing."""

    final: float | None = final_setting(ge=0, le=0.2)
    index: float = _index_setting(1.0)


class Inflow(Settings):
    """The composition of the gas that falls in, and of any that flows in from beyond the outer edge."""

    z: Annotated[float, Field(ge=0, le=0.2)] | str | OfRadiusAndTime = setting(
        0.0073, f"Metallicity. {_VARYING}", choices=("solar",), file=True
    )
    gradient: float = _gradient_setting(0.0, "z")
    o_fe: Annotated[float, Field(ge=-3, le=3)] | str | OfRadiusAndTime = setting(
        0.0, f"Its [O/Fe]; all α elements shift together, at fixed Z. {_VARYING}", file=True
    )
    trend: InflowTrend = InflowTrend()

    def check(self) -> None:
        _check_formula(self, "z", "gradient", "trend")


class InitialGas(Mixture):
    """Gas at the start. With drive = "sfr", the law sets its density."""

    density: Annotated[float, Field(ge=0, le=1e6)] | str | OfRadius = setting(
        0.0, f"Surface density. {_BY_RADIUS}", unit="Msun/pc2", file=True
    )


class Flow(Settings):
    """Radial flows of the gas. The two kinds add up."""

    speed: Annotated[float, Field(ge=-100, le=100)] | str | OfRadiusAndTime = setting(
        0.0, f"Negative is inward. {_VARYING}", unit="km/s", file=True, flag="--flow-speed"
    )
    outer_density: float = setting(
        0.0, "Of the gas that it brings from beyond the edge.", unit="Msun/pc2", ge=0, le=1e6
    )
    beta: float = setting(
        1.0, "The infall's rotation speed over the disk's. Below 1, it drives gas inward.", flag="--beta", ge=0, le=1
    )

    def check(self) -> None:
        if not self.is_default("outer_density") and self.speed == 0:
            raise Idle("has no effect without a speed", "outer_density")


class Migration(Settings):
    """Stars spread in radius as a Gaussian of σ = width (age/8 Gyr)^age_index (R_birth/8 kpc)^radius_index."""

    width: float = setting(
        2.68, "With 0, stars stay where they are born.", unit="kpc", flag="--migration", ge=0, le=100
    )
    age_index: float = setting(0.33, "Of age.", ge=0.05, le=2)
    radius_index: float = setting(0.61, "Of the radius of birth.", ge=-2, le=2)


class Heights(Settings):
    """Stars follow sech²(z/2h), with h = scale exp[(age - age_scale)/age_scale + (R - radius_scale)/radius_scale]."""

    scale: float = setting(0.24, "h at an age of age_scale and a radius of radius_scale.", unit="kpc", ge=1e-4, le=100)
    age_scale: float = setting(7.0, "h grows by e in this time.", unit="Gyr", ge=0.5, le=1e6)
    radius_scale: float = setting(6.0, "And over this distance.", unit="kpc", ge=0.1, le=1e6)


class DiskSurvey(Survey):
    """How the stars are observed: for their distributions, the mock catalogue, and the comparison with `observed`."""

    mock: int = setting(100_000, "Stars in the mock catalogue.", flag="--mock", ge=0, le=100_000_000)


class _Observed(Surveyed):
    observed: str | None = setting(
        None, "A radial profile, a catalogue of stars or binned distributions to compare with.",
        choices=tuple(SAMPLES), file=True, flag="--observed",
    )  # fmt: skip
    observed_kind: str | None = setting(
        None, "What it is. Unset, its columns decide.", choices=("profile", "stars", "distributions"),
        flag="--observed-kind",
    )  # fmt: skip
    observed_profile: str | None = setting(
        None, "A radial profile to use beside the stars or distributions.", file=True, flag="--observed-profile"
    )
    observed_smoothing: float = setting(
        0.0, "Width of the box by which the distributions were smoothed, where their file does not say.",
        flag="--observed-smoothing", ge=0, le=5,
    )  # fmt: skip
    observed_tolerance: float = setting(
        0.05, "In a likelihood: the error in dex of a profile's values that have none, and the distance from a pdf "
        "that counts as 1σ.", gt=0, le=10,
    )  # fmt: skip
    survey: DiskSurvey = DiskSurvey()

    @model_validator(mode="after")
    def _need_data(self) -> Self:
        for name in ("observed_kind", "observed_smoothing", "observed_tolerance"):
            if not (self.is_default(name) or self.observed or (name == "observed_tolerance" and self.observed_profile)):
                raise InputError("has no effect without observed", name)
        if self.observed in SAMPLES and self.observed_kind not in (None, "stars"):
            raise InputError(f"must be stars for {self.observed}", "observed_kind")
        return self


class _Run(Settings):
    drive: str = setting("inflow", "What the history prescribes.", choices=("inflow", "sfr"), flag="--drive")
    steps: int = steps_setting(660)
    time: float = time_setting(13.2)
    seed: int = seed_setting()


class DiskSettings(_Observed, PopulationSettings, _Run):
    yields: str = PopulationSettings.with_default("yields", "milky-way")
    dtd: str | Callable[[float], float] = PopulationSettings.with_default("dtd", "power-law")
    solar: str = PopulationSettings.with_default("solar", "lodders20")
    elements: tuple[str, ...] = PopulationSettings.with_default("elements", ("O", "Fe"))
    rings: Rings = Rings()
    profile: Profile = Profile()
    history: History = History()
    star_formation: StarFormation = StarFormation()
    outflow: Outflow = Outflow()
    inflow: Inflow = Inflow()
    initial_gas: InitialGas = InitialGas()
    flow: Flow = Flow()
    migration: Migration = Migration()
    heights: Heights = Heights()

    def check(self) -> None:
        super().check()
        if self.rings.count * self.steps > MAX_RING_STEPS:
            raise InputError(f"rings times steps must be at most {MAX_RING_STEPS:,}", "steps")
        history = self.history
        if history.shape == "two-infall" and history.thin_start >= self.time:
            raise InputError(f"must be before time = {self.time:g} Gyr", "history.thin_start")
        idle = {"none": list(Profile.model_fields), "mass": list(Profile.model_fields)[1:]}.get(history.scaled_to, [])
        for name in (name for name in idle if not self.profile.is_default(name)):
            raise Idle(f"has no effect when history.scaling is {history.scaled_to}", f"profile.{name}")
        for section, name in (("star_formation", "threshold"), ("initial_gas", "density")):
            if self.drive == "sfr" and not getattr(self, section).is_default(name):
                raise Idle("has no effect when drive is sfr", f"{section}.{name}")
        if self.drive != "sfr" and not self.outflow.is_default("central_radius"):
            raise Idle("has no effect unless drive is sfr", "outflow.central_radius")
