"""A simulation's softenings, from its settings and the masses of its particles."""

import math

from gce.cosmo.snapshot import DARK
from gce.cosmo.softening import Softenings, fine_mass
from gce.cosmo.state import State
from gce.dynamics.clouds import CLOUD_PER_PLUMMER
from gce.errors import InputError
from gce.settings.cosmo import CosmoSettings

_SOFTENING_PER_SPACING = 1.5 / (7000 / 64)  # the paper's


def softenings_of(
    settings: CosmoSettings, state: State, per_side: float, cutoff: float, knows_zooms: bool = True
) -> Softenings:
    """`cutoff` is the mesh's, and infinite without one. A zoom counts as a box that its fine particles fill."""
    gravity, bodies, count, ranks = settings.gravity, state.bodies, state.baryon_count, state.ranks
    if gravity.coarse_softening and not ranks.any((bodies.kind[count:] != DARK).any()):
        raise InputError("has no effect without particles of type 2, 3 or 5", "gravity.coarse_softening")
    fine = fine_mass(bodies.kind[count:], bodies.mass[count:], ranks) if settings.expansion and knows_zooms else None
    if fine:
        baryons, dark, whole = ranks.sum([bodies.mass[rows].sum() for rows in (slice(count), bodies.kind == DARK, ...)])
        # Rounded, since the sums change in their last digits as the particles are sorted.
        per_side = round((whole / (1 + baryons / dark) / fine) ** (1 / 3))
    softening = gravity.softening or 0.0
    if state.box is not None and gravity.enabled:
        softening = softening or float(_SOFTENING_PER_SPACING * state.box[0] / per_side)
    dark, largest = gravity.dark_softening or softening, cutoff / CLOUD_PER_PLUMMER
    for name, length in (("", softening), ("dark_", dark), ("coarse_", gravity.coarse_softening or 0.0)):
        if length > largest:
            problem = f"is {length:g} kpc/h, but with this mesh it can be at most {largest:.3g}"
            raise InputError(problem, f"gravity.{name}softening")
    return Softenings(
        baryons=softening,
        dark=dark,
        coarse=gravity.coarse_softening,
        per_mass=dark / fine ** (1 / 3) if fine else 0.0,
        largest=largest,
        max_physical=(gravity.max_physical_softening or math.inf) * settings.cosmology.h,
    )
