"""The gas particle that is nearest to a star or a wind, on whichever rank it is."""

import numpy as np

from gce.arrays import Array, Floats
from gce.cosmo.background import Clock
from gce.cosmo.kicks import place_of
from gce.cosmo.state import Bodies
from gce.cosmo.step import Step
from gce.dynamics.neighbours import nearest
from gce.dynamics.tree import Tree
from gce.machine.teamwork import Team, shared_loop

# The columns of a host: the squared distance d², h² + d², h, its density, its row (-1 if there is no gas) and its rank.
APART, SPREAD, SMOOTHING, DENSITY, PARTICLE, RANK = range(6)
_GRAIN = 32


def hosts_of(step: Step, tick: int, places: Floats, known: Array) -> Floats:
    """A row for each place. `known` has the host's particle where there is no need to search, and otherwise -1."""
    gas, state = step.trees["gas"], step.state

    def here(places: Floats, known: Array) -> Floats:
        hosts = np.empty((len(places), RANK + 1))
        if len(places):
            own = gas.tree, state.bodies, state.gas.smoothing, state.gas.density, step.clock, tick
            _find(step.team, len(places), *own, places, known, hosts, step.team)
            hosts[:, RANK] = state.ranks.number
        return hosts

    hosts = here(places, known)
    if gas.outlines:
        radii = np.where(known < 0, np.sqrt(hosts[:, APART]), -1.0)
        errand, others = gas.outlines.ask(
            places, radii, lambda asked, _: here(asked, np.full(len(asked), -1, np.int32))
        )
        if len(nearer := (others[:, APART] < hosts[errand.rows, APART]).nonzero()[0]):
            nearer = nearer[np.argsort(others[nearer, APART], kind="stable")]
            rows, firsts = np.unique(errand.rows[nearer], return_index=True)
            hosts[rows] = others[nearer[firsts]]
    return hosts


@shared_loop(_GRAIN)
def _find(
    first: int, end: int, thread: int, tree: Tree, bodies: Bodies, smoothing: Floats, density: Floats, clock: Clock,
    tick: int, places: Floats, known: Array, hosts: Floats, team: Team,
) -> None:  # fmt: skip
    for row in range(first, end):
        place, particle, host = (places[row, 0], places[row, 1], places[row, 2]), known[row], hosts[row]
        if particle < 0:
            slot = nearest(tree, place, team.ints[thread], team.floats[thread, 0])
            particle = tree.order[slot] if slot >= 0 else -1
        host[APART], host[SPREAD], host[PARTICLE] = np.inf, 0.0, particle
        if particle >= 0:
            host[SMOOTHING], host[DENSITY] = smoothing[particle], density[particle]
            host[APART], host[SPREAD], theirs = 0.0, smoothing[particle] ** 2, place_of(bodies, clock, tick, particle)
            for axis in range(3):
                steps = (place[axis] - theirs[axis]) / tree.unit[axis]
                squared = ((steps - 2.0**32 * np.rint(steps / 2.0**32)) * tree.unit[axis]) ** 2
                host[APART] += squared
                host[SPREAD] += squared
