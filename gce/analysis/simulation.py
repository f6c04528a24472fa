"""What a simulation's state is saved as: snapshots, its history, and the maps behind its figures."""

import numpy as np
from astropy.table import Table

from gce.analysis.periodic import offsets
from gce.analysis.projection import PIXELS, adaptive_sizes, projected
from gce.analysis.zones import abundance_columns, compositions, gas_fraction
from gce.arrays import Floats
from gce.constants import GYR
from gce.cooling.arrays import ionisation_fields, temperatures
from gce.cosmo.ledger import entry_names
from gce.cosmo.physics.star_formation import find_rates, recipe_of
from gce.cosmo.snapshot import DARK, GAS, STAR, Snapshot
from gce.cosmo.softening import fine_mass
from gce.cosmo.state import WIND, State
from gce.cosmo.step import Physics, moment_at
from gce.cosmo.units import DENSITY_CGS, ENERGY_CGS, MASS_MSUN, TIME_GYR
from gce.machine.ranks import Ranks
from gce.species import metallicity
from gce.stars.solar import SolarScale

_PHASE_BIN = 0.05  # dex
_SAMPLE = 100_000  # of the particles on several ranks, that decide what a map shows


def snapshot_of(state: State, physics: Physics) -> Snapshot:
    background, bodies, baryons = physics.background, state.bodies, state.baryons
    a, per_gyr = background.scale(state.moment), background.h / TIME_GYR
    energy = baryons.entropy * state.gas.energy_per_entropy / a**2
    if physics.ultraviolet:
        density = state.gas.density * DENSITY_CGS * background.h**2 / a**3
        light = physics.ultraviolet.irradiation(a)
        thermal = ionisation_fields(light, baryons.composition, energy * ENERGY_CGS, density)
    else:
        thermal = {"Temperature": (found := np.empty(len(energy)))}
        temperatures(physics.table, baryons.composition, np.arange(len(energy)), energy * ENERGY_CGS, found)
    baryonic, whole = state.ranks.sum([bodies.mass[: state.baryon_count].sum(), bodies.mass.sum()])
    omega_m = background.omega_m * background.expanding
    header: dict[str, float | str] = {
        "HubbleParam": background.h,
        "Omega0": omega_m,
        "OmegaLambda": (1 - omega_m) * background.expanding,
        "OmegaBaryon": omega_m * baryonic / whole,
        "Softening": physics.softenings.at(a).baryons if physics.law else 0.0,
    }
    kind = np.where(bodies.kind == WIND, np.int8(GAS), bodies.kind)
    return Snapshot(
        time=a if background.expanding else state.moment * per_gyr,
        box=state.box, kind=kind, ids=bodies.ids, mass=bodies.mass, position=bodies.position,
        velocity=bodies.velocity, energy=energy, composition=baryons.composition,
        birth=background.scale_at(baryons.birth) if background.expanding else baryons.birth * per_gyr,
        expanding=background.expanding, header=header, ranks=state.ranks,
        gas_extras={"Density": state.gas.density, "SmoothingLength": state.gas.smoothing, **thermal}
        | _feedback_extras(state, physics),
    )  # fmt: skip


def _feedback_extras(state: State, physics: Physics) -> dict[str, Floats]:
    """Star formation in Msun/yr, and the Gyr for which winds have flown, where the run has them."""
    background, count = physics.background, state.baryon_count
    extras: dict[str, Floats] = {}
    now = moment_at(physics, background.scale(state.moment), float(background.time(state.moment)))
    if physics.formation.enabled:
        find_rates(state.bodies, state.baryons, state.gas, recipe_of(physics), now, rates := np.empty(count))
        extras["StarFormationRate"] = rates * state.bodies.mass[:count] * (MASS_MSUN / background.h * GYR / 1e9)
    if physics.winds:
        flown = np.maximum(now.time - state.baryons.birth, 1e-9)  # zero is for gas that is no wind
        extras["WindAge"] = np.where(state.bodies.kind[:count] == WIND, flown, 0.0)
    return extras


def history(state: State, h: float, solar: SolarScale) -> Table:
    log = {name: np.array([row[name] for row in state.history]) for name in state.history[0]}
    msun = MASS_MSUN / h
    gas = compositions(
        np.column_stack([log[f"gas_{name}"] for name in entry_names(solar.passengers)]), solar.mixture(0.0)
    )
    columns = {
        "time": log["time"],
        "redshift": 1 / log["a"] - 1,
        "gas_fraction": gas_fraction(log["gas_mass"], log["stellar_mass"]),
    }
    columns |= abundance_columns(gas, solar) | {name: log[name] * msun for name in ("gas_mass", "stellar_mass")}
    columns["sfr"] = np.append(0.0, np.diff(log["formed"]) * msun / np.diff(log["time"]) / 1e9)
    energies = {f"{name}_energy": log[name] * msun for name in ("kinetic", "thermal", "potential")}
    columns |= energies | {name: log[name] for name in ("energy_error", "mass_error")}
    columns |= {name: log[name].astype(np.int64) for name in ("substeps", "updates")}
    units = {"time": "Gyr", "gas_mass": "Msun", "stellar_mass": "Msun", "sfr": "Msun/yr"}
    return Table(columns, units=units | dict.fromkeys(energies, "Msun km2/s2"))


def timings(seconds: dict[str, float]) -> Table:
    phases = sorted(seconds, key=lambda phase: -seconds[phase])
    values = np.array([seconds[phase] for phase in phases])
    return Table(
        {"phase": phases, "seconds": values.round(3), "share": (values / values.sum()).round(4)}, units={"seconds": "s"}
    )


def maps(snapshot: Snapshot) -> Table:
    """Physical surface densities along z, in log10 Msun/pc², a row a pixel."""
    (positions, low, high, periodic), h = _view(snapshot), float(snapshot.header["HubbleParam"])
    pixel = (high - low) / PIXELS
    a = snapshot.scale
    to_density = MASS_MSUN / h / (pixel.prod() * (1e3 * a / h) ** 2)

    def layer(rows: np.ndarray, weights: Floats, sizes: Floats) -> Floats:
        image = snapshot.ranks.sum(projected(positions[rows, :2], weights, sizes, low, high, periodic))
        with np.errstate(divide="ignore"):
            return np.log10(image.ravel() * to_density).round(3)

    gas, stars = (np.flatnonzero(snapshot.kind == kind) for kind in (GAS, STAR))
    dark = np.arange(snapshot.baryons, len(positions))
    dark_sizes = adaptive_sizes(positions[dark], snapshot.mass[dark], snapshot.box)
    gas_sizes = snapshot.gas_extras["SmoothingLength"][gas]
    layers = {
        "dark_matter": layer(dark, snapshot.mass[dark], dark_sizes),
        "gas": layer(gas, snapshot.mass[gas], gas_sizes),
        "stars": layer(stars, snapshot.mass[stars], np.full(len(stars), 2.5 * pixel.mean())),
        "metals": layer(gas, snapshot.mass[gas] * metallicity(snapshot.composition[gas]), gas_sizes),
    }
    return Table(layers, meta={"pixels": PIXELS, "extent_kpc_h": np.column_stack([low, high]).ravel().tolist()})


def _view(snapshot: Snapshot) -> tuple[Floats, Floats, Floats, bool]:
    """Positions, the corners of the map, and whether it is the whole periodic box."""
    positions, box, first, ranks = snapshot.wrapped(), snapshot.box, snapshot.baryons, snapshot.ranks
    if box is None:  # around the baryons, if there are any, since a halo would dwarf them
        return positions, *_central_square(positions[: first if ranks.any(first) else None, :2], ranks), False
    if snapshot.expanding and fine_mass(snapshot.kind[first:], snapshot.mass[first:], ranks):
        fine = snapshot.kind == DARK
        centre = np.angle(ranks.sum(np.exp(2j * np.pi * positions[fine] / box).sum(axis=0))) / (2 * np.pi) % 1 * box
        around = centre + offsets(positions, centre, box)
        low, high = _central_square(around[fine, :2], ranks)
        if (high - low < box[:2]).all():
            return around, low, high, False
    return positions, np.zeros(2), box[:2], True


def _central_square(points: Floats, ranks: Ranks) -> tuple[Floats, Floats]:
    if ranks.count > 1:
        points = np.concatenate(ranks.collected(points[:: 1 + ranks.sum(len(points)) // _SAMPLE]))
    centre = np.median(points, axis=0)
    half = 1.2 * np.percentile(np.abs(points - centre).max(axis=1), 90) or 1.0
    return centre - half, centre + half


def phases(snapshot: Snapshot) -> Table:
    """The share of the gas in each occupied bin of physical density (g/cm³) and temperature. Winds have neither."""
    gas, h = np.flatnonzero(snapshot.kind == GAS), float(snapshot.header["HubbleParam"])
    if "WindAge" in snapshot.gas_extras:
        gas = gas[snapshot.gas_extras["WindAge"][gas] == 0]
    a = snapshot.scale
    values = snapshot.gas_extras["Density"][gas] * DENSITY_CGS * h**2 / a**3, snapshot.gas_extras["Temperature"][gas]
    own = _merged(np.rint(np.log10(np.column_stack(values)) / _PHASE_BIN), snapshot.mass[gas])
    bins, masses = _merged(*map(np.concatenate, zip(*snapshot.ranks.collected(own), strict=True)))
    centres, shares = (bins * _PHASE_BIN).round(3), masses / masses.sum()
    return Table({"log_density": centres[:, 0], "log_T": centres[:, 1], "share": shares}, meta={"bin": _PHASE_BIN})


def _merged(bins: Floats, masses: Floats) -> tuple[Floats, Floats]:
    distinct, which = np.unique(bins, axis=0, return_inverse=True)
    return distinct, np.bincount(which.ravel(), masses).astype(float)
