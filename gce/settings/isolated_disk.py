"""Settings of a generated galaxy. The default masses and sizes are the AGORA disk's (Kim et al. 2016)."""

from typing import Annotated, Any

from pydantic import Field

from gce.errors import Idle, InputError
from gce.settings.base import Settings, setting

FEWEST_PARTICLES, MOST_METALS = 50, 0.2
_Metallicity = Annotated[float, Field(ge=0, le=MOST_METALS)]
_LENGTH_RATIO = 5.0  # both disks share one grid


def _mass(default: float, what: str = "Its mass today") -> Any:
    return setting(default, f"{what}; 0 leaves it out.", unit="Msun", ge=0, le=1e16)


def _length(default: float, description: str) -> Any:
    return setting(default, description, unit="kpc", ge=1e-3, le=1e3)


def _particles() -> Any:
    return setting(None, "Their number. Unset, it follows from the particle mass.", ge=FEWEST_PARTICLES, le=2**31 - 1)


def _metallicity(description: str) -> Any:
    return setting("solar", description, choices=("solar",))


def _gradient() -> Any:
    return setting(0.0, "Change of log10 Z in each kpc of radius.", ge=-10, le=10)


def _o_fe(default: float) -> Any:
    return setting(default, "[O/Fe], and likewise the other α elements.", ge=-1, le=1)


def _age(default: float, description: str) -> Any:
    return setting(default, description, unit="Gyr", ge=0, le=14)


class DarkHalo(Settings):
    """A live NFW halo, which tapers off beyond r200."""

    mass: float = _mass(1.074e12, "Dark matter within 200 times today's critical density")
    concentration: float = setting(10.0, "r200 over the scale radius.", ge=1, le=100)
    particles: int | None = _particles()


class _OldStars(Settings):
    def check(self) -> None:
        if self.value_of("youngest") > (oldest := self.value_of("oldest")):
            raise InputError(f"cannot exceed oldest = {oldest:g} Gyr", "youngest")


class StellarBulge(_OldStars):
    """A Hernquist sphere of stars, without rotation."""

    mass: float = _mass(4.297e9)
    scale_radius: float = _length(0.343, "A quarter of the mass lies within it.")
    particles: int | None = _particles()
    youngest: float = _age(9.0, "Ages are spread evenly from this one.")
    oldest: float = _age(11.0, "And up to this one.")
    z: _Metallicity | str = _metallicity("Metallicity.")
    o_fe: float = _o_fe(0.0)


class DiskOfStars(_OldStars):
    """An exponential disk of stars."""

    mass: float = _mass(3.438e10)
    scale_length: float = _length(3.43, "Of the surface density.")
    scale_height: float | None = setting(
        None, "h in sech²(z/2h). Unset, a tenth of the scale length.", unit="kpc", ge=1e-5, le=1e3
    )
    toomre_q: float = setting(2.0, "Sets the radial dispersion: the stars' Q at two scale lengths.", ge=0.1, le=10)
    particles: int | None = _particles()
    youngest: float = _age(0.1, "Ages are spread evenly from this one.")
    oldest: float = _age(10.0, "And up to this one.")
    z: _Metallicity | str = _metallicity("Metallicity at the centre.")
    gradient: float = _gradient()
    o_fe: float = _o_fe(0.0)

    @property
    def height(self) -> float:
        return self.scale_height or self.scale_length / 10

    def check(self) -> None:
        super().check()
        if not 0.01 <= self.height / self.scale_length <= 0.5:
            raise InputError(f"must be 0.01 to 0.5 times scale_length = {self.scale_length:g} kpc", "scale_height")


class DiskOfGas(Settings):
    """An exponential disk of gas, whose pressure sets its height."""

    mass: float = _mass(8.593e9)
    scale_length: float = _length(3.43, "Of the surface density.")
    temperature: float = setting(1e4, "Of gas that is not on an equation of state.", unit="K", ge=100, le=1e7)
    particles: int | None = _particles()
    z: _Metallicity | str = _metallicity("Metallicity at the centre.")
    gradient: float = _gradient()
    o_fe: float = _o_fe(0.0)


class IsolatedDisk(Settings):
    """A galaxy in equilibrium, in place of a box or a file. It needs expansion = false and open boundaries."""

    enabled: bool = setting(False, "Generate it.")
    gas_particle_mass: float = setting(5e5, "Of the gas, and so of the stars it forms.", unit="Msun", ge=1e-3, le=1e14)
    star_particle_mass: float = setting(1e6, "Of the bulge and the disk of stars.", unit="Msun", ge=1e-3, le=1e14)
    dark_particle_mass: float = setting(1.25e7, "Of the halo.", unit="Msun", ge=1e-3, le=1e14)
    ageing: bool = setting(True, "The first stars return gas and yields. Otherwise they only attract.")
    halo: DarkHalo = DarkHalo()
    bulge: StellarBulge = StellarBulge()
    stars: DiskOfStars = DiskOfStars()
    gas: DiskOfGas = DiskOfGas()

    def check(self) -> None:
        if not self.enabled:
            for name, field in self.declared():
                if self.value_of(name) != field.default:
                    raise Idle("has no effect unless isolated_disk.enabled is true", name)
        if not (self.halo.mass or self.bulge.mass or self.stars.mass or self.gas.mass):
            raise InputError("is 0, as are all the other masses, so there is no galaxy", "halo.mass")
        ratio = self.gas.scale_length / self.stars.scale_length
        if self.gas.mass and self.stars.mass and max(ratio, 1 / ratio) > _LENGTH_RATIO:
            problem = f"must be within a factor {_LENGTH_RATIO:g} of the stars' {self.stars.scale_length:g} kpc"
            raise InputError(problem, "gas.scale_length")
