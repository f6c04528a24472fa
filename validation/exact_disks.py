"""Disks whose answers are known. Each function returns how far gce is from that answer."""

from typing import Any

import numpy as np
from scipy.stats import kstest, norm

import gce
from gce.inputs.disk import KM_S
from validation.exact import ISOTOPE_YIELDS

_STEADY = {"trend": {"shape": "constant"}}
_STEADY_LAW = {"law": "depletion-time", "depletion_time": 2.0} | _STEADY
PLAIN: dict[str, Any] = {"yields": "constant", "elements": (), "star_formation": _STEADY_LAW, "inflow": {"z": 0.0}}
_INSTANT = PLAIN | {"constant_yields": ISOTOPE_YIELDS, "instantaneous": True}
ISOLATED: dict[str, dict[str, Any]] = {
    "inflow": {"star_formation": _STEADY_LAW, "yields": "paper", "elements": ()},
    "schmidt, with elements": {"star_formation": _STEADY_LAW | {"law": "schmidt", "index": 1.5}, "elements": "Mn,Ni"},
    "sfr": {"star_formation": _STEADY_LAW, "drive": "sfr", "elements": "Mg"},
}
EXCHANGES: dict[str, dict[str, Any]] = {
    "migration off both edges": {"rings": {"inner": 3, "outer": 12, "count": 9}, "migration": {"width": 6}},
    "fast inflow from beyond the edge": {"flow": {"speed": -20, "outer_density": 0.1}, "elements": "Mn,Ni"},
    "outflow": {"flow_speed": 5, "enhancement": 2},
    "converging flow": {"flow_speed": lambda radius, t: 30.0 * np.sign(9 - radius), "inflow": {"z": 0.002}},
    "lagging infall": {"beta": 0.7},
    "prescribed stars": {"preset": "johnson2021", "history": "constant", "beta": 0.8},
}


def against_one_zone(name: str) -> float:
    """The largest difference in dex, over four rings' abundances, gas and stars."""
    shared: dict[str, Any] = {
        "yields": "milky-way",
        "dtd": "power-law",
        "solar": "lodders20",
        "time": 13.2,
        "steps": 200,
    }
    shared |= ISOLATED[name]
    drive, worst = shared.get("drive", "inflow"), 0.0

    def rate(radius: float, t: float) -> float:
        return float(100 * np.exp(-radius / 4 - t / (6 + radius)))

    rings = gce.disk(
        **shared, history=rate, rings={"count": 4}, migration={"width": 0},
        inflow={"z": 0.001} | _STEADY, eta=lambda radius, t: 1 + radius / 8,
    ).rings  # fmt: skip
    for ring in rings:
        radius = float(ring["radius"])
        area = 2 * np.pi * radius * 5
        sections: dict[str, Any] = {"inflow": {"z": 0.001}, "sfr": {}}
        sections[drive]["shape"] = lambda t, radius=radius, area=area: rate(radius, t) * area * 1e-3
        zone = gce.one_zone(**shared, **sections, method="continuous", area=area, eta=1 + radius / 8).results
        gaps = [zone[name] - ring[name] for name in zone if name.endswith(("_H", "_Fe")) and name in ring.colnames]
        gaps += [
            np.log10(zone[f"{a}_mass"] / area / 1e6 / ring[f"sigma_{b}"])
            for a, b in (("gas", "gas"), ("stellar", "stars"))
        ]
        worst = max(worst, np.abs(gaps).max())
    return worst


def steady_inflow(rings: int, steps: int) -> tuple[float, float]:
    """Relative errors in RΣ ∝ exp[(1 - r) R/(|v| τ)] and Z = Z₀ + y (R₀ - R)/(|v| τ), at every ring."""
    law = _STEADY_LAW | {"depletion_time": 5.0}
    table = gce.disk(
        None, **_INSTANT | {"star_formation": law, "inflow": {"z": 0.002} | _STEADY}, time=30, steps=steps,
        stellar_mass=0,
        rings={"inner": 4, "outer": 16, "count": rings}, flow={"speed": -1, "outer_density": 10},
        outflow={"mass_loading": 0, "gradient": 0}, migration={"width": 0},
    ).rings  # fmt: skip
    radius = np.asarray(table["radius"])
    travel = (16 - radius) / (KM_S * 5.0)
    gas, z = 10 * 16 / radius * np.exp(-0.6 * travel), 0.002 + (0.015 + 0.0012 + 0.0017) * travel
    return np.abs(table["sigma_gas"] / gas - 1).max(), np.abs(table["Z"] / z - 1).max()


def lagging_speed(drive: str) -> float:
    """The relative error in v = -(1 - β) R Σ̇_in/Σ_gas, from 2 to 18 kpc."""
    history = "constant" if drive == "sfr" else lambda radius, t: 30 * np.exp(-radius / 6)
    rings = gce.disk(**PLAIN, drive=drive, history=history, beta=0.8, rings={"count": 40}, steps=1000).rings[4:-4]
    expected = -0.2 * rings["radius"] * rings["sigma_inflow"] / rings["sigma_gas"] / KM_S
    return float(np.abs(np.asarray(rings["flow_speed"]) / np.asarray(expected) - 1).max())


def gaussian_spread() -> tuple[float, float, float]:
    """A burst in the ring at 10.1 kpc, 8 Gyr on: the error of its profile over the peak, the mock's
    Kolmogorov-Smirnov distance, and the relative error of the σ with which its gas has come back."""
    law = _STEADY_LAW | {"depletion_time": lambda radius, t: 1e-3 if t < 0.01 else 1e6}
    result = gce.disk(
        None, **PLAIN | {"star_formation": law}, time=8.0, steps=400, mock=200_000, rings={"count": 100},
        stellar_mass=0, outflow={"mass_loading": 0, "gradient": 0},
        initial_gas={"density": lambda radius: 10.0 * (abs(radius - 10.1) < 0.05)}, migration={"width": 1.5},
    )  # fmt: skip
    radius, sigma = np.asarray(result.rings["radius"]), 1.5 * (10.1 / 8) ** 0.61
    masses, exact = np.asarray(result.rings["sigma_stars"]) * radius, np.diff(norm.cdf(np.arange(101) / 5, 10.1, sigma))
    mock = kstest(np.asarray(result.stars["radius"] - result.stars["birth_radius"]) / sigma, "norm").statistic
    earlier, later = (result.evolution[result.evolution["time"] == t] for t in result.history["time"][[32, -1]])
    returned, age = np.asarray(later["sigma_gas"] - earlier["sigma_gas"]) * radius, np.linspace(4, 8, 41)
    burst = np.interp(age, result.history["time"], result.history["gas_mass"])
    expected = np.average(sigma**2 * ((age[1:] + age[:-1]) / 16) ** 0.66, weights=np.diff(burst)) + 0.2**2 / 12
    spread = np.average((radius - 10.1) ** 2, weights=returned)
    return np.abs(masses / masses.sum() - exact).max() / exact.max(), mock, abs(np.sqrt(spread / expected) - 1)


def refinement(rings: int, steps: int, **settings: Any) -> float:
    """How far twice the rings and steps move today's gas abundances in any ring, in dex."""
    coarse, fine = (gce.disk(rings={"count": k * rings}, steps=k * steps, **settings).rings for k in (1, 2))
    mass = np.asarray(fine["sigma_gas"] * fine["radius"]).reshape(-1, 2)
    merged = {name: (mass * 10 ** np.reshape(fine[name], (-1, 2))).sum(axis=1) for name in ("O_H", "Fe_H")}
    with np.errstate(invalid="ignore"):
        return max(
            np.nanmax(np.abs(np.log10(total / mass.sum(axis=1)) - coarse[name])) for name, total in merged.items()
        )
