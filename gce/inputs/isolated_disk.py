"""The first snapshot of an isolated disk, from its settings."""

import math

import numpy as np

from gce.arrays import Floats
from gce.cooling.arrays import energies
from gce.cosmo.background import Background
from gce.cosmo.dense_gas import NODES_PER_DEX, two_phase_energies
from gce.cosmo.isolated.galaxy import COMPONENTS, Bulge, Galaxy, GasDisk, Halo, Sample, StellarDisk
from gce.cosmo.isolated.gas_disk import EquationOfState
from gce.cosmo.snapshot import DARK, GAS, STAR, Snapshot
from gce.cosmo.units import DENSITY_CGS, ENERGY_CGS, MASS_MSUN, TIME_GYR
from gce.errors import InputError
from gce.inputs.cooling_tables import load_cooling
from gce.inputs.population import solar_for
from gce.settings.cosmo import CosmoSettings
from gce.settings.isolated_disk import FEWEST_PARTICLES, MOST_METALS, DiskOfGas, DiskOfStars, StellarBulge
from gce.stars.solar import SolarScale

_KINDS = {"gas": GAS, "stars": STAR, "bulge": STAR, "halo": DARK}
_MOST_MISFIT = 0.05
# For a component that has no equilibrium: the setting to name, and what to say.
_NO_EQUILIBRIUM = {
    "gas": ("gas.temperature", "is too high for a disk in this galaxy, or the equation of state too stiff"),
    "stars": ("stars.toomre_q", "is too high for an exponential disk in this galaxy"),
    "bulge": ("bulge.scale_radius", "gives a bulge that no isotropic orbits can hold in this galaxy"),
    "halo": ("halo.concentration", "gives a halo that no isotropic orbits can hold around this galaxy"),
}


def particle_counts(settings: CosmoSettings) -> dict[str, int]:
    """Of each component that is there. Ids count from 1 in this order."""
    disk, counts = settings.isolated_disk, {}
    for name, mass in _masses(settings).items():
        unit = {GAS: "gas", STAR: "star", DARK: "dark"}[_KINDS[name]] + "_particle_mass"
        counts[name] = getattr(disk, name).particles or round(mass / getattr(disk, unit))
        if counts[name] < FEWEST_PARTICLES:
            problem = f"leaves the {name} {counts[name]} particles, but a component needs {FEWEST_PARTICLES}"
            raise InputError(problem, f"isolated_disk.{unit}")
    return counts


def disk_snapshot(settings: CosmoSettings) -> Snapshot:
    """At t = 0, so that its stars have negative times of birth."""
    counts, masses, h = particle_counts(settings), _masses(settings), settings.cosmology.h
    samples = galaxy_of(settings).sample(counts, settings.seed)
    for name, sample in samples.items():
        if not sample.misfit < _MOST_MISFIT:
            setting, problem = _NO_EQUILIBRIUM[name]
            raise InputError(problem, f"isolated_disk.{setting}")
    solar, random = solar_for(settings), np.random.default_rng([settings.seed, len(COMPONENTS)])
    baryons = [(getattr(settings.isolated_disk, name), samples[name]) for name in counts if name != "halo"]
    sizes = list(counts.values())
    return Snapshot(
        time=0.0, box=None, expanding=False, ids=np.arange(sum(sizes)) + 1,
        kind=np.repeat([_KINDS[name] for name in counts], sizes).astype(np.int8),
        mass=np.repeat([masses[name] / counts[name] for name in counts], sizes) * h / MASS_MSUN,
        position=np.vstack([samples[name].position for name in counts]) * h,
        velocity=np.vstack([samples[name].velocity for name in counts]),
        energy=np.concatenate([[], *(one.energy + np.zeros(len(one.position)) for _, one in baryons)]),
        composition=np.vstack([np.zeros((0, len(solar.sun))), *(_compositions(*pair, solar) for pair in baryons)]),
        birth=np.concatenate([[], *(-_ages(part, len(one.position), random) for part, one in baryons)]) * h / TIME_GYR,
    )  # fmt: skip


def galaxy_of(settings: CosmoSettings) -> Galaxy:
    disk, h = settings.isolated_disk, settings.cosmology.h
    bulge, stars, gas = disk.bulge, disk.stars, disk.gas
    softening = (settings.gravity.softening or 0.0) / h
    return Galaxy(
        halo=_halo(settings) if disk.halo.mass else None,
        bulge=Bulge(bulge.mass / MASS_MSUN, bulge.scale_radius) if bulge.mass else None,
        stars=StellarDisk(stars.mass / MASS_MSUN, stars.scale_length, stars.height, stars.toomre_q)
        if stars.mass
        else None,
        gas=GasDisk(gas.mass / MASS_MSUN, gas.scale_length, _equation_of_state(settings)) if gas.mass else None,
        softening=softening,
        halo_softening=(settings.gravity.dark_softening or 0.0) / h or softening,
    )


def _halo(settings: CosmoSettings) -> Halo:
    halo, critical = settings.isolated_disk.halo, Background(1.0, 1.0).mean_density * settings.cosmology.h**2
    mass = halo.mass / MASS_MSUN
    return Halo(mass, (mass / (4 / 3 * math.pi * 200 * critical)) ** (1 / 3), halo.concentration)


def _masses(settings: CosmoSettings) -> dict[str, float]:
    """In Msun, with the halo's outskirts."""
    masses = {name: mass for name in COMPONENTS if (mass := getattr(settings.isolated_disk, name).mass)}
    return masses | ({"halo": _halo(settings).mass * MASS_MSUN} if "halo" in masses else {})


def _equation_of_state(settings: CosmoSettings) -> EquationOfState:
    gas, warm = settings.isolated_disk.gas, np.empty(1)
    composition = solar_for(settings).mixture(gas.z, gas.o_fe)[None]
    energies(load_cooling("ztot"), composition, np.arange(1), np.full(1, gas.temperature), warm)
    if not settings.equation_of_state.enabled:
        return lambda density: np.full(density.shape, warm[0] / ENERGY_CGS)
    floors = np.maximum(two_phase_energies(load_cooling("ztot"), settings.equation_of_state.stiffness), warm)
    nodes = math.log10(settings.star_formation.threshold / DENSITY_CGS) + np.arange(len(floors)) / NODES_PER_DEX
    return lambda density: np.interp(np.log10(density + 1e-300), nodes, floors, left=warm[0]) / ENERGY_CGS


def _compositions(part: DiskOfGas | DiskOfStars | StellarBulge, sample: Sample, solar: SolarScale) -> Floats:
    radius, gradient = np.hypot(*sample.position[:, :2].T), 0.0 if isinstance(part, StellarBulge) else part.gradient
    z = (solar.z if part.z == "solar" else float(part.z)) * 10 ** np.minimum(gradient * radius, 100)
    if z.max() > MOST_METALS:
        name = "gas" if isinstance(part, DiskOfGas) else "stars"
        problem = f"takes Z above {MOST_METALS:g} at {radius[z > MOST_METALS].min():.3g} kpc, within the disk"
        raise InputError(problem, f"isolated_disk.{name}.gradient")
    return solar.mixtures(z, np.full(len(z), part.o_fe))


def _ages(part: DiskOfGas | DiskOfStars | StellarBulge, count: int, random: np.random.Generator) -> Floats:
    if isinstance(part, DiskOfGas):
        return np.zeros(count)
    return part.youngest + (part.oldest - part.youngest) * (random.permutation(count) + 0.5) / count
