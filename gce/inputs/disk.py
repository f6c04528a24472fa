"""A disk, from its settings."""

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.errors import InputError
from gce.inputs.disk_fields import Fields, Varying
from gce.inputs.histories import gauss_points
from gce.inputs.population import Stars
from gce.settings.disk import FORMULAE, DiskSettings, History, Profile, StarFormation
from gce.stars.response import Response
from gce.stars.yields import neighbours
from gce.zones.disk import Disk, Law
from gce.zones.disk_scaling import inflow_factors
from gce.zones.gas_flows import Flow, lagging_for_supply

PC2 = 1e6  # per kpc²
KM_S = 1.0227121650537077  # in kpc/Gyr
_MAX_ENTRIES = 60_000_000  # rings × steps × nuclides; the solver keeps about 40 bytes for each


def ring_edges(settings: DiskSettings) -> Floats:
    return np.linspace(settings.rings.inner, settings.rings.outer, settings.rings.count + 1)


def disk_of(settings: DiskSettings, stars: Stars, time: Floats) -> tuple[Disk, dict[str, Table]]:
    """With the tables that stand in for functions in a saved run."""
    edges = ring_edges(settings)
    radius = (edges[1:] + edges[:-1]) / 2
    radius = radius[radius < (settings.rings.gas_edge or np.inf)]
    edges, shape = edges[: len(radius) + 1], (len(radius), len(time) - 1)
    if shape[0] * shape[1] * stars.response.width > _MAX_ENTRIES:
        problem = f"{shape[0]} rings and {shape[1]} steps of {stars.response.width} nuclides need too much memory"
        raise InputError(f"{problem}; use fewer rings, steps or elements", "elements" if settings.elements else "steps")
    areas, fields = np.pi * np.diff(edges**2), Fields(settings, radius, time, stars.solar.z)
    law, depletion = _law(settings.star_formation), fields["star_formation.depletion_time"]
    z, o_fe = np.broadcast_arrays(fields["inflow.z"].in_steps, fields["inflow.o_fe"].in_steps)
    inflowing, initial = stars.solar.mixtures(z, o_fe), stars.composition(settings.initial_gas)
    remaining = 1.0 - _returned(stars.response, stars.solar.z, time[-1] - (time[1:] + time[:-1]) / 2)

    def full(values: Floats) -> Floats:
        return np.array(np.broadcast_to(values, shape), order="C")

    thin, thick = _stellar_disks(settings.profile, edges)
    rate, nothing = _history(settings, fields, thin, thick, remaining), np.zeros((len(radius), 0))
    masses, scaling = full(rate.in_steps * np.diff(time) * areas[:, None] * PC2), settings.history.scaled_to
    _check_scalable(masses, thin + thick, radius, scaling)
    inflow: Floats
    formed: Floats
    gas_mass: Floats = nothing
    if settings.drive == "sfr":
        factors = _sfr_factors(masses @ remaining, thin + thick, scaling)[:, None]
        at_edges = np.broadcast_to(rate.at_edges * factors * PC2, (len(radius), len(time)))
        gas_mass = np.ascontiguousarray(law.density_for(at_edges * depletion.at_edges) * areas[:, None])
        inflow, formed, first_mass = nothing, masses * factors, gas_mass[:, :1]
    else:
        inflow, formed = masses, nothing
        first_mass = fields["initial_gas.density"].in_steps * areas[:, None] * PC2
    disk = Disk(
        time, areas, first_mass * initial, np.where(first_mass > 0, initial, inflowing[:, 0]), inflow,
        np.ascontiguousarray(inflowing), formed, gas_mass, full(1.0 / depletion.in_steps),
        full(fields["outflow.mass_loading"].in_steps), settings.outflow.enhancement, law, _flow(fields, edges),
        int(np.sum(radius < settings.outflow.central_radius)),
    )  # fmt: skip
    if settings.drive == "inflow" and scaling != "none":
        disk = _with_scaled_inflow(disk, thin + thick, remaining, radius, scaling == "profile")
    if not (disk.initial_gas.any() or disk.inflow.any() or disk.gas_mass.any() or disk.flow.outside):
        raise InputError("there is never any gas; give it a history, a stellar mass or initial gas", "history")
    return disk, fields.sampled


def _check_scalable(masses: Floats, wanted: Floats, radius: Floats, scaling: str) -> None:
    for lacking in radius[(wanted > 0) & ~masses.any(axis=1)][: int(scaling == "profile")]:
        raise InputError(f"is always 0 at {lacking:.4g} kpc, so it cannot be scaled to the profile", "history")
    if scaling == "mass" and not masses.any():
        raise InputError("is 0 everywhere, so it cannot be scaled to a mass", "history")


def _sfr_factors(lasting: Floats, wanted: Floats, scaling: str) -> Floats:
    if scaling == "profile":
        return wanted / np.where(lasting > 0, lasting, np.inf)
    return np.full(len(wanted), wanted.sum() / lasting.sum() if scaling == "mass" else 1.0)


def _with_scaled_inflow(disk: Disk, wanted: Floats, remaining: Floats, radius: Floats, by_ring: bool) -> Disk:
    """By ring, the history is the net supply by lagging infall and its flow, as in Pezzulli & Fraternali (2016)."""
    flow = disk.flow
    factors = inflow_factors(
        disk._replace(flow=flow._replace(lag=0.0)) if by_ring else disk, wanted, remaining, by_ring
    )
    if np.isnan(factors).any():
        where = f"at {radius[np.isnan(factors)][0]:.4g} kpc " * (not np.isnan(factors).all())
        cause = "the gas from the start or from beyond the edge makes more by itself, or the law forms too few"
        raise InputError(f"{where}no inflow gives this mass of stars: {cause}", "profile.stellar_mass")
    inflow = disk.inflow * factors[:, None]
    if by_ring and flow.lag:
        flow = flow._replace(lagging=np.zeros((len(remaining), len(flow.edges))))
        lagging_for_supply(flow, np.ascontiguousarray(inflow.T), flow.lagging)
        inflow = np.ascontiguousarray(np.maximum(inflow - np.diff(flow.lagging).T, 0.0))
    return disk._replace(inflow=inflow, flow=flow)


def _returned(response: Response, z: float, ages: Floats) -> Floats:
    returned = sum(weight * response.returned[node] for node, weight in neighbours(z, response.metallicities))
    return np.interp(ages, response.ages, returned)


def _law(law: StarFormation) -> Law:
    if law.law != "broken":
        slope = law.index if law.law == "schmidt" else 1.0
        return Law(np.zeros(0), np.array([slope]), np.ones(1), law.pivot * PC2, law.threshold * PC2)
    breaks, slopes = np.array(law.breaks) * PC2, np.array(law.slopes)
    jumps = (breaks / breaks[-1]) ** np.diff(slopes)
    return Law(breaks, slopes, np.append(np.cumprod(jumps[::-1])[::-1], 1.0), breaks[-1], law.threshold * PC2)


def _flow(fields: Fields, edges: Floats) -> Flow:
    flow, speed = fields.settings.flow, np.zeros((0, len(edges)))
    if flow.speed != 0:
        centres = np.broadcast_to(fields["flow.speed"].in_steps.T * KM_S, (len(fields.time) - 1, len(edges) - 1))
        padded = np.pad(centres, ((0, 0), (1, 1)), "reflect", reflect_type="odd")
        speed = np.ascontiguousarray(padded[:, 1:] + padded[:, :-1]) / 2
    outside = float(2.0 * np.pi * edges[-1] * flow.outer_density * PC2)
    return Flow(edges, speed, outside, 1.0 - flow.beta, np.zeros((0, len(edges))))


def _stellar_disks(profile: Profile, edges: Floats) -> tuple[Floats, Floats]:
    """The masses of the thin and the thick disk in each ring."""
    points, weights = gauss_points(edges)

    def shares(length: float) -> Floats:
        masses = (points * np.exp(-(points - points.min()) / length) * weights).sum(axis=1)
        return np.asarray(masses / masses.sum())

    thick = profile.stellar_mass * profile.thick_share
    return (profile.stellar_mass - thick) * shares(profile.scale_length), thick * shares(profile.thick_scale_length)


def _history(settings: DiskSettings, fields: Fields, thin: Floats, thick: Floats, remaining: Floats) -> Varying:
    """In Msun/pc²/Gyr, or for a formula of any size. Two infalls are in the ratio of the two disks."""
    history, time = settings.history, fields.time
    if history.shape not in FORMULAE:
        return fields["history.shape"]
    rate = np.zeros((len(thin), 1)) if history.shape == "constant" else 1.0 / fields["history.timescale"].in_steps
    if history.shape != "two-infall":
        return _modulated(history, time, _falling(time, rate, 0.0))
    weights = np.diff(time) * (remaining if settings.drive == "sfr" else 1.0)
    first, second = (
        _falling(time, np.array([[1.0 / history.thick_timescale]]), 0.0),
        _falling(time, rate, history.thin_start),
    )
    early, late = ((mass / (part.in_steps @ weights))[:, None] for mass, part in ((thick, first), (thin, second)))
    total = np.where((thin + thick > 0), thin + thick, 1.0)[:, None]
    return Varying(
        (early * first.at_edges + late * second.at_edges) / total,
        (early * first.in_steps + late * second.in_steps) / total,
    )


def _falling(time: Floats, rate: Floats, start: float) -> Varying:
    """exp(-rate (t - start)) from `start` on, with rate[ring, 1]."""
    since, rate = np.maximum(time - start, 0.0), np.maximum(rate, 1e-30)
    value = np.exp(-rate * since)
    return Varying(value * (time >= start), value[:, :-1] * -np.expm1(-rate * np.diff(since)) / rate / np.diff(time))


def _modulated(history: History, time: Floats, falling: Varying) -> Varying:
    """Johnson et al. (2021): inside-out is (1 - exp(-t/rise)) exp(-t/τ), and late-burst that times 1 + a Gaussian."""
    if history.shape not in ("inside-out", "late-burst"):
        return falling

    def factor(t: Floats) -> Floats:
        burst = history.burst_height * np.exp(-0.5 * ((t - history.burst_time) / history.burst_width) ** 2)
        return np.asarray(-np.expm1(-t / history.rise_time) * (1.0 + burst * (history.shape == "late-burst")))

    points, weights = gauss_points(time)
    mean = (factor(points) * weights).sum(axis=1) / np.diff(time)
    return Varying(falling.at_edges * factor(time), falling.in_steps * mean)
