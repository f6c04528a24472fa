"""What a zoom adds to `cosmo`: its first state, from a parent run, and its comparison with that."""

import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from gce.analysis.zoom import comparison, target_of
from gce.cosmo.snapshot import DARK
from gce.cosmo.state import State
from gce.cosmo.units import MASS_MSUN
from gce.errors import GceWarning
from gce.inputs.initial_conditions import background_of, check_zoom_memory, initial_state
from gce.inputs.population import stars_for
from gce.inputs.simulation import output_moments
from gce.inputs.spectra import linear_spectrum
from gce.inputs.zoom_parent import parent_snapshots
from gce.machine.ranks import Ranks
from gce.settings.cosmo import CosmoSettings


def check_before_parent(settings: CosmoSettings, ranks: Ranks) -> None:
    """Refuse what would otherwise fail only once the parent has run."""
    initial, zoom = settings.initial_conditions, settings.zoom
    output_moments(settings, -math.log1p(initial.redshift))
    linear_spectrum(settings)
    stars_for(settings)
    if not zoom.halo:
        spacing = 1e3 * initial.box_size / initial.n / (zoom.refinement or 1)
        particle = background_of(settings).mean_density * spacing**3 * MASS_MSUN / settings.cosmology.h
        check_zoom_memory(settings, ranks, int(min(zoom.mass / particle, (1e3 * initial.box_size / spacing) ** 3)))


def zoom_start(settings: CosmoSettings, parent: Path, ranks: Ranks) -> tuple[State, dict[str, Any]]:
    """The first state, and a record of the halo, with which checkpoints need no parent."""
    n = settings.initial_conditions.n
    traced, record = ranks.first(lambda: target_of(parent_snapshots(settings, parent), n, settings.zoom))
    return initial_state(settings, traced, ranks), record


def zoom_outputs(
    settings: CosmoSettings, state: State, record: dict[str, Any], snapshots: list[Path]
) -> tuple[dict[str, Any], dict[str, Callable[[], Table]]]:
    """Results and tables. `snapshots` are those written so far."""
    ranks, n, baryons = state.ranks, settings.initial_conditions.n, state.baryon_count
    table = ranks.first(lambda: comparison(record, snapshots, n, settings.zoom.refinement or 1))
    last, bodies, is_fine = table[-1], state.bodies, state.bodies.kind == DARK
    masses = bodies.mass * MASS_MSUN / settings.cosmology.h
    fine, collisionless = ranks.sum([is_fine.sum(), len(masses) - baryons])
    dark_mass, gas_mass = ranks.max([masses[is_fine].max(initial=0.0), masses[:baryons].max(initial=0.0)])
    results = {
        "fine_particles": int(fine),
        "shell_particles": int(collisionless - fine),
        "dark_particle_mass": float(dark_mass),
        **({"gas_particle_mass": float(gas_mass)} if gas_mass else {}),
        "parent_halo": int(last["parent_halo"]),
        "parent_m200": float(last["parent_m200"]),
        "parent_isolation": record["isolation"],
    }
    if last["halo"]:
        results |= {"halo": int(last["halo"]), **{name: float(last[name]) for name in ("m200", "dark_mass_ratio")}}
        results["coarse_particles"] = coarse = int(np.nan_to_num(last["coarse_particles"]))
        if math.isfinite(last["coarse_distance"]):
            results["clean_radius"] = float(last["coarse_distance"] / last["r200"])
        if coarse:
            problem = f"{coarse:,} coarse particles lie within the halo's R200; raise zoom.extent or zoom.padding"
            warnings.warn(problem, GceWarning, stacklevel=2)
    return results, {"zoom": lambda: table, "parent_cells": lambda: Table({"cell": record["cells"]})}
