"""The velocity dispersion of the dark matter around gas, which sets the speed of its winds."""

import numpy as np

from gce.arrays import Array, Floats
from gce.cosmo.snapshot import DARK
from gce.cosmo.state import Bodies
from gce.cosmo.step import Step
from gce.dynamics.neighbours import CANDIDATES, within
from gce.dynamics.tree import Tree
from gce.machine.compiled import kernel, leaf
from gce.machine.teamwork import Team, shared_loop

_COUNT, _SQUARES = 3, 4  # columns of the sums, after those of the velocity


def dispersions(step: Step, particles: Array, wanted: int) -> Floats:
    """Along one axis, in spheres that grow from the smoothing length until they hold `wanted` dark particles."""
    masses, state = step.trees["masses"], step.state
    places, radii = state.bodies.position[particles], state.gas.smoothing[particles]

    def here(places: Floats, radii: Floats, wanted: int = 0) -> Floats:
        sums = np.empty((len(places), _SQUARES + 1))
        _sum_around(step.team, len(places), masses.tree, state.bodies, places, radii, wanted, sums, step.team)
        return sums

    sums, growing = here(places, radii, 0 if masses.outlines else wanted), np.arange(len(places))
    while masses.outlines:
        errand, others = masses.outlines.ask(places[growing], radii[growing], here)
        np.add.at(sums, growing[errand.rows], others)
        growing = growing[(sums[growing, _COUNT] < wanted) & (radii[growing] < np.inf)]
        if not state.ranks.any(len(growing)):
            break
        radii[growing] *= _growth(sums[growing, _COUNT], wanted)
        sums[growing] = here(places[growing], radii[growing])
    counts = np.maximum(sums[:, _COUNT], 1)
    scatter = np.maximum(sums[:, _SQUARES] - (sums[:, :3] ** 2).sum(axis=1) / counts, 0.0)
    return np.asarray(np.sqrt(scatter / (3 * np.maximum(counts - 1, 1))))


@kernel
def _growth(found: Floats | float, wanted: int) -> Floats:
    return np.minimum(1.1 * (wanted / (found + 1.0)) ** (1 / 3), 2.0)


@shared_loop(4)
def _sum_around(
    first: int, end: int, thread: int, tree: Tree, bodies: Bodies, places: Floats, radii: Floats, wanted: int,
    sums: Floats, team: Team,
) -> None:  # fmt: skip
    for row in range(first, end):
        radius = radii[row]
        while True:
            _sum_within(tree, bodies, places[row], radius, sums[row], team.ints[thread], team.floats[thread, 0])
            if sums[row, _COUNT] >= wanted or not radius < np.inf:
                break
            radius *= _growth(sums[row, _COUNT], wanted)


@leaf
def _sum_within(
    tree: Tree, bodies: Bodies, place: Floats, radius: float, sums: Floats, ints: Array, floats: Array
) -> None:
    sums[:] = 0.0
    for slot in ints[CANDIDATES, : within(tree, (place[0], place[1], place[2]), radius, ints, floats)]:
        if bodies.kind[tree.order[slot]] == DARK:
            sums[_COUNT] += 1.0
            for axis in range(3):
                sums[axis] += bodies.velocity[tree.order[slot], axis]
                sums[_SQUARES] += bodies.velocity[tree.order[slot], axis] ** 2
