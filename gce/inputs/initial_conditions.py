"""A simulation's first state, generated or from a file, with every check that can be made up front."""

import math
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.fft import next_fast_len

from gce.arrays import Array
from gce.cooling.arrays import energies
from gce.cosmo.background import Background
from gce.cosmo.perturbations import density_modes, perturbed_lattice
from gce.cosmo.snapshot import GAS, STAR, Snapshot
from gce.cosmo.state import State
from gce.cosmo.units import ENERGY_CGS, TIME_GYR
from gce.cosmo.zoom_lattice import PATCH_BYTES, short_modes, zoomed_lattice
from gce.cosmo.zoom_regions import zoom_layout
from gce.errors import GceWarning, InputError
from gce.inputs.cooling_tables import load_cooling
from gce.inputs.population import solar_for
from gce.inputs.spectra import linear_spectrum
from gce.io.gadget.abundances import assumption
from gce.io.gadget.header import Header, read_header
from gce.io.gadget.reading import UNITS, StoredSnapshot, assumed_units_text, read_snapshot
from gce.machine.limits import memory_limit
from gce.machine.ranks import ALONE, Ranks, check_enough
from gce.machine.sorting import repeated
from gce.settings.cosmo import CosmoSettings

# Peak memory: the program, with a small run's copy of its last step; then bytes for each particle, for each baryon
# on top once all the gas diffuses, and for each mesh cell.
_PROGRAM_BYTES, _PARTICLE_BYTES, _BARYON_BYTES, _CELL_BYTES = 6e8, 280, 1150, 12
_PASSENGER_BYTES = 48  # for each baryon: its fraction and what waits, in two states, a snapshot and diffusion


def background_of(settings: CosmoSettings) -> Background:
    return Background(settings.cosmology.h, settings.cosmology.omega_m, settings.expansion)


def initial_state(settings: CosmoSettings, traced: Array | None = None, ranks: Ranks = ALONE) -> State:
    """For a zoom, `traced` are the parent's cells that its halo came from."""
    background, initial = background_of(settings), settings.initial_conditions
    if initial.file:
        snapshot = _from_file(settings, Path(initial.file), ranks)
    elif settings.isolated_disk.enabled:
        snapshot = _disk(settings, ranks)
    else:
        snapshot = _generated(settings, traced, ranks)
    if ranks.count > 1:
        check_enough(int(ranks.sum(len(snapshot.mass))), ranks)
        snapshot = snapshot.spread() if ranks.any(not len(snapshot.mass)) else snapshot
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
    state = State.starting_from(snapshot, moment, a, births)
    if not settings.isolated_disk.ageing:
        state.baryons.due[:] = np.inf
    return state


def _disk(settings: CosmoSettings, ranks: Ranks) -> Snapshot:
    """All of it is on the first rank."""
    from gce.inputs.isolated_disk import disk_snapshot, particle_counts  # whose SciPy is slow to import

    counts = particle_counts(settings)
    total = sum(counts.values())
    _check_memory(settings, total, total - counts.get("halo", 0), "isolated_disk", ranks)
    made = disk_snapshot(settings) if ranks.is_first else None
    empty = ranks.first(lambda: made.without_particles())  # type: ignore[union-attr]
    return replace(made or empty, ranks=ranks)


def _generated(settings: CosmoSettings, traced: Array | None, ranks: Ranks) -> Snapshot:
    initial, cosmology = settings.initial_conditions, settings.cosmology
    gas_share, box = initial.gas * cosmology.omega_b / cosmology.omega_m, 1e3 * initial.box_size
    baryons = initial.n**3 * (gas_share > 0 and traced is None)
    _check_memory(settings, baryons + initial.n**3 * (gas_share < 1), baryons, "initial_conditions.n", ranks)
    power, zoom = linear_spectrum(settings), settings.zoom
    modes = density_modes(initial.n, box, power, settings.seed, initial.fixed_amplitudes, ranks)
    common = box, 1 / (1 + initial.redshift), background_of(settings), gas_share, initial.order == "2lpt", ranks
    if traced is None:
        snapshot = perturbed_lattice(modes, *common)
    else:
        layout = zoom_layout(traced, initial.n, zoom.refinement or 1, zoom.padding, zoom.shell)
        check_zoom_memory(settings, ranks, layout.fine_count, layout.coarse_count, layout.patch * layout.refinement)
        short = short_modes(layout, box, power, (settings.seed, zoom.seed), initial.fixed_amplitudes, ranks)
        snapshot = zoomed_lattice(layout, modes, short, *common)
    snapshot.composition = solar_for(settings).with_passengers(snapshot.composition)
    return snapshot


def check_zoom_memory(settings: CosmoSettings, ranks: Ranks, fine: int, coarse: int = 0, patch_side: int = 0) -> None:
    baryons = fine * (settings.initial_conditions.gas and settings.cosmology.omega_b > 0)
    _check_memory(settings, fine + baryons + coarse, baryons, "zoom.refinement", ranks)
    needed = ranks.on_this_host * (_PROGRAM_BYTES + PATCH_BYTES * patch_side**3 / ranks.count)
    if needed > (available := memory_limit()):
        problem = (
            f"a patch of {patch_side}³ needs about {needed / 1e9:.1f} GB of memory; there are {available / 1e9:.1f}"
        )
        raise InputError(problem, "zoom.refinement")


def _from_file(settings: CosmoSettings, path: Path, ranks: Ranks) -> Snapshot:
    header, initial = read_header(path), settings.initial_conditions
    counts = header.counts
    _check_memory(settings, int(counts.sum()), int(counts[GAS] + counts[STAR]), "initial_conditions.file", ranks)
    _check_header(settings, header)
    snapshot = read_snapshot(
        path, solar_for(settings), expanding=settings.expansion, h=settings.cosmology.h,
        units={quantity: getattr(initial, f"{quantity}_unit") for quantity in UNITS}, section="initial_conditions.",
        ranks=ranks,
    )  # fmt: skip
    if snapshot.neutrinos:
        raise InputError("has neutrino particles, which gce does not simulate", where=str(path))
    if settings.boundaries == "open":
        snapshot.box = None
    else:
        _check_box(settings, snapshot, path)
    notes = _assumptions(settings, header, snapshot)
    # Random draws go by id, so each particle needs its own. The reader refuses the repeats of other codes.
    is_repeat = repeated(snapshot.ids, ranks) if header.code == "GIZMO" else np.zeros(0, bool)
    if repeats := int((by_rank := ranks.gathered(np.array(is_repeat.sum()))).sum()):
        unused = ranks.max(snapshot.ids.max(initial=0)) + 1 + by_rank[: ranks.number].sum()
        snapshot.ids[is_repeat] = unused + np.arange(by_rank[ranks.number])
        notes.append(f"has {repeats:,} split particles that share another's id; they get new ones")
    for note in notes:
        warnings.warn(f"{path} {note}", GceWarning, stacklevel=2)
    snapshot.birth[~np.isfinite(snapshot.birth)] = snapshot.time
    return snapshot


def _check_header(settings: CosmoSettings, header: Header) -> None:
    path, cosmology = header.path, settings.cosmology
    # SWIFT's snapshots hold energies, whatever this flag says.
    if np.any(header.attributes.get("Flag_Entropy_ICs", 0)) and "Scale-factor" not in header.attributes:
        raise InputError("holds entropy instead of internal energy", where=str(path))
    # At a = 1 nothing but the stars' births depends on it.
    is_either = (header.scale or header.time) == 1 and not header.counts[STAR] and not settings.expansion
    if header.expanding not in (None, settings.expansion) and not is_either:
        run = "with" if header.expanding else "without"
        raise InputError(f"is {str(settings.expansion).lower()}, but {path} is of a run {run} it", "expansion")
    if not settings.expansion:
        return
    expected = {
        "HubbleParam": ("cosmology.h", cosmology.h),
        "Omega0": ("cosmology.omega_m", cosmology.omega_m),
        "OmegaLambda": ("cosmology.omega_m", 1 - cosmology.omega_m),
        "w_0": ("cosmology", -1.0),
        "w_a": ("cosmology", 0.0),
    }
    for key, (setting, value) in expected.items():
        if abs((stated := header.cosmology.get(key, value)) - value) > 2e-3:
            raise InputError(f"gives {key} = {value:g} in a flat universe, but {path} has {stated:g}", setting)


def _check_box(settings: CosmoSettings, snapshot: StoredSnapshot, path: Path) -> None:
    if snapshot.box is None:
        raise InputError('has no BoxSize; for an isolated object, set boundaries = "open"', where=str(path))
    if snapshot.overflows_box():
        raise InputError(f"has particles far outside its box of {snapshot.box[0]:g} kpc/h", where=str(path))
    omega, expected = snapshot.density_parameter(), settings.cosmology.omega_m
    if settings.expansion and abs(omega / expected - 1) > 0.01:
        hint = ""
        if snapshot.assumed_units and not 0.8 < omega / expected < 1.25:
            hint = "; if its units are not kpc/h and 1e10 Msun/h, set initial_conditions.length_unit and mass_unit"
        raise InputError(f"its masses give omega_m = {omega:.4g}, not {expected:g}{hint}", where=str(path))


def _assumptions(settings: CosmoSettings, header: Header, snapshot: StoredSnapshot) -> list[str]:
    """What the run takes for granted, each to follow the file's name."""
    lacks, kind = [], snapshot.kind[: snapshot.baryons]
    # With expansion, the mean density has vouched for the units.
    if snapshot.assumed_units and not settings.expansion:
        names = ", ".join(f"{quantity}_unit" for quantity in snapshot.assumed_units)
        lacks.append(f"{assumed_units_text(snapshot)}; [initial_conditions] takes {names}")
    has_h = any(unit.per_h for unit in header.units.values())
    if has_h and not settings.expansion and not header.unit_h and settings.cosmology.h != 1:
        lacks.append(f"no HubbleParam, so its units are divided by cosmology.h = {settings.cosmology.h:g}")
    for particles, name in ((GAS, "gas"), (STAR, "stars")):
        if particles in snapshot.stated and (text := assumption(snapshot.stated[particles], name)):
            lacks.append(text)
    if snapshot.assumed_elements:
        lacks.append(f"no {', '.join(snapshot.assumed_elements)}, so solar ratios to its other metals are assumed")
    flags = (snapshot.energy == 0) & (kind == GAS), np.isnan(snapshot.birth) & (kind == STAR), snapshot.launched
    winds, cold, undated, flying = snapshot.ranks.sum([len(snapshot.winds), *map(np.count_nonzero, flags)])
    initial = settings.initial_conditions
    if cold and initial.is_default("temperature"):
        lacks.append(f"no energy for {cold:,} gas particles, so {initial.temperature:g} K is assumed")
    if undated:
        lacks.append(f"no formation time for {undated:,} stars, so they are born as the run starts")
    notes = [f"states {text}" for text in lacks]
    if winds:
        notes.append(f"has {winds:,} wind particles among its stars; they become gas")
    if flying:
        notes.append(f"has {flying:,} winds in flight; they land where they are, which --resume would avoid")
    return notes


def mesh_cells(settings: CosmoSettings, per_side: float) -> int:
    return settings.gravity.mesh or 2 * int(next_fast_len(max(round(per_side), 16), real=True))


def _check_memory(settings: CosmoSettings, particles: int, baryons: int, setting: str, ranks: Ranks) -> None:
    cells = mesh_cells(settings, max(particles - baryons, baryons) ** (1 / 3)) ** 3
    mesh_bytes = _CELL_BYTES * cells * (settings.boundaries == "periodic" and settings.gravity.enabled)
    baryon_bytes = _BARYON_BYTES + _PASSENGER_BYTES * len(solar_for(settings).passengers)
    share = (_PARTICLE_BYTES * particles + baryon_bytes * baryons + mesh_bytes) / ranks.count
    needed, available = ranks.on_this_host * (_PROGRAM_BYTES + share), memory_limit()
    if needed > available:
        host = f" on a host with {ranks.on_this_host} of the {ranks.count} ranks" * (ranks.count > 1)
        problem = (
            f"{particles:,} particles need about {needed / 1e9:.1f} GB of memory{host}; there are {available / 1e9:.1f}"
        )
        raise InputError(problem, "gravity.mesh" if settings.gravity.mesh and 2 * mesh_bytes > needed else setting)
