"""A simulation's first state, generated or from a file, with every check that can be made up front."""

import math
from pathlib import Path

import numpy as np
from scipy.fft import next_fast_len

from gce.cooling.arrays import energies
from gce.cosmo.background import Background
from gce.cosmo.perturbations import density_modes, perturbed_lattice
from gce.cosmo.snapshot import GAS, STAR, Snapshot
from gce.cosmo.state import State
from gce.cosmo.units import ENERGY_CGS, TIME_GYR
from gce.errors import InputError
from gce.inputs.cooling_tables import load_cooling
from gce.inputs.solar import load_solar
from gce.inputs.spectra import linear_spectrum
from gce.io.gadget.reading import read_header, read_snapshot
from gce.machine.limits import memory_limit
from gce.settings.cosmo import CosmoSettings

# Peak memory, measured: the program, then bytes for each particle, for each baryon on top, and for each mesh cell.
_PROGRAM_BYTES, _PARTICLE_BYTES, _BARYON_BYTES, _CELL_BYTES = 5e8, 550, 1500, 36


def background_of(settings: CosmoSettings) -> Background:
    return Background(settings.cosmology.h, settings.cosmology.omega_m, settings.expansion)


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


def mesh_cells(settings: CosmoSettings, per_side: float) -> int:
    return settings.gravity.mesh or 2 * int(next_fast_len(max(round(per_side), 16), real=True))


def _check_memory(settings: CosmoSettings, particles: int, baryons: int, setting: str) -> None:
    cells = mesh_cells(settings, max(particles - baryons, baryons) ** (1 / 3)) ** 3
    mesh_bytes = _CELL_BYTES * cells * (settings.boundaries == "periodic" and settings.gravity.enabled)
    needed, available = (
        _PROGRAM_BYTES + _PARTICLE_BYTES * particles + _BARYON_BYTES * baryons + mesh_bytes,
        memory_limit(),
    )
    if needed > available:
        problem = f"{particles:,} particles need about {needed / 1e9:.1f} GB of memory; there are {available / 1e9:.1f}"
        raise InputError(problem, "gravity.mesh" if settings.gravity.mesh and 2 * mesh_bytes > needed else setting)
