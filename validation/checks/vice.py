"""The open galaxy against VICE on the same set-up."""

import tempfile
import warnings
from importlib.util import find_spec
from typing import Any

import numpy as np

import gce
from validation.exact import ISOTOPE_YIELDS
from validation.report import Report

_TIME, _VICE_STEP = 10.0, 0.002


def check(report: Report) -> None:
    if not find_spec("vice"):
        report.skip("The comparison with VICE", "VICE 1.3.1")
        return
    import vice

    for element, prompt, delayed in (("o", 0.015, 0.0), ("fe", 0.0012, 0.0017)):
        vice.yields.ccsne.settings[element] = prompt
        vice.yields.sneia.settings[element] = delayed
        vice.yields.agb.settings[element] = lambda mass, z: 0.0
    cases: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
        "exponential inflow, exponential delay times": (
            {"mode": "ifr", "func": lambda t: 9.0 * np.exp(-t / 6), "Mg0": 6e9, "RIa": "exp"},
            {"inflow": {"amplitude": 9.0, "timescale": 6.0}, "initial_gas": {"mass": 6e9}, "dtd": "exponential"},
        ),
        "constant gas mass, power-law delay times": (
            {"mode": "gas", "func": lambda t: 6e9, "RIa": "plaw"},
            {"drive": "gas", "gas": {"amplitude": 6e9}, "dtd": "power-law"},
        ),
        "rising and falling star formation, stars that recycle as they die": (
            {"mode": "sfr", "func": lambda t: 5.0 * (1 + t) * np.exp(-t / 3), "RIa": "plaw", "recycling": "continuous"},
            {
                "drive": "sfr", "sfr": lambda t: 5.0 * (1 + t) * np.exp(-t / 3), "dtd": "power-law", "imf": "kroupa",
                "m_min": 0.08, "constant_yields": ISOTOPE_YIELDS | {"recycling": "continuous"},
            },
        ),
    }  # fmt: skip
    for name, (theirs, ours) in cases.items():
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            shared = {"elements": ["o", "fe"], "eta": 2.5, "tau_star": 2.0, "recycling": 0.4, "dt": _VICE_STEP}
            zone = vice.singlezone(name=f"{folder}/zone", **shared | theirs)
            output = zone.run(np.linspace(0, _TIME, 501), capture=True).history
            time, expected = (
                np.array(output["time"]),
                {key: np.array(output[f"z({key.lower()})"]) for key in ("O", "Fe")},
            )
        settings = {
            "yields": "constant",
            "constant_yields": ISOTOPE_YIELDS,
            "outflow": {"mass_loading": 2.5},
        } | ours
        history = gce.one_zone(None, method="continuous", time=_TIME, steps=1000, **settings).history
        later = (time >= 0.1) & (time <= _TIME)
        worst = max(
            np.abs(np.log10(np.interp(time[later], history["time"], history[f"X_{key}"]) / values[later])).max()
            for key, values in expected.items()
        )
        report.at_most(f"O and Fe after 100 Myr: {name}", worst, 0.02, "dex")
