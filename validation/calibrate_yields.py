"""Calibrate the yield set `milky-way` on the Sun and the bundled stars, and write its two files.

1. The outflow of the solar neighbourhood, the number of SN Ia and the yield of Eu are fitted to O, Fe and Eu.
2. From Ga on, the r-process is what the Sun has beyond the model's s-process.
3. An element that misses a target gets the fewest factors that bring it in, on any source but the r-process.

The steps depend on each other a little, so they are repeated. The solar twins are never used.
"""

import itertools
import warnings
from typing import Any

import click
import numpy as np
from astropy.table import Table
from scipy.optimize import least_squares, minimize

import gce
from gce.arrays import Floats
from gce.inputs.events import load_r_pattern
from gce.io.atomic import write_text
from gce.io.ecsv import BUNDLED, write_ecsv
from gce.io.toml import toml_value
from gce.nuclides import IN_SPECIES, STABLE
from gce.version import FORMAT_VERSION
from validation import sky

_CHOSEN = {
    "agb_yields": "fruity", "snii_yields": "lc18", "snia_yields": "n100", "snia_sub_yields": "gronow-m10-05",
    "snia_sub_share": 0.5,
}  # fmt: skip
_SET_UP = {"method": "continuous", "dtd": "power-law", "solar": "lodders20", "depletion_time": 0.8}
_NEUTRON_RICH = list(STABLE)[list(STABLE).index("Ga") :]
_JUDGED = [name for name in sky.SUN_LIMITS if name not in ("Fe", "Pb")]
_LEAST_RESIDUAL, _PROMPT_SHARE = 0.15, 0.8
_MARGIN = 0.9  # of a target, so that a change of steps does not tip an element over
_LARGEST_FACTOR, _ROUNDS = 10.0, 3
_SUN = {row["name"]: row["log_epsilon"] for row in gce.solar_abundances("lodders20")}
Gas = dict[str, Floats]


def gas_of(settings: dict[str, Any], elements: list[str]) -> Gas:
    history = gce.one_zone(None, **_SET_UP | settings, elements=elements).history
    return {name: np.asarray(history[name]) for name in history.colnames}


def misses(gas: Gas, element: str) -> Floats:
    """How far an element is from each of its targets, as a share of what that allows."""
    shares = [sky.off_the_sun(gas, element) / sky.SUN_LIMITS[element]]
    if element in sky.with_trends():
        shares.append(sky.rms(sky.off_the_trend(gas, element)) / sky.TREND_LIMIT)
    if element in sky.ALPHA:
        shares.append(sky.off_the_plateau(gas, element) / sky.PLATEAU_LIMIT)
    if element == "N":
        shares.append((sky.nitrogen(gas, _SUN) - sky.NITROGEN_PLATEAU) / sky.NITROGEN_LIMIT)
    return np.abs(shares)


def fit_galaxy(settings: dict[str, Any]) -> None:
    def apply(eta: float, snia: float, europium: float) -> None:
        settings.update(eta=eta, snia_per_msun=1e-3 * snia)
        # For about 0.007 supernovae a Msun, and 1.5e-6 Msun from a merger.
        prompt, delayed = 1e-10 * europium * _PROMPT_SHARE, 1e-10 * europium * (1 - _PROMPT_SHARE)
        settings["r_process"].update(prompt_europium=prompt / 0.007, mergers_per_msun=delayed / 1.5e-6)

    def offsets(values: Floats) -> Floats:
        apply(*values.tolist())
        gas = gas_of(settings, ["Eu"])
        in_sun = [3 * sky.off_the_sun(gas, name) for name in ("O", "Fe", "Eu")]
        return np.concatenate([in_sun, *(sky.off_the_trend(gas, name) for name in ("O", "Eu"))])

    apply(*least_squares(offsets, [0.5, 1.0, 3.0], bounds=(0.01, 9), diff_step=1e-3, xtol=1e-3).x.tolist())
    for section in (settings, settings["r_process"]):
        section.update({name: _rounded(value, 3) for name, value in section.items() if isinstance(value, float)})


def solar_residual(settings: dict[str, Any]) -> Table:
    """The Sun less the model without an r-process: by element, and shared among the isotopes that fall short."""
    isotopes = [isotope for name in _NEUTRON_RICH for isotope in STABLE[name]]
    gas = gas_of(settings | {"r_process": {}, "yield_scale": {"agb": {"Pb": lead_factor(settings)}}}, isotopes)
    sun = gce.solar_abundances("lodders20", isotopes=True)
    masses: dict[str, float] = {}
    for element in _NEUTRON_RICH:
        solar = np.array([sun.loc[name]["mass_fraction"] for name in STABLE[element]])
        lacking = solar * [1 - 10 ** sky.off_the_sun(gas, name) for name in STABLE[element]]
        shares = np.maximum(lacking, 1e-6 * solar)
        total = max(lacking.sum(), _LEAST_RESIDUAL * solar.sum())
        masses.update(zip(STABLE[element], total * shares / shares.sum(), strict=True))
    fractions = [_rounded(mass / sum(masses.values()), 4) for mass in masses.values()]
    meta = {
        "reference": "Lodders 2020, less the s-process of gce's solar neighbourhood",
        "source": "validation/calibrate_yields.py",
        "corrections": ["Calibrated. It includes the p-isotopes, and is at least 15% of each element in the Sun."],
    }
    return Table({"isotope": list(masses), "mass_fraction": fractions}, meta=meta)


def lead_factor(settings: dict[str, Any]) -> float:
    """AGB stars make the lead that Wu et al.'s mergers do not. As a residual, most of it would count as r-process."""
    sun = gce.solar_abundances("lodders20")
    by_mergers = sum(load_r_pattern("wu16")[name] for name in STABLE["Pb"]) * sun.loc["Eu"]["mass_fraction"]
    trials = (settings | {"r_process": {}, "yield_scale": {"agb": {"Pb": factor}}} for factor in (1.0, 2.0))
    one, two = (10 ** sky.off_the_sun(gas_of(trial, ["Pb"]), "Pb") for trial in trials)
    return _rounded(1 + (1 - by_mergers / sun.loc["Pb"]["mass_fraction"] - one) / (two - one), 2)


def fit_factors(settings: dict[str, Any]) -> None:
    """Each element is linear in its factors, so one run for each kind of factor tells what any would do."""
    gas, scale = gas_of(settings, _JUDGED), settings["yield_scale"]
    # Passengers change nothing else, so they can all be raised at once.
    groups = [[name] for name in _JUDGED if name in IN_SPECIES] + [[name for name in _JUDGED if name not in IN_SPECIES]]
    slopes: dict[str, dict[str, Floats]] = {name: {} for name in _JUDGED}
    for kind, group in itertools.product(scale, groups):
        raised = scale | {kind: scale[kind] | {name: scale[kind].get(name, 1.0) + 0.1 for name in group}}
        more = gas_of(settings | {"yield_scale": raised}, _JUDGED)
        for name in group:
            slopes[name][kind] = np.maximum(10 ** more[f"{name}_H"] - 10 ** gas[f"{name}_H"], 0) / 0.1
    for name in _JUDGED:
        present = {kind: scale[kind].pop(name, 1.0) for kind in scale}
        for kind, factor in _fewest_factors(gas, name, slopes[name], present).items():
            scale[kind][name] = factor


def _fewest_factors(gas: Gas, name: str, slopes: dict[str, Floats], present: dict[str, float]) -> dict[str, float]:
    def amount(factors: dict[str, float]) -> Floats:
        full = dict.fromkeys(slopes, 1.0) | factors
        poorer = (full["snii_metal_poor"] - present["snii_metal_poor"]) * full["snii"] / present["snii"]
        changes = {kind: full[kind] - present[kind] for kind in slopes} | {"snii_metal_poor": poorer}
        return np.maximum(10 ** gas[f"{name}_H"] + sum(changes[kind] * slopes[kind] for kind in slopes), 1e-30)

    def off(factors: dict[str, float]) -> Floats:
        return misses(gas | {f"{name}_H": np.log10(amount(factors))}, name)

    def best(kinds: tuple[str, ...]) -> dict[str, float]:
        def cost(logs: Floats) -> float:
            return float(np.sum(off(dict(zip(kinds, 10**logs, strict=True))) ** 8) ** 0.125 + 0.05 * logs @ logs)

        limit = np.log10(_LARGEST_FACTOR)
        found = minimize(cost, np.zeros(len(kinds)), bounds=[(-limit, limit)] * len(kinds)).x if kinds else []
        return {kind: _rounded(10**log, 2) for kind, log in zip(kinds, found, strict=True)}

    # A factor is for a source that already matters. Only the stars can tell the metal-poor one from the other.
    kinds = [kind for kind in slopes if (slopes[kind] / amount({}))[len(gas["time"]) // 20 :].max() > 0.1]
    kinds = [kind for kind in kinds if kind != "snii_metal_poor" or name in sky.with_trends()]
    if name == "O":  # its overall yield would only trade against the outflow
        kinds = ["snii_metal_poor"]
    for count in range(min(len(kinds), 3) + 1):
        trials = [best(chosen) for chosen in itertools.combinations(kinds, count)]
        if passing := [trial for trial in trials if off(trial).max() <= _MARGIN]:
            return min(passing, key=lambda trial: np.abs(np.log(list(trial.values()))).sum())
    return min(trials, key=lambda trial: off(trial).max())


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


@click.command(help=__doc__)
def calibrate() -> None:
    warnings.simplefilter("ignore", gce.GceWarning)
    pattern = BUNDLED / "r_process" / "solar-residual.ecsv"
    scale: dict[str, dict[str, float]] = {kind: {} for kind in ("agb", "snii", "snii_metal_poor", "snia")}
    settings: dict[str, Any] = _CHOSEN | {"r_process": {"pattern": "wu16"}, "yield_scale": scale}
    for _ in range(_ROUNDS):
        fit_galaxy(settings)
        scale["agb"]["Pb"] = lead_factor(settings)
        write_ecsv(solar_residual(settings), pattern)
        settings["r_process"]["pattern"] = str(pattern)  # as a user's file, which is read anew
        fit_factors(settings)

    eta, r_process = settings.pop("eta"), settings.pop("r_process") | {"pattern": pattern.stem}
    factors = {
        kind: {name: own[name] for name in STABLE if name in own} for kind, own in settings.pop("yield_scale").items()
    }
    lines = ["# Calibrated on the Sun and the bundled stars, by validation/calibrate_yields.py."]
    for heading, values in (
        ("", {"format_version": FORMAT_VERSION} | settings),
        ("r_process", r_process),
        ("yield_scale", factors),
    ):
        lines += [f"\n[{heading}]"] * bool(heading) + [
            f"{name} = {toml_value(value)}" for name, value in values.items()
        ]
    write_text(BUNDLED / "calibrated" / "milky-way.toml", "\n".join(lines) + "\n")
    click.echo(f"{sum(map(len, factors.values()))} factors. The preset solar-neighbourhood needs mass_loading = {eta}.")


if __name__ == "__main__":
    calibrate()
