"""`diffusion-box`: metals spread from one particle through gas at rest (the paper's section 4.1.4)."""

import warnings

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.chemistry.diffusion import Diffusion
from gce.constants import GYR, KPC
from gce.dynamics.neighbours import all_groups, lists_of
from gce.dynamics.sph import static_density
from gce.errors import GceWarning
from gce.inputs.solar import load_solar
from gce.machine.teamwork import team_for
from gce.progress import Progress
from gce.result import Result
from gce.settings.diffusion_box import DiffusionBoxSettings
from gce.species import PRIMORDIAL, metallicity

# In the paper's box of 1430 kpc: the profile is scored within 500 kpc, and followed in time at 200 kpc.
_SCORED_RADIUS, _WATCHED_RADIUS = 500 / 1430, 200 / 1430
_MAX_CYCLES = 20_000  # in the whole run


def gaussian(radius: Floats, amount: float, span: Floats | float) -> Floats:
    """The solution for a point source of `amount` = Z × volume, after `span` = D t."""
    return np.asarray(amount / (4 * np.pi * span) ** 1.5 * np.exp(-(radius**2) / (4 * span)))


def static_diffusion(
    positions: Floats, masses: Floats, box: Floats | None, neighbours: float, span: float, max_cycles: int
) -> Diffusion:
    """One step of D Δt = `span` for particles at rest."""
    tree, gas = static_density(positions, masses, box, neighbours)
    team = team_for(len(masses))
    lists = lists_of(tree, all_groups(tree), np.ones(len(masses), np.bool_), True, team)
    return Diffusion(tree, lists, masses, gas, np.full(len(masses), span), max_cycles, team)


def run(settings: DiffusionBoxSettings, progress: Progress | None = None) -> Result:
    n, cell = settings.n, settings.box_size / settings.n
    lattice = np.indices((n, n, n)).reshape(3, -1).T - n // 2
    centre = int(np.flatnonzero(~lattice.any(axis=1))[0])
    positions = cell * (lattice + np.random.default_rng(settings.seed).uniform(-1, 1, lattice.shape) * settings.jitter)
    radius = np.linalg.norm(positions - positions[centre], axis=1)
    compositions = np.tile(PRIMORDIAL, (n**3, 1))
    compositions[centre] = load_solar("ag89").mixture(settings.z)
    initial, amount = _totals(compositions), settings.z * cell**3

    time = np.linspace(0.0, settings.time, settings.steps + 1)
    spans = settings.diffusivity * GYR / KPC**2 * time
    max_cycles = max(_MAX_CYCLES // settings.steps, 1)
    diffusion = static_diffusion(positions, np.ones(n**3), None, settings.neighbours, spans[1], max_cycles)
    if spans[-1] > (0.25 * settings.box_size) ** 2 / 2:
        warnings.warn("the metals reach the walls, which the analytic solution does not have", GceWarning, stacklevel=2)
    off_radius = np.abs(radius - _WATCHED_RADIUS * settings.box_size)
    watched, followed = np.flatnonzero(off_radius <= off_radius.min() + cell / 4), np.zeros(len(time))
    for step in range(len(time)):
        if step:
            diffusion.apply(compositions)
        followed[step] = metallicity(compositions[watched]).mean()
        if progress:
            progress(step / settings.steps, "")

    z, exact = metallicity(compositions), gaussian(radius, amount, spans[-1])
    shell = np.unique(np.rint(radius / (cell / 2)), return_inverse=True)[1]
    count = np.bincount(shell)
    means = {
        name: np.bincount(shell, values) / count
        for name, values in (("radius", radius), ("Z", z), ("Z_analytic", exact))
    }
    profile = Table(means | {"particles": count}, units={"radius": "kpc"})
    scored = profile[(profile["radius"] < _SCORED_RADIUS * settings.box_size) & (profile["Z_analytic"] > 1e-100)]
    expected = np.append(0.0, gaussian(radius[watched], amount, spans[1:, None]).mean(axis=1))
    history = Table({"time": time, "Z": followed, "Z_analytic": expected}, units={"time": "Gyr"})
    history.meta["radius_kpc"] = float(radius[watched].mean())
    results = {
        "profile_error": float(np.sqrt(np.mean((scored["Z"] / scored["Z_analytic"] - 1) ** 2))),
        "Z_min": float(z.min()),
        "Z_max": float(z.max()),
        "mass_error": float(np.abs(_totals(compositions) / initial - 1).max()),
    }
    return Result("diffusion-box", settings, results, {"profile": profile.copy, "history": history.copy})


def _totals(compositions: Floats) -> Floats:
    """NumPy sums pairwise only along the last axis; otherwise its rounding would hide the scheme's."""
    return np.asarray(np.ascontiguousarray(compositions.T).sum(axis=1))
