"""A simulation's physics and outputs in code units, from its settings."""

import math

import numpy as np

from gce.constants import KM, KPC
from gce.cosmo.dense_gas import DenseGas, Formation, two_phase_energies
from gce.cosmo.state import State
from gce.cosmo.step import Physics
from gce.cosmo.units import GRAVITY
from gce.cosmo.wind_model import WindModel
from gce.dynamics.gravity import Law
from gce.dynamics.mesh import Mesh
from gce.dynamics.sph_forces import Scheme
from gce.errors import InputError
from gce.inputs.cooling_tables import load_cooling
from gce.inputs.initial_conditions import background_of, mesh_cells
from gce.inputs.population import stars_for
from gce.inputs.softenings import softenings_of
from gce.inputs.uv_backgrounds import ultraviolet_for
from gce.settings.cosmo import CosmoSettings

_LEAST_OVERDENSITY = 57.7  # of interstellar gas, as at the edge of a halo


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


def physics_of(settings: CosmoSettings, state: State, duration: float, knows_zooms: bool = True) -> Physics:
    """`duration` is that of the whole run, in moments. Without `knows_zooms`, coarse particles are softened as any."""
    background, (count, baryons) = (
        background_of(settings),
        state.ranks.sum([len(state.bodies.mass), state.baryon_count]),
    )
    per_side = int(max(count - baryons, baryons)) ** (1 / 3)
    law = mesh = None
    if state.box is not None and settings.gravity.enabled:
        if np.ptp(state.box) > 0:
            raise InputError("periodic gravity needs a cubic box", "gravity.enabled")
        mesh = Mesh(mesh_cells(settings, per_side), float(state.box[0]), GRAVITY, state.ranks)
    softenings = softenings_of(settings, state, per_side, mesh.cutoff if mesh else math.inf, knows_zooms)
    if settings.gravity.enabled:
        law = Law(GRAVITY, softenings.smallest, mesh.cutoff if mesh else math.inf, settings.gravity.tolerance)
    hydro, steps = settings.hydrodynamics, settings.time_step
    formation, model = settings.star_formation, settings.cooling.model
    return Physics(
        background=background,
        law=law,
        mesh=mesh,
        neighbours=hydro.neighbours,
        min_smoothing=float(hydro.min_smoothing * softenings.baryons),
        scheme=Scheme(hydro.kernel == "wendland", hydro.viscosity, hydro.conduction, steps.courant),
        has_switch=hydro.viscosity_switch,
        accuracy=steps.accuracy,
        longest_step=steps.max if settings.expansion else steps.max * (duration or 1.0),
        shortest_share=steps.min,
        fresh_tree=settings.gravity.fresh_tree,
        step_memory=steps.memory / 1e3,
        table=load_cooling("ztot" if model == "none" else model),
        cooling=model != "none",
        ultraviolet=ultraviolet_for(settings),
        response=stars_for(settings).response,
        dense=_dense_gas(settings),
        formation=Formation(
            formation.enabled, formation.law != "paper", formation.efficiency, model != "none", formation.amplitude,
            formation.slope,
        ),
        winds=_wind_model(settings),
        shares_ejecta=settings.diffusion.shared_ejecta,
        shear_diffusion=settings.diffusion.shear,
        diffusivity=settings.diffusion.coefficient / (KPC * KM) * background.h,
        diffusion_interval=settings.diffusion.interval / 1e3,
        seed=settings.seed,
        softenings=softenings,
    )  # fmt: skip


def _dense_gas(settings: CosmoSettings) -> DenseGas:
    formation, state, cosmology = settings.star_formation, settings.equation_of_state, settings.cosmology
    mean = background_of(settings).mean_density * cosmology.omega_b / cosmology.omega_m * settings.expansion
    least = _LEAST_OVERDENSITY * mean if state.enabled or formation.law != "paper" else 0.0
    energies = two_phase_energies(load_cooling("ztot"), state.stiffness) if state.enabled else np.zeros(0)
    return DenseGas(formation.threshold, least, energies)


def _wind_model(settings: CosmoSettings) -> WindModel | None:
    if not settings.winds.enabled:
        return None
    values = {name: getattr(settings.winds, name) for name in WindModel._fields}
    return WindModel(**values | {"landing_density": settings.winds.landing_density * settings.star_formation.threshold})
