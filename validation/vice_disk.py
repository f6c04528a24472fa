"""One disk with Gaussian migration, set up alike in gce and in `vice.multizone`."""

import math
import tempfile
import time
import warnings
from statistics import NormalDist
from typing import Any

import numpy as np

from gce.arrays import Floats
from validation.exact import ISOTOPE_YIELDS

DURATION, OUTER = 13.2, 20.0
_GOLDEN = (math.sqrt(5) - 1) / 2


def _inflow(radius: float, t: float) -> float:
    """In Msun/pc²/Gyr."""
    return 150.0 * math.exp(-radius / 3.0 - t / (3.0 + 0.5 * radius))


def own_settings(rings: int, steps: int) -> dict[str, Any]:
    return {
        "yields": "constant", "constant_yields": ISOTOPE_YIELDS | {"recycling": "continuous"}, "elements": (),
        "imf": "kroupa", "m_min": 0.08, "time": DURATION, "steps": steps, "rings": {"count": rings, "outer": OUTER},
        "history": _inflow, "inflow": {"z": 0.0}, "outflow": {"mass_loading": 2.0, "gradient": 0.05, "offset": 0.0},
        "star_formation": {"law": "depletion-time", "depletion_time": 2.0, "trend": {"shape": "constant"}},
        "migration": {"width": 2.68},
    }  # fmt: skip


def run_vice(
    rings: int, steps: int, stars: int, elements: tuple[str, ...] = ("o", "fe")
) -> tuple[Floats, dict[str, Floats], float]:
    """The times; the gas's O and Fe by [ring, time]; and the CPU seconds of the run. `stars` is per ring and step."""
    import vice

    for element, prompt, delayed in (("o", 0.015, 0.0), ("fe", 0.0012, 0.0017)):
        vice.yields.ccsne.settings[element], vice.yields.sneia.settings[element] = prompt, delayed
        vice.yields.agb.settings[element] = "cristallo11"  # its net O and Fe are next to nothing, and it is quick
    width, step = OUTER / rings, DURATION / steps
    # Evenly spread deviations keep the noise of VICE's populations low.
    deviations = [NormalDist().inv_cdf((k + 0.5) * _GOLDEN % 1) for k in range(rings * (steps + 20) * stars)]
    x = np.linspace(0, 1, 1001)
    core = np.interp(x, x * x * (2 - x), x).tolist()  # gce's way with the stars that come near R = 0

    current, latest = -1, math.inf

    def zone_at(zone: int, born: float, now: float) -> int:
        # VICE asks for one population's whole path at a time, so a time that does not advance starts the next.
        nonlocal current, latest
        current, latest = current + (now <= latest), now
        if zone == rings or now <= born:
            return zone
        birth = (zone + 0.5) * width
        sigma = 2.68 * ((now - born) / 8) ** 0.33 * (birth / 8) ** 0.61
        radius = abs(birth + sigma * deviations[current % len(deviations)])
        if radius < sigma / 2:
            radius = sigma / 2 * core[int(2000 * radius / sigma)]
        # One more zone takes the stars that leave the disk.
        return min(int(radius / width), rings)

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        model = vice.multizone(name=f"{folder}/disk", n_zones=rings + 1, n_stars=stars)
        model.migration.stars = zone_at
        for index, zone in enumerate(model.zones):
            radius = (index + 0.5) * width
            zone.elements, zone.dt, zone.mode, zone.Mg0, zone.RIa = elements, step, "ifr", 0.0, "plaw"
            zone.eta, zone.tau_star = 2.0 * 10 ** (0.05 * (radius - 8)), 2.0
            zone.func = lambda t, radius=radius: _inflow(radius, t) * 2 * math.pi * radius * width * 1e-3
        began = time.process_time()
        model.run(np.linspace(0, DURATION, 67), overwrite=True, pickle=False)
        seconds = time.process_time() - began
        histories = [vice.history(f"{folder}/disk.vice/zone{index}") for index in range(rings)]
        gas = {name: np.array([one[f"z({name.lower()})"] for one in histories]) for name in ("O", "Fe")}
        times = np.array(histories[0]["time"])
    return times, gas, seconds
