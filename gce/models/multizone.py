"""`multizone`: independent rings, each a halo that falls onto a disk."""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from astropy.table import Table

from gce.analysis import rings as tables
from gce.analysis import zones as zone_tables
from gce.analysis.origins import origins
from gce.arrays import Floats
from gce.errors import GceWarning, InputError
from gce.inputs.population import stars_for
from gce.inputs.profiles import radial_profile
from gce.inputs.rings import rings_of
from gce.inputs.zones import scheme_of
from gce.machine.threads import in_parallel
from gce.progress import Progress, part_of
from gce.result import Result
from gce.settings.multizone import MultizoneSettings
from gce.stars.response import Response
from gce.zones.ring import Ring, RingTrack
from gce.zones.ring_continuum import solve_ring_continuum
from gce.zones.ring_particles import particle_count, solve_ring_particles
from gce.zones.zone import Track

MAX_DISK_PARTICLES = 500_000_000
_SAVED_TIMES = 50


def run_multizone(settings: MultizoneSettings, progress: Progress | None = None) -> Result:
    rings, by_particles = rings_of(settings), settings.method != "continuous"
    total = sum(particle_count(ring, settings.n, settings.time) for ring in rings)
    if by_particles and total > MAX_DISK_PARTICLES:
        problem = f"the outer rings fall in so slowly that this takes {total:.2g} particles; the limit is"
        raise InputError(f"{problem} {MAX_DISK_PARTICLES:,}. Lower n or rings.outer, or use the continuum", "n")
    observed = None
    if settings.observed:
        observed = radial_profile(Path(settings.observed), settings.observed_columns, settings.observed_where)
    stars, scheme, duration, steps = stars_for(settings), scheme_of(settings), settings.time, settings.steps
    solar, primordial = stars.solar, stars.solar.mixture(0.0)

    reference = tracks = in_parallel(
        lambda k: solve_ring_continuum(rings[k], stars.response, primordial, duration, steps),
        len(rings),
        part_of(progress, 0.0, 0.5 if by_particles else 1.0, "continuum"),
    )
    if by_particles:
        tracks = in_parallel(
            lambda k: solve_ring_particles(
                rings[k], k, stars.response, primordial, duration, steps, settings.n, scheme
            ),
            len(rings),
            part_of(progress, 0.5, 1.0, "particles"),
        )

    def profiles(solved: list[RingTrack], rows: list[int]) -> list[dict[str, Floats]]:
        states = [tables.state(ring, track, solar, rows) for ring, track in zip(rings, solved, strict=True)]
        return [tables.profile(rings, states, row) for row in range(len(rows))]

    def evolution() -> Table:
        rows = sorted({round(row) for row in np.linspace(0, steps, _SAVED_TIMES + 1)[1:]})
        parts = profiles(tracks, rows)
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return tables.as_table({"time": np.repeat(rows, len(rings)) * duration / steps, **columns})

    (expected,) = profiles(reference, [steps])
    final = profiles(tracks, [steps])[0] if by_particles else expected
    sun = int(np.argmin(np.abs(final["radius"] - settings.rings.solar_radius)))
    makers: dict[str, Callable[[], Table]] = {
        "rings": lambda: tables.as_table(final),
        "reference": lambda: tables.as_table(expected),
        "history": lambda: tables.history(rings[sun], tracks[sun], solar),
        "reference_history": lambda: tables.history(rings[sun], reference[sun], solar),
        "stars": lambda: zone_tables.stars(tracks[sun].disk, solar),
        "evolution": evolution,
    }
    if solar.elements:

        def tagged(response: Response, tag: Callable[[Floats], Floats]) -> Track:
            return solve_ring_continuum(rings[sun], response, tag(primordial), duration, steps).disk

        makers["origins"] = lambda: origins(stars, reference[sun].disk, duration, tagged)
    results = {"O_H_gradient": tables.gradient(final["radius"], final["log_OH"])}
    if settings.compare:
        results["O_H_rms"] = tables.rms("log_OH", final["log_OH"], expected["log_OH"])
        results["sigma_stars_rms"] = tables.rms("sigma_stars", final["sigma_stars"], expected["sigma_stars"])
        if settings.yields != "constant":
            makers["stellar_o_fe"] = lambda: _o_fe_by_ejecta_mode(settings, rings[sun])
    if observed is not None:
        makers["observed"] = lambda: observed
        if not (scores := tables.scores(final, observed)):
            warnings.warn(f"{settings.observed}: no value lies within the rings", GceWarning, stacklevel=2)
        results |= scores
    results["mass_error"] = max(track.disk.mass_error for track in (*tracks, *reference))
    return Result("multizone", settings, results, makers)


def _o_fe_by_ejecta_mode(settings: MultizoneSettings, ring: Ring) -> Table:
    """[O/Fe] of the stars born at each time in the continuum, with and without Q_ij."""
    table = Table({"time": (np.arange(settings.steps) + 0.5) * settings.time / settings.steps}, units={"time": "Gyr"})
    for mode in ("qij", "net", "solar-scaled"):
        stars = stars_for(settings.model_copy(update={"ejecta": mode}))
        track = solve_ring_continuum(ring, stars.response, stars.solar.mixture(0.0), settings.time, settings.steps)
        table[mode.replace("-", "_")] = tables.stellar_o_fe(track, stars.solar)
    return table
