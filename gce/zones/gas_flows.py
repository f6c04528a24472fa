"""Gas that flows between rings: conservative, second order, and never negative at any step.

The gas keeps its order in radius, so a flow is known from the mass that crosses each edge, positive inward.
Each new ring is then a stretch of the old gas, however many rings that spans.
"""

from typing import NamedTuple

from gce.arrays import Floats
from gce.machine.compiled import inlined, leaf

_TRACE = 1e-150  # Msun; ahead of a front the gas is too thin to divide by


class Flow(NamedTuple):
    edges: Floats  # kpc, equally spaced
    speed: Floats  # [step, edge] in kpc/Gyr, positive outward; no rows if none is given
    outside: float  # mass per kpc of radius beyond the last edge
    lag: float  # 1 - β: the share of the disk's angular momentum that the infall lacks
    lagging: Floats  # [step, edge]: what that drives across, if it is known beforehand; otherwise no rows


@inlined
def has_flow(flow: Flow) -> bool:
    return len(flow.speed) > 0 or flow.lag != 0.0


@inlined
def _half_rise(before: float, here: float, after: float) -> float:
    """From a ring's mean to its outer edge, by van Leer's monotonised central slope. A negative neighbour is none."""
    if before < 0.0 or after < 0.0:
        rise = 0.0 if max(before, after) < 0.0 else (after - here if before < 0.0 else here - before) / 2
        return min(max(rise, -here), here)
    below, above = here - before, after - here
    if below * above <= 0.0:
        return 0.0
    size = min(abs(below), abs(above), abs(below + above) / 4)
    return size if above > 0.0 else -size


@leaf
def cross_at_speed(flow: Flow, step: int, duration: float, masses: Floats, crossing: Floats) -> None:
    """Set `crossing` to the gas between each edge and the radius from which gas reaches it in `duration`."""
    edges, rings = flow.edges, len(masses)
    width = edges[1] - edges[0]
    for edge in range(rings + 1):
        crossing[edge] = 0.0
        if not len(flow.speed):
            continue
        speed = flow.speed[step]
        midway = min(max(edge - speed[edge] * duration / width / 2, 0.0), float(rings))
        left = min(int(midway), rings - 1)
        source = max(edge - (speed[left] + (midway - left) * (speed[left + 1] - speed[left])) * duration / width, 0.0)
        ring = int(min(source, rings))
        for passed in range(min(ring, edge), max(ring, edge)):
            crossing[edge] += masses[passed] if ring > edge else -masses[passed]
        part = source - ring
        if ring == rings:
            crossing[edge] += flow.outside * width * part
        else:
            before, after = masses[ring - 1] if ring else -1.0, masses[ring + 1] if ring < rings - 1 else -1.0
            crossing[edge] += part * (masses[ring] + (part - 1.0) * _half_rise(before, masses[ring], after))
    # Where the speed changes sharply, paths that are traced in one stride can cross.
    limit_crossing(masses, crossing)


@leaf
def add_lagging(flow: Flow, infall: Floats, share: float, crossing: Floats) -> None:
    """v = -(1 - β) R Σ̇_in/Σ_gas (Pezzulli & Fraternali 2016), so (1 - β) R dM_in/dR crosses R, whatever the gas.

    The infall is taken to go on beyond the last edge.
    """
    edges, rings = flow.edges, len(infall)
    for edge in range(rings + 1):
        if 0 < edge < rings:
            at_edge = (infall[edge - 1] + infall[edge]) / 2
        else:
            last, second = (0, min(1, rings - 1)) if edge == 0 else (rings - 1, max(rings - 2, 0))
            at_edge = max(1.5 * infall[last] - 0.5 * infall[second], 0.0)
        crossing[edge] += share * flow.lag * edges[edge] * at_edge / (edges[1] - edges[0])


@leaf
def add_lagging_for_need(flow: Flow, needs: Floats, crossing: Floats) -> None:
    """The same flow F, where infall and flow together must bring each ring its need: F/((1 - β) R) + dF/dR = dN/dR."""
    edges, power, flux = flow.edges, 1.0 / flow.lag, 0.0
    for ring in range(len(needs)):
        inner, outer = edges[ring], edges[ring + 1]
        fading, need = (inner / outer) ** power, max(needs[ring], 0.0) / (outer - inner)
        flux = flux * fading + need * (outer - inner * fading) / (power + 1.0)
        crossing[ring + 1] += flux


@leaf
def lagging_for_supply(flow: Flow, supplies: Floats, lagging: Floats) -> None:
    """The flow in each step, for a net supply by [step, ring]."""
    for step in range(len(supplies)):
        add_lagging_for_need(flow, supplies[step], lagging[step])


@leaf
def limit_crossing(masses: Floats, crossing: Floats) -> int:
    """Cut the flow so that no ring gives more than it has and gets. Return the outermost that would have, or -1."""
    emptied = -1
    for ring in range(len(masses) - 1, -1, -1):
        most = masses[ring] + crossing[ring + 1]
        if emptied < 0 and crossing[ring] > most + 1e-9 * abs(most):
            emptied = ring
        crossing[ring] = min(crossing[ring], most)
    return emptied


@leaf
def move_gas(
    gas: Floats, masses: Floats, crossing: Floats, outside: Floats, moved: Floats, through_edges: Floats
) -> None:
    """Fill `moved` from gas[ring, species], whose composition is taken as linear in mass within each ring.

    Gas from beyond the last edge has the composition `outside`. `through_edges` sums what enters [0] and leaves [1].
    """
    rings, width = gas.shape
    for ring in range(rings):
        for i in range(width):
            moved[ring, i] = 0.0
    # `room` is what the ring `target` still takes. Ring -1 is the inside of the disk, and ring `rings` the outside.
    target, room = -1, max(float(crossing[0]), 0.0)
    for ring in range(rings + 1):
        mass = float(masses[ring] if ring < rings else max(float(crossing[rings]), 0.0))
        per_before = 1.0 / masses[ring - 1] if 0 < ring < rings and masses[ring - 1] > _TRACE else 0.0
        per_after = 1.0 / masses[ring + 1] if ring < rings - 1 and masses[ring + 1] > _TRACE else 0.0
        start = 0.0
        while mass > 0.0 and start < 1.0:
            while room <= 0.0:
                target += 1
                is_last = target >= rings - (crossing[rings] >= 0.0)
                room = 1e300 if is_last else masses[target] + crossing[target + 1] - crossing[target]
            end = min(start + room / mass, 1.0)
            room = room - (end - start) * mass if end == 1.0 else 0.0
            into = moved[target] if 0 <= target < rings else through_edges[1]
            if ring == rings:
                for i in range(width):
                    into[i] += (end - start) * mass * outside[i]
                    through_edges[0, i] += (end - start) * mass * outside[i]
            else:
                for i in range(width):
                    before = gas[ring - 1, i] * per_before * mass if per_before else -1.0
                    after = gas[ring + 1, i] * per_after * mass if per_after else -1.0
                    rise = _half_rise(before, gas[ring, i], after)
                    into[i] += (end - start) * (gas[ring, i] + (start + end - 1.0) * rise)
            start = end
