"""Set-ups of the standard hydrodynamic tests, run as a user would: from a file, through `gce.simulate`.

Lengths, masses and velocities are GADGET's with h = 1. The tests use small versions of the same.
"""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

import gce
from gce.arrays import Floats
from gce.cosmo.snapshot import GAS, Snapshot
from gce.cosmo.units import GRAVITY, HUBBLE, TIME_GYR
from gce.inputs.solar import load_solar
from gce.io.gadget.reading import read_snapshot
from gce.io.gadget.writing import write_snapshot
from gce.presets import preset_for
from gce.species import PRIMORDIAL

ADIABATIC: dict[str, Any] = {"cooling": {"model": "none"}, "star_formation": {"enabled": False}}
STATIC: dict[str, Any] = ADIABATIC | {"expansion": False, "cosmology": {"h": 1.0}, "gravity": {"enabled": False}}
MODERN_SPH: dict[str, Any] = {"hydrodynamics": preset_for("galaxies", "cosmo")["hydrodynamics"]}
# The smallest run that uses every kernel.
TINY_BOX: dict[str, Any] = {
    "initial_conditions": {"box_size": 1.5, "n": 12},
    "star_formation": {"threshold": 1e-26},
    "output": {"redshifts": [4]},
}


def lattice(*counts: int) -> Floats:
    """Cell centres, in units of the spacing."""
    return np.indices(counts).reshape(3, -1).T + 0.5


def gas_at(
    position: Floats,
    mass: Floats | float,
    energy: Floats | float,
    box: Floats | None,
    velocity: Floats | None = None,
    time: float = 0.0,
) -> Snapshot:
    count = len(position)
    return Snapshot(
        time, box, np.full(count, GAS, np.int8), np.arange(count) + 1, np.full(count, mass), position,
        np.zeros((count, 3)) if velocity is None else velocity, np.full(count, energy), np.tile(PRIMORDIAL, (count, 1)),
        np.zeros(count),
    )  # fmt: skip


def opened(path: Path) -> Snapshot:
    """A snapshot, with its gas densities."""
    snapshot = read_snapshot(path, load_solar("ag89"))
    with h5py.File(path) as file:
        snapshot.gas_extras["Density"] = file["PartType0/Density"][:] if "PartType0" in file else np.zeros(0)
    return snapshot


def evolve(initial: Snapshot | None, **settings: Any) -> tuple[gce.Result, list[Snapshot]]:
    """The run and its snapshots."""
    with tempfile.TemporaryDirectory() as folder:
        if initial is not None:
            write_snapshot(replace(initial, expanding=settings.get("expansion", True)), Path(folder) / "initial.hdf5")
            settings["initial_conditions"] = {"file": Path(folder) / "initial.hdf5"}
        result = gce.simulate(out=Path(folder) / "run", plot=False, **settings)
        return result, [opened(path) for path in sorted(Path(folder).glob("run/snapshot_*.hdf5"))]


def static(initial: Snapshot, times: list[float], **settings: Any) -> tuple[gce.Result, list[Snapshot]]:
    return evolve(initial, **STATIC | {"output": {"times": [time * TIME_GYR for time in times]}} | settings)


def close_packed(*counts: int) -> Floats:
    """A face-centred cubic lattice, which unlike the simple one is stable under pressure."""
    basis = np.array([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]) / 2 - 0.25
    return np.reshape(lattice(*counts)[:, None] + basis, (-1, 3))


def sod(n: int, time: float = 0.2, **settings: Any) -> tuple[gce.Result, list[Snapshot]]:
    """A periodic tube of length 2: ρ = P = 1 for x < 1, in n cells, and ρ = 0.125, P = 0.1 beyond."""
    dense, thin = close_packed(n, 8, 8) / n, close_packed(n // 2, 4, 4) * 2 / n + [1, 0, 0]
    energy = np.repeat([1.5, 1.2], [len(dense), len(thin)])
    return static(
        gas_at(np.vstack([dense, thin]), n**-3.0 / 4, energy, np.array([2, 8 / n, 8 / n])), [time], **settings
    )


def sedov(n: int, time: float = 0.06, **settings: Any) -> tuple[gce.Result, list[Snapshot]]:
    return static(sedov_start(n), [time], **settings)


def sedov_start(n: int) -> Snapshot:
    """Unit energy in the central eight particles of a cold unit box of unit density."""
    position = lattice(n, n, n) / n
    hot = np.abs(position - 0.5).max(axis=1) < 1 / n
    return gas_at(position, n**-3.0, np.where(hot, n**3 / hot.sum(), 1e-5), np.ones(3))


def evrard(
    n: int, spin: float = 0.0, times: tuple[float, ...] = (0.0, 0.8, 3.0), **settings: Any
) -> tuple[gce.Result, list[Snapshot]]:
    """A sphere of G M = R = 1, ρ ∝ 1/r and u = 0.05 (Evrard 1988), in solid rotation at angular speed `spin`."""
    position = lattice(n, n, n) * 2 / n - 1
    radius = np.linalg.norm(position, axis=1)
    position = (position * np.sqrt(radius)[:, None])[radius < 1]
    initial = gas_at(position, 1 / GRAVITY / len(position), 0.05, None, np.cross([0, 0, spin], position))
    return static(initial, list(times), boundaries="open", gravity={"softening": 0.4 / n}, **settings)


def pancake_solution(q: Floats, a: float, box: float, crossing: float) -> tuple[Floats, Floats, Floats]:
    """Zel'dovich's exact plane wave for Ω_m = 1, before a = `crossing`: x, dx/dτ, and ρ over the mean."""
    k = 2 * np.pi / box
    shift = -a / crossing * np.sin(k * (q - box / 2)) / k
    return q + shift, HUBBLE * np.sqrt(a) * shift, 1 / (1 - a / crossing * np.cos(k * (q - box / 2)))


def pancake(
    n: int, box: float = 64_000.0, crossing: float = 0.5, end: float = 0.25, **settings: Any
) -> tuple[gce.Result, list[Snapshot]]:
    position, velocity, start = lattice(n, n, n) * box / n, np.zeros((n**3, 3)), 0.02
    position[:, 0], velocity[:, 0], density = pancake_solution(position[:, 0], start, box, crossing)
    mass = 3 * HUBBLE**2 / (8 * np.pi * GRAVITY) * (box / n) ** 3
    initial = gas_at(position, mass, density ** (2 / 3), np.full(3, box), velocity, start)
    cosmology = {"h": 0.5, "omega_m": 1.0, "omega_b": 1.0}
    # Softening over a spacing makes each sheet of the lattice act as a plane.
    gravity = {"softening": 0.5 * box / n, "mesh": max(2 * n, 32)}
    return evolve(
        initial, **ADIABATIC, cosmology=cosmology, gravity=gravity, output={"redshifts": [1 / end - 1]}, **settings
    )
