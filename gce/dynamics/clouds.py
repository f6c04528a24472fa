"""The pull of a list of sources on one particle.

A particle is a cloud of density ∝ (1 - r²/s²)³, whose force is a polynomial in r² and exactly Newtonian
beyond s. The mesh treats it as the same cloud of a larger size, the cut-off, and the tree adds the
difference, which is exactly zero from there on.
"""

from gce.arrays import Array
from gce.machine.compiled import inlined
from gce.machine.lane_memory import load
from gce.machine.lanes import WIDTH, Lanes, any_lane, filled, maximum, minimum, rough_inverse_root, where

# A cloud of this many Plummer lengths has the same central potential.
CLOUD_PER_PLUMMER = 315 / 128
# The kinds of source: beyond the particle's cloud; perhaps within it; a node there; one with a larger cloud of its own.
DISTANT, CLOSE, CLOSE_NODE, WIDE = range(4)
# Sources are rows of x, y, z and mass, and then this: Σ m r² of a close node, or 1/s of a wide source.
EXTRA = 4

# Within this share of the cut-off, taking the mesh's cloud as uniform errs by at most 1e-4 of a source's pull.
NEAR = 0.1

Part = tuple[int, int, int]  # of a flat list: where its first row starts and ends, and the distance between rows
Sums = tuple[Lanes, Lanes, Lanes, Lanes]  # the acceleration over G, and the depth of the potential


@inlined
def no_pull() -> Sums:
    return filled(0.0), filled(0.0), filled(0.0), filled(0.0)


@inlined
def _cloud_force(squared: Lanes, per_size: float | Lanes) -> Lanes:
    """M(<r)/r³ = (105 - 189 u + 135 u² - 35 u³)/16 s³, with u = r²/s², for ρ ∝ (1 - u)³ of unit mass."""
    u, scale = squared * (per_size * per_size), per_size * (per_size * per_size) * (1 / 16)
    return 105 * scale + u * (-189 * scale + u * (135 * scale - u * (35 * scale)))


@inlined
def _cloud_depth(squared: Lanes, per_size: float | Lanes) -> Lanes:
    u = squared * (per_size * per_size)
    return (315.0 + u * (-420.0 + u * (378.0 + u * (-180.0 + u * 35.0)))) * (per_size * (1 / 128))


@inlined
def far_and_near(sources: Array, part: Part, radius: float) -> tuple[Part, Part]:
    """The second is its longest tail that lies within `radius` of zero. A tree walk lists near sources last."""
    (first, end, stride), limit = part, max(radius, 0.0) ** 2
    border = first + (end - first + WIDTH - 1) // WIDTH * WIDTH
    while border > first:
        x, y, z = (
            load(sources, border - WIDTH),
            load(sources, border - WIDTH + stride),
            load(sources, border - WIDTH + 2 * stride),
        )
        if any_lane(x * x + y * y + z * z > limit):
            break
        border -= WIDTH
    return (first, min(border, end), stride), (border, end, stride)


@inlined
def add_pull(
    sums: Sums, sources: Array, part: Part, place: tuple[float, float, float], per_cloud: float,
    per_cutoff: float, kind: int, with_depth: bool, is_near: bool,
) -> Sums:  # fmt: skip
    """A node's extent adds Σ m r²/6 times the Laplacian of the force, which is not zero within a cloud."""
    (along_x, along_y, along_z, depth), (first, end, stride) = sums, part
    for start in range(first, end, WIDTH):
        dx, dy = load(sources, start) - place[0], load(sources, start + stride) - place[1]
        dz, weights = load(sources, start + 2 * stride) - place[2], load(sources, start + 3 * stride)
        squared = dx * dx + dy * dy + dz * dz
        well, is_felt = rough_inverse_root(squared), squared * (per_cutoff * per_cutoff) < 1.0
        meshed = filled(105 / 16 * per_cutoff**3) if is_near else _cloud_force(squared, per_cutoff)
        force = well * well * well - meshed
        if kind != DISTANT:
            per_size = filled(per_cloud)
            if kind == WIDE:
                per_size = minimum(load(sources, start + EXTRA * stride), per_size)
            inside = squared * (per_size * per_size) < 1.0
            force = where(inside, _cloud_force(squared, per_size) - meshed, force)
            if with_depth:
                well = where(inside, _cloud_depth(squared, per_size), well)
        force = force * weights if is_near else where(is_felt, force * weights, 0.0)
        if with_depth:
            depth += where(is_felt, (well - _cloud_depth(squared, per_cutoff)) * weights, 0.0)
        if kind == CLOSE_NODE:
            rest = maximum(1.0 - squared * (per_cloud * per_cloud), 0.0)
            spread = load(sources, start + EXTRA * stride) * (per_cloud * per_cloud) * rest * rest
            force -= spread * (315 / 16 * per_cloud**3)
            if with_depth:
                depth -= spread * rest * (105 / 32 * per_cloud)
        along_x += force * dx
        along_y += force * dy
        along_z += force * dz
    return along_x, along_y, along_z, depth
