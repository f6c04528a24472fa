"""How far a model's gas lies from the Sun and from the bundled stars, in dex."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from gce.analysis.origins import SUN_AGE
from gce.arrays import Floats
from gce.io.ecsv import bundled
from gce.nuclides import STABLE

_NAMES = list(STABLE)
LIGHT, HEAVY = (_NAMES[_NAMES.index(first) : _NAMES.index(last) + 1] for first, last in (("C", "Zn"), ("Sr", "Pb")))
ALPHA = ("O", "Mg", "Si", "Ca", "Ti")
SUN_LIMITS = dict.fromkeys(LIGHT, 0.1) | dict.fromkeys(HEAVY, 0.2)
TREND_LIMIT, PLATEAU_LIMIT = 0.08, 0.1
NITROGEN_PLATEAU, NITROGEN_LIMIT, NITROGEN_AT = -1.5, 0.2, 7.5  # log(N/O), and the 12 + log(O/H) at which it holds

_FITTED_SAMPLES = ("bensby14", "battistini15", "battistini16", "ramirez13", "frebel10")
_DISK_BINS, _HALO_BINS, _FEWEST_STARS = (-1.0, -0.8, -0.6, -0.4, -0.2, 0.0), (-3.0, -1.5), 5
Gas = Mapping[str, Floats]  # `time`, and [X/H] as X_H


@cache
def _medians(element: str, edges: tuple[float, ...]) -> Floats:
    """[Fe/H] and [X/Fe] in each bin that has enough stars."""
    samples = [bundled(f"observations/{name}") for name in _FITTED_SAMPLES]
    pairs = [
        np.array([stars["Fe_H"], stars[f"{element}_Fe"]]) for stars in samples if f"{element}_Fe" in stars.colnames
    ]
    stars = np.hstack([np.empty((2, 0)), *pairs])
    stars = stars[:, np.isfinite(stars).all(axis=0)]
    bins = [stars[:, np.digitize(stars[0], edges) == k] for k in range(1, len(edges))]
    return np.reshape([np.median(inside, axis=1) for inside in bins if inside.shape[1] >= _FEWEST_STARS], (-1, 2)).T


def _on_track(x: Floats, along: Floats, values: Floats) -> Floats:
    """Where the gas first reaches each x."""
    rising = np.isfinite(along) & (along >= np.fmax.accumulate(along))
    return np.interp(x, along[rising], values[rising])


def _off_stars(gas: Gas, element: str, edges: tuple[float, ...]) -> Floats:
    iron, ratio = _medians(element, edges)
    with np.errstate(invalid="ignore"):
        return np.asarray(_on_track(iron, gas["Fe_H"], gas[f"{element}_H"] - gas["Fe_H"]) - ratio)


def off_the_sun(gas: Gas, element: str) -> float:
    return float(np.interp(gas["time"][-1] - SUN_AGE, gas["time"], gas[f"{element}_H"]))


def off_the_trend(gas: Gas, element: str) -> Floats:
    """From the stars' median [X/Fe], in bins of 0.2 dex over -1 < [Fe/H] < 0."""
    return _off_stars(gas, element, _DISK_BINS)


def off_the_plateau(gas: Gas, element: str) -> float:
    """From the stars' median [X/Fe] over -3 < [Fe/H] < -1.5."""
    return float(_off_stars(gas, element, _HALO_BINS)[0])


def nitrogen(gas: Gas, sun: Mapping[str, float]) -> float:
    """log(N/O) at 12 + log(O/H) = 7.5, given the Sun's log ε."""
    with np.errstate(invalid="ignore"):
        ratio = gas["N_H"] - gas["O_H"] + sun["N"] - sun["O"]
    return float(_on_track(np.array(NITROGEN_AT), gas["O_H"] + sun["O"], ratio))


def with_trends() -> list[str]:
    return [name for name in _NAMES if _medians(name, _DISK_BINS).size]


def _twins() -> dict[str, Floats]:
    twins = bundled("observations/bedell18")
    names = [name for name in twins.colnames if name.endswith("_Fe") and not name.startswith("e_")]
    return {name.removesuffix("_Fe"): np.asarray(twins[name]) for name in names}


def scatter_of_twins() -> dict[str, float]:
    return {name: float(np.nanstd(ratios)) for name, ratios in _twins().items()}


def off_the_twins(gas: Gas) -> dict[str, float]:
    """By element, the rms from the solar twins' [X/Fe], with each star set beside the gas of its time of birth."""
    births, offsets = gas["time"][-1] - np.asarray(bundled("observations/bedell18")["age"]), {}
    for name, ratios in _twins().items():
        with np.errstate(invalid="ignore"):
            model = np.interp(births, gas["time"], gas[f"{name}_H"] - gas["Fe_H"])
        offsets[name] = rms((model - ratios)[np.isfinite(ratios + births)])
    return offsets


def rms(offsets: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(offsets))))
