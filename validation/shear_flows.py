"""Two flows that plain SPH gets wrong: the Gresho vortex and the Kelvin-Helmholtz instability, in thin slabs."""

from typing import Any

import numpy as np
from scipy import fft

from gce.arrays import Floats
from gce.cosmo.snapshot import Snapshot
from validation.experiments import close_packed, gas_at, static

_DEPTH = 4  # cells
_LAYER, _PRESSURE, _SEED, _WAVE = 0.025, 2.5, 0.01, 4 * np.pi


def vortex_speed(radius: Floats) -> Floats:
    return np.interp(radius, [0.0, 0.2, 0.4], [0.0, 1.0, 0.0])


def vortex(n: int, time: float = 1.0, **settings: Any) -> Snapshot:
    """A steady vortex in which pressure balances rotation (Gresho & Chan 1990), at unit density."""
    position = close_packed(n, n, _DEPTH) / n
    x, y = (position[:, :2] - 0.5).T
    radius, grid = np.hypot(x, y), np.linspace(1e-9, 0.4, 4001)
    pressure = 5 + np.interp(radius, grid, np.cumsum(vortex_speed(grid) ** 2 / grid) * (grid[1] - grid[0]))
    velocity = np.column_stack([-y, x, 0 * x]) * (vortex_speed(radius) / radius)[:, None]
    initial = gas_at(position, n**-3.0 / 4, 1.5 * pressure, np.array([1, 1, _DEPTH / n]), velocity)
    return static(initial, [time], **settings)[1][0]


def rotation_of(snapshot: Snapshot) -> tuple[Floats, Floats]:
    """Each particle's radius and speed around the vortex."""
    x, y = (snapshot.position[:, :2] - 0.5).T
    radius = np.hypot(x, y)
    return radius, (x * snapshot.velocity[:, 1] - y * snapshot.velocity[:, 0]) / radius


def _in_stream(y: Floats) -> Floats:
    """From 0 outside the dense stream to 1 inside it."""
    depth = 0.25 - np.abs(y - 0.5)
    return np.asarray(0.5 + 0.5 * np.sign(depth) * -np.expm1(-np.abs(depth) / _LAYER))


def shear_layers(n: int, times: list[float], **settings: Any) -> list[Snapshot]:
    """One wavelength of the smooth test of McNally, Lyra & Passy (2012): densities 1 and 2, at speeds ±0.5."""
    position, grid = close_packed(n // 2, n, _DEPTH) / n, np.linspace(0, 1, 20_001)
    column = np.cumsum(1 + _in_stream(grid))
    position[:, 1] = np.interp(position[:, 1], (column - column[0]) / (column[-1] - column[0]), grid)
    inside = _in_stream(position[:, 1])
    velocity = np.column_stack([0.5 - inside, _SEED * np.sin(_WAVE * position[:, 0]), 0 * inside])
    initial = gas_at(
        position, 1.5 * n**-3.0 / 4, 1.5 * _PRESSURE / (1 + inside), np.array([0.5, 1, _DEPTH / n]), velocity
    )
    return static(initial, times, **settings)[1]


def mode_amplitude(x: Floats, y: Floats, across: Floats, volumes: Floats | float = 1.0) -> float:
    """Of the seeded wave in the velocity `across` the layers, weighted toward them as McNally et al. do."""
    weights = volumes * np.exp(-_WAVE * np.abs(np.abs(y - 0.5) - 0.25))
    return float(2 * np.abs(np.sum(weights * across * np.exp(1j * _WAVE * x))) / weights.sum())


def spectral_layers(times: list[float], n: int = 128) -> tuple[Floats, Floats]:
    """The same flow by a Fourier method: the mode's amplitude at each time, and the last density as [x, y]."""
    x, y = np.meshgrid((np.arange(n // 2) + 0.5) / n, (np.arange(n) + 0.5) / n, indexing="ij")
    k_x, k_y = 2 * np.pi * fft.fftfreq(n // 2, 1 / n)[:, None], 2 * np.pi * fft.rfftfreq(n, 1 / n)
    smoothing = np.exp(-36 * (np.hypot(k_x, k_y) / (np.pi * n)) ** 36)
    inside = _in_stream(y)
    state = np.array([1 + inside, 0.5 - inside, _SEED * np.sin(_WAVE * x), 0 * x + _PRESSURE])

    def change(fields: Floats) -> Floats:
        (density, u, v, pressure), modes = fields, fft.rfft2(fields)
        along, across = fft.irfft2(1j * k_x * modes), fft.irfft2(1j * k_y * modes)
        spreading = along[1] + across[2]
        sources = density * spreading, along[3] / density, across[3] / density, 5 / 3 * pressure * spreading
        return np.asarray(-u * along - v * across - np.array(sources))

    amplitudes = []
    for span in np.diff([0.0, *times]):
        steps = int(np.ceil(span * 8 * n))
        for _ in range(steps):
            stage = state
            for order in (4, 3, 2, 1):
                stage = state + span / steps / order * change(stage)
            state = fft.irfft2(smoothing * fft.rfft2(stage))
        amplitudes.append(mode_amplitude(x, y, state[2]))
    return np.array(amplitudes), state[0]
