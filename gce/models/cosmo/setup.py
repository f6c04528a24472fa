"""A simulation's initial state and physics from its settings, with every check that can be made up front."""

import math
import os
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy.fft import next_fast_len

from gce.constants import KM, KPC
from gce.cooling.arrays import energies
from gce.cosmo import spectrum
from gce.cosmo.background import Background
from gce.cosmo.integrator import Physics
from gce.cosmo.perturbations import density_modes, perturbed_lattice
from gce.cosmo.snapshot import GAS, STAR, Snapshot
from gce.cosmo.state import State
from gce.cosmo.units import ENERGY_CGS, GRAVITY, TIME_GYR
from gce.dynamics.gravity import CLOUD_PER_PLUMMER, Law
from gce.dynamics.mesh import Mesh
from gce.errors import InputError
from gce.inputs.cooling import load_cooling
from gce.inputs.stellar import load_solar
from gce.io.gadget.reading import read_header, read_snapshot
from gce.io.reader import read_sheet
from gce.io.sheet import by_aliases
from gce.population import stars_for
from gce.settings.cosmo import CosmoSettings

_SOFTENING_PER_SPACING = 1.5 / (7000 / 64)  # the paper's
# Peak memory, measured: the program, then bytes for each particle, for each baryon on top, and for each mesh cell.
_PROGRAM_BYTES, _PARTICLE_BYTES, _BARYON_BYTES, _CELL_BYTES = 5e8, 550, 1500, 36


def background_of(settings: CosmoSettings) -> Background:
    return Background(settings.cosmology.h, settings.cosmology.omega_m, settings.expansion)


def output_moments(settings: CosmoSettings, start: float) -> list[float]:
    """The snapshots' moments in order. One within rounding of the start is the start."""
    name, output = "redshifts" if settings.expansion else "times", settings.output
    moments = [-math.log1p(z) for z in output.redshifts] if settings.expansion else list(output.times)
    moments = sorted({start if abs(moment - start) < 1e-6 * abs(start) else moment for moment in moments})
    if settings.expansion and output.is_default("redshifts"):
        moments = [moment for moment in moments if moment >= start]
    if not moments or moments[0] < start:
        began = f"z = {math.expm1(-start):.6g}" if settings.expansion else f"t = {start:.6g} Gyr"
        raise InputError(f"has a snapshot before the start of the run, at {began}", f"output.{name}")
    return moments


def initial_state(settings: CosmoSettings) -> State:
    background, initial = background_of(settings), settings.initial_conditions
    snapshot = _from_file(settings, Path(initial.file)) if initial.file else _generated(settings)
    a = snapshot.scale
    unset = np.flatnonzero((snapshot.energy == 0) & (snapshot.kind[: snapshot.baryons] == GAS))
    energy = np.empty(len(unset))
    energies(load_cooling("ztot"), snapshot.composition, unset, np.full(len(unset), initial.temperature), energy)
    snapshot.energy[unset] = energy / ENERGY_CGS
    if settings.expansion:
        moment, births = math.log(a), background.time(np.log(np.clip(snapshot.birth, 1e-6, a)))
    else:
        moment, births = (
            snapshot.time * TIME_GYR / background.h,
            np.minimum(snapshot.birth, snapshot.time) * TIME_GYR / background.h,
        )
    return State.starting_from(snapshot, moment, a, births)


def physics_of(settings: CosmoSettings, state: State, duration: float) -> Physics:
    """`duration` is that of the whole run, in moments."""
    background, count = background_of(settings), len(state.bodies.mass)
    per_side = max(count - state.baryon_count, state.baryon_count) ** (1 / 3)
    law = mesh = None
    softening = settings.gravity.softening or 0.0
    if state.box is not None and settings.gravity.enabled:
        if np.ptp(state.box) > 0:
            raise InputError("periodic gravity needs a cubic box", "gravity.enabled")
        softening = softening or _SOFTENING_PER_SPACING * state.box[0] / per_side
        mesh = Mesh(_mesh_cells(settings, per_side), float(state.box[0]), GRAVITY)
        if CLOUD_PER_PLUMMER * softening > mesh.cutoff:
            most = mesh.cutoff / CLOUD_PER_PLUMMER
            raise InputError(
                f"is {softening:g} kpc/h, but with this mesh it can be at most {most:.3g}", "gravity.softening"
            )
    if settings.gravity.enabled:
        law = Law(GRAVITY, float(softening), mesh.cutoff if mesh else math.inf, settings.gravity.tolerance)
    hydro, steps, formation, model = (
        settings.hydrodynamics,
        settings.time_step,
        settings.star_formation,
        settings.cooling.model,
    )
    return Physics(
        background=background,
        law=law,
        mesh=mesh,
        neighbours=hydro.neighbours,
        min_smoothing=float(hydro.min_smoothing * softening),
        viscosity=hydro.viscosity,
        courant=steps.courant,
        accuracy=steps.accuracy,
        longest_step=steps.max if settings.expansion else steps.max * (duration or 1.0),
        shortest_share=steps.min,
        table=load_cooling("ztot" if model == "none" else model),
        cooling=model != "none",
        response=stars_for(settings).response,
        threshold=formation.threshold if formation.enabled else math.inf,
        efficiency=formation.efficiency,
        diffusivity=settings.diffusion.coefficient / (KPC * KM) * background.h,
        diffusion_interval=settings.diffusion.interval / 1e3,
        seed=settings.seed,
    )


def linear_spectrum(settings: CosmoSettings) -> spectrum.Spectrum:
    cosmology, initial = settings.cosmology, settings.initial_conditions
    if initial.power_spectrum == "eisenstein-hu":
        return spectrum.normalised(
            spectrum.eisenstein_hu(cosmology.h, cosmology.omega_m, cosmology.omega_b, cosmology.n_s), cosmology.sigma8
        )
    sheet = read_sheet(Path(initial.power_spectrum), by_aliases(k="kh", P="pk power"))
    sheet.column("P").unit = None  # the scale is set by sigma8
    per_mpc = (sheet.column("k").unit or "").replace(" ", "") in ("1/Mpc", "Mpc-1", "Mpc^-1")
    if per_mpc or (sheet.column("k").unit or "").replace(" ", "") == "h/Mpc":
        sheet.column("k").unit = None
    k, power = sheet.numbers("k") / (cosmology.h if per_mpc else 1.0), sheet.numbers("P")
    sheet.require((k > 0) & (power > 0), "k and P must be positive, not logarithms")
    rows = sheet.increasing(k, "k")
    # σ8 needs the first range, and the box the second.
    low, high = min(0.01, 2 * np.pi / initial.box_size), max(2.0, np.pi * initial.n / initial.box_size)
    if k.min() > low or k.max() < high:
        raise sheet.error(
            f"covers k = {k.min():.3g} to {k.max():.3g} h/Mpc, but this run needs {low:.3g} to {high:.3g}"
        )
    return spectrum.normalised(spectrum.tabulated(k[rows], power[rows]), cosmology.sigma8)


def _generated(settings: CosmoSettings) -> Snapshot:
    initial, cosmology = settings.initial_conditions, settings.cosmology
    gas_share, box = initial.gas * cosmology.omega_b / cosmology.omega_m, 1e3 * initial.box_size
    baryons = initial.n**3 * (gas_share > 0)
    _check_memory(settings, baryons + initial.n**3 * (gas_share < 1), baryons, "initial_conditions.n")
    modes = density_modes(initial.n, box, linear_spectrum(settings), settings.seed, initial.fixed_amplitudes)
    return perturbed_lattice(
        modes, box, 1 / (1 + initial.redshift), background_of(settings), gas_share, initial.order == "2lpt"
    )


def _from_file(settings: CosmoSettings, path: Path) -> Snapshot:
    counts = read_header(path)["NumPart_Total"]
    _check_memory(settings, int(counts.sum()), int(counts[GAS] + counts[STAR]), "initial_conditions.file")
    snapshot = read_snapshot(
        path, load_solar(settings.solar), settings.expansion, settings.initial_conditions.length_unit
    )
    cosmology = settings.cosmology
    stated = {"HubbleParam": ("h", cosmology.h)}
    if settings.expansion:
        stated |= {"Omega0": ("omega_m", cosmology.omega_m), "OmegaLambda": ("omega_m", 1 - cosmology.omega_m)}
    for key, (name, expected) in stated.items():
        value = snapshot.header.get(key, expected)
        if isinstance(value, str) or (abs(value - expected) > 2e-3 and (value or key == "OmegaLambda")):
            raise InputError(
                f"gives {key} = {expected:g} in a flat universe, but {path} has {value}", f"cosmology.{name}"
            )
    if settings.boundaries == "open":
        snapshot.box = None
        return snapshot
    if snapshot.box is None:
        raise InputError('has no BoxSize; for an isolated object, set boundaries = "open"', where=str(path))
    if (snapshot.position < -0.5 * snapshot.box).any() or (snapshot.position > 1.5 * snapshot.box).any():
        raise InputError(f"has particles far outside its box of {snapshot.box[0]:g} kpc/h", where=str(path))
    omega = cosmology.omega_m * snapshot.mass.sum() / snapshot.box.prod() / background_of(settings).mean_density
    if settings.expansion and abs(omega / cosmology.omega_m - 1) > 0.01:
        hint = "; if its lengths are not in kpc/h, set initial_conditions.length_unit" * (
            not 0.1 < omega / cosmology.omega_m < 10
        )
        raise InputError(f"its masses give omega_m = {omega:.4g}, not {cosmology.omega_m:g}{hint}", where=str(path))
    return snapshot


def _mesh_cells(settings: CosmoSettings, per_side: float) -> int:
    return settings.gravity.mesh or 2 * int(next_fast_len(max(round(per_side), 16), real=True))


def _check_memory(settings: CosmoSettings, particles: int, baryons: int, setting: str) -> None:
    cells = _mesh_cells(settings, max(particles - baryons, baryons) ** (1 / 3)) ** 3
    mesh_bytes = _CELL_BYTES * cells * (settings.boundaries == "periodic" and settings.gravity.enabled)
    needed, available = _PROGRAM_BYTES + _PARTICLE_BYTES * particles + _BARYON_BYTES * baryons + mesh_bytes, _memory()
    if needed > available:
        problem = f"{particles:,} particles need about {needed / 1e9:.1f} GB of memory; there are {available / 1e9:.1f}"
        raise InputError(problem, "gravity.mesh" if settings.gravity.mesh and 2 * mesh_bytes > needed else setting)


def _memory() -> float:
    """Bytes of physical memory, or the container's limit if that is lower."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)
