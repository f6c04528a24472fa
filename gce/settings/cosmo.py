"""Settings of a simulation. The defaults are those of the paper's section 4.2."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, field_validator

from gce.errors import Idle, InputError
from gce.settings.base import Settings, setting
from gce.settings.cooling_commands import COOLING_MODELS
from gce.settings.cosmo_gas import EquationOfState, Hydrodynamics, MetalDiffusion, StarFormationRule, Winds
from gce.settings.isolated_disk import IsolatedDisk
from gce.settings.population import PopulationSettings
from gce.settings.units import in_unit
from gce.settings.zones import seed_setting
from gce.settings.zoom import Zoom

_Redshift = Annotated[float, Field(ge=0, le=1000, strict=True)]
_Time = Annotated[float, Field(ge=0, le=1e4)]
UV_BACKGROUNDS = ("puchwein18",)
_GENERATED_ONLY = ("box_size", "n", "redshift", "order", "power_spectrum", "gas", "fixed_amplitudes")


class Cosmology(Settings):
    """Flat, with matter and Λ. An initial file's header must agree."""

    h: float = setting(0.7, "H0 in 100 km/s/Mpc.", ge=0.1, le=2)
    omega_m: float = setting(0.3, "All matter.", ge=0.01, le=1)
    omega_b: float = setting(0.04, "Baryons.", ge=0, le=1)
    sigma8: float = setting(1.0, "Linear rms overdensity in spheres of 8 Mpc/h at z = 0.", ge=1e-6, le=5)
    n_s: float = setting(1.0, "Primordial spectral index, for the Eisenstein-Hu spectrum.", ge=0, le=2)

    def check(self) -> None:
        if self.omega_b > self.omega_m:
            raise InputError(f"cannot exceed omega_m = {self.omega_m:g}", "omega_b")


class InitialConditions(Settings):
    """Either a file, or a box to generate."""

    file: str | None = setting(None, "An HDF5 file of GADGET, AREPO, GIZMO, EAGLE, SWIFT or gce.", file=True)
    length_unit: float | None = setting(
        None, "The file's length unit, if it states none.", unit="kpc/h", ge=1e-9, le=1e9
    )
    mass_unit: float | None = setting(None, "Its mass unit, likewise.", unit="Msun/h", ge=1e-40, le=1e20)
    velocity_unit: float | None = setting(None, "Its velocity unit, likewise.", unit="km/s", ge=1e-9, le=1e9)
    box_size: float = setting(7.0, "Side of the box.", unit="Mpc/h", ge=0.01, le=1e4)
    n: int = setting(64, "Particles a side, of dark matter and of gas.", flag="--n", ge=4, le=512)
    redshift: float = setting(20.0, "Starting redshift.", gt=0, le=1000)
    order: str = setting("2lpt", "Order of the displacements.", choices=("zeldovich", "2lpt"))
    power_spectrum: str = setting(
        "eisenstein-hu",
        "A file has the columns k [h/Mpc] and P. Either is scaled to sigma8.",
        choices=("eisenstein-hu",),
        file=True,
    )
    gas: bool = setting(True, "Without gas, dark matter takes the baryons' mass.")
    fixed_amplitudes: bool = setting(False, "Give every mode its mean power, and only a random phase.")
    temperature: float = setting(100.0, "Of the gas, unless a file gives its energy.", unit="K", ge=1e-6, le=1e10)

    def check(self) -> None:
        for name in _GENERATED_ONLY if self.file else ("length_unit", "mass_unit", "velocity_unit"):
            if not self.is_default(name):
                raise InputError(f"has no effect {'with' if self.file else 'without'} a file", name)


class Gravity(Settings):
    """A mesh for the long range and a tree for the short; in open space, the tree alone."""

    enabled: bool = setting(True, "Self-gravity.")
    softening: float | None = setting(
        None,
        "Comoving and Plummer-equivalent. Unset, 1/73 of the mean spacing, as in the paper; in a zoom, of the finest.",
        unit="kpc/h",
        ge=1e-9,
        le=1e6,
    )
    dark_softening: float | None = setting(
        None, "That of the dark matter, if it differs from the gas's and stars'.", unit="kpc/h", ge=1e-9, le=1e6
    )
    coarse_softening: float | None = setting(
        None,
        "That of types 2, 3 and 5. Unset, the dark matter's; with expansion, raised as the cube root of the mass.",
        unit="kpc/h",
        ge=1e-9,
        le=1e6,
    )
    max_physical_softening: float | None = setting(
        None, "A cap on the physical softening. The dark matter's shrinks in proportion.", unit="kpc", ge=1e-9, le=1e6
    )
    mesh: int | None = setting(None, "Cells a side. Unset, about twice the particles a side.", ge=32, le=1024)
    tolerance: float = setting(
        0.004, "Error allowed for one tree node, as a share of the acceleration.", ge=1e-7, le=0.1
    )
    fresh_tree: bool = setting(
        False, "Rebuild the tree whenever many particles are active. An old one spins a disk up."
    )


class TimeStep(Settings):
    """Each particle takes the shortest step that one of these asks for."""

    accuracy: float = setting(0.025, "η in Δt = √(2ηε/|g|).", ge=1e-5, le=1)
    courant: float = setting(0.15, "C in Δt = 2Ch/(signal speed).", ge=1e-3, le=0.5)
    max: float = setting(0.025, "Longest step in ln a; without expansion, as a share of the run.", ge=1e-5, le=0.25)
    min: float = setting(1e-6, "A step below this share of the longest stops the run.", ge=1e-9, le=1)
    memory: float = setting(
        0.0,
        "Steps of stars and dark matter take this long to grow e-fold, which spares a bulge.",
        unit="Myr",
        ge=0,
        le=1e6,
    )


class GasCooling(Settings):
    """Radiative cooling: above 1e4 K, or with a UV background at any temperature."""

    model: str = setting(
        "zeta", "A file is from cooling-fit.", choices=(*COOLING_MODELS, "none"), file=True, flag="--cooling"
    )
    background: str = setting(
        "none",
        "A UV background, which brings photo-heating and Compton cooling. A file is in the TREECOOL format.",
        choices=("none", *UV_BACKGROUNDS),
        file=True,
    )
    self_shielding: bool = setting(True, "Dense gas shields itself from the background.")
    background_redshift: float = setting(0.0, "Without expansion, the background is held at this z.", ge=0, le=1000)

    def check(self) -> None:
        if self.background != "none" and self.model == "none":
            raise InputError('has no effect with model = "none"', "background")
        for name in ("self_shielding", "background_redshift"):
            if self.background == "none" and not self.is_default(name):
                raise InputError("has no effect without a background", name)


class Output(Settings):
    """The run ends at the last snapshot."""

    redshifts: tuple[_Redshift, ...] = setting(
        (2.0, 1.0, 0.0), "Snapshots, with expansion.", min_length=1, max_length=1000
    )
    times: tuple[_Time, ...] = setting((), "Snapshots in Gyr, without expansion.", max_length=1000)
    checkpoint_interval: float = setting(600.0, "Wall-clock time between checkpoints.", unit="s", ge=0)

    @field_validator("times", mode="before")
    @classmethod
    def _in_gyr(cls, times: Any) -> Any:
        return [in_unit(time, "Gyr") for time in times] if isinstance(times, list | tuple) else times


class _Space(Settings):
    seed: int = seed_setting()
    expansion: bool = setting(True, "Turn it off for isolated objects and tests, which need a file or a disk.")
    boundaries: str = setting("periodic", "Open ones need expansion off.", choices=("periodic", "open"))
    cosmology: Cosmology = Cosmology()
    initial_conditions: InitialConditions = InitialConditions()
    zoom: Zoom = Zoom()
    isolated_disk: IsolatedDisk = IsolatedDisk()
    gravity: Gravity = Gravity()
    hydrodynamics: Hydrodynamics = Hydrodynamics()
    time_step: TimeStep = TimeStep()
    cooling: GasCooling = GasCooling()
    star_formation: StarFormationRule = StarFormationRule()
    equation_of_state: EquationOfState = EquationOfState()
    winds: Winds = Winds()
    diffusion: MetalDiffusion = MetalDiffusion()
    output: Output = Output()


class CosmoSettings(PopulationSettings, _Space):
    @classmethod
    def context(cls, values: Mapping[str, Any]) -> dict[str, float]:
        section = values.get("cosmology")
        try:
            return {"h": Cosmology.parse(section if isinstance(section, dict) else {}).h}
        except InputError:  # reported with its full name once the whole is checked
            return {"h": 1.0}

    def check(self) -> None:
        super().check()
        if self.zoom.refinement:
            if self.initial_conditions.file or not self.expansion:
                raise Idle("needs a box that gce generates, with expansion", "zoom.refinement")
            if self.cosmology.omega_b == self.cosmology.omega_m:
                raise InputError("leaves a zoom no dark matter to trace", "cosmology.omega_b")
        if self.winds.enabled and not self.star_formation.enabled:
            raise InputError("needs star formation, whose supernovae drive the winds", "winds.enabled")
        if self.isolated_disk.enabled:
            self._check_disk()
        if self.expansion:
            if self.boundaries == "open":
                raise InputError("can be open only with expansion = false", "boundaries")
            if self.output.times:
                raise InputError("has no effect with expansion; use output.redshifts", "output.times")
            if not self.cooling.is_default("background_redshift"):
                raise InputError("has no effect with expansion", "cooling.background_redshift")
            return
        if not (self.initial_conditions.file or self.isolated_disk.enabled):
            raise InputError("is required without expansion, or else isolated_disk", "initial_conditions.file")
        if self.gravity.max_physical_softening:
            raise InputError("has no effect without expansion", "gravity.max_physical_softening")
        if not self.output.times:
            raise InputError("is required without expansion", "output.times")
        if not self.output.is_default("redshifts"):
            raise InputError("has no effect without expansion; use output.times", "output.redshifts")
        if self.boundaries == "open" and self.gravity.enabled and self.gravity.softening is None:
            raise InputError("is required with open boundaries", "gravity.softening")
        if self.boundaries == "open" and self.gravity.mesh:
            raise InputError("has no effect with open boundaries", "gravity.mesh")

    def _check_disk(self) -> None:
        if self.expansion or self.boundaries != "open" or not self.gravity.enabled:
            raise InputError('needs expansion = false, boundaries = "open" and gravity', "isolated_disk.enabled")
        for name, field in InitialConditions.declared("initial_conditions."):
            if self.value_of(name) != field.default:
                raise InputError("has no effect with isolated_disk", name)
