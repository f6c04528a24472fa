"""Mn, Sr and Ba against VICE, on the same yield tables, IMF, lifetimes and galaxy.

VICE takes net yields as functions, which are interpolated and integrated here straight from the tables. Its
metallicity is the sum of its elements, so its oxygen stands for all the other metals.
"""

import tempfile
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from astropy.table import Table

import gce
from gce.arrays import Floats
from gce.inputs.yields import load_table
from gce.species import METALS
from gce.stars.yields import StellarModels
from validation.report import Report

_TABLES = {"agb": "fruity", "snii": "lc18-v150", "snia": "n100"}
_ELEMENTS, _CARRIER = ("Mn", "Sr", "Ba"), "O"
_TIME, _STEP, _SNIA_PER_MSUN = 10.0, 0.005, 1e-3
_MASSES = np.geomspace(0.08, 100, 20_001)


def check(report: Report) -> None:
    if not find_spec("vice"):
        report.skip("The comparison with VICE", "VICE 1.3.1")
        return
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        expected = _by_vice(folder)
        same, delayed = (_errors(_by_gce(folder, at_once), expected) for at_once in (True, False))
    for name in _ELEMENTS:
        report.at_most(f"{name} against VICE on the same tables, after 300 Myr", same[name], 0.03, "dex")
    sizes = ", ".join(f"{name} {error:.3f}" for name, error in delayed.items())
    report.note("The same if massive stars live out their lives, which in VICE they do not", f"{sizes} dex")


def _by_gce(folder: str, massive_stars_at_once: bool) -> Table:
    import vice

    masses = np.append(np.geomspace(0.5, 8, 150), np.geomspace(8.001, 80, 50))
    ages = np.array([vice.mlr.larson1974(mass, postMS=0.1) for mass in masses.tolist()])
    ages[150:] *= 0.01 if massive_stars_at_once else 1.0
    lifetimes = Path(folder, f"lifetimes-{massive_stars_at_once}.csv")
    np.savetxt(lifetimes, np.column_stack([masses, ages]), header="mass lifetime")
    return gce.one_zone(
        None, **{f"{channel}_yields": name for channel, name in _TABLES.items()}, method="continuous", time=_TIME,
        elements=_ELEMENTS, imf="kroupa", m_min=0.08, lifetimes=lifetimes, ejecta="net", dtd="power-law",
        snia_per_msun=_SNIA_PER_MSUN, eta=2.5, inflow={"amplitude": 9.0, "timescale": 6.0}, initial_gas={"mass": 6e9},
    ).history  # fmt: skip


def _errors(history: Table, expected: dict[str, Floats]) -> dict[str, float]:
    sun, later, errors = gce.solar_abundances("ag89"), expected["time"] >= 0.3, {}
    for name in _ELEMENTS:
        per_hydrogen = 10 ** history[f"{name}_H"] * sun.loc[name]["mass_fraction"] / sun.loc["H"]["mass_fraction"]
        own = np.interp(expected["time"][later], history["time"], per_hydrogen * history["X_H"])
        errors[name] = float(np.abs(np.log10(own / expected[name][later])).max())
    return errors


def _by_vice(folder: str) -> dict[str, Floats]:
    import vice

    agb, snii, snia = (load_table(name).channels[channel] for channel, name in _TABLES.items())
    names = [name.lower() for name in (*_ELEMENTS, _CARRIER)]
    # VICE counts its SN Ia over 15 Gyr, and gce over 13.8.
    supernovae = _SNIA_PER_MSUN * (0.15**-0.1 - 15**-0.1) / (0.15**-0.1 - 13.8**-0.1)
    for name in (*_ELEMENTS, _CARRIER):
        light = _of_agb_stars(agb, name)
        vice.yields.agb.settings[name.lower()] = light
        vice.yields.ccsne.settings[name.lower()] = _of_massive_stars(snii, name, light)
        vice.yields.sneia.settings[name.lower()] = _by_metallicity(snia.z, supernovae * _amounts(snia, name)[1])
    zone = vice.singlezone(
        name=f"{folder}/zone", elements=names, mode="ifr", func=lambda t: 9.0 * np.exp(-t / 6), Mg0=6e9, eta=2.5,
        tau_star=2.0, dt=_STEP, RIa="plaw", recycling="continuous", Z_solar=sum(vice.solar_z[name] for name in names),
    )  # fmt: skip
    history = zone.run(np.linspace(0, _TIME, 501), capture=True).history
    return {"time": np.array(history["time"])} | {name: np.array(history[f"z({name.lower()})"]) for name in _ELEMENTS}


def _amounts(models: StellarModels, name: str) -> tuple[Floats, Floats]:
    """The birth fraction and the ejected mass in each model."""
    if name == _CARRIER:
        return models.birth[:, METALS].sum(axis=1), models.ejecta[:, METALS].sum(axis=1)
    none = np.zeros(len(models.z))
    return models.minor_birth.get(name, none), models.minor_ejecta.get(name, none)


def _net(models: StellarModels, name: str) -> Floats:
    birth, ejecta = _amounts(models, name)
    return np.asarray(ejecta - birth * models.ejecta.sum(axis=1))


def _by_metallicity(nodes: Floats, values: Floats) -> Callable[[float], float]:
    return lambda z: float(np.interp(z, nodes, values))


def _of_agb_stars(models: StellarModels, name: str) -> Callable[[float, float], float]:
    """As a share of the initial mass: falling to 0 at the lightest remnant, and held beyond the heaviest star."""
    grid = np.unique(np.concatenate([models.mass, np.linspace(0.4, 8, 153)]))
    rows = []
    for table in map(models.at, models.metallicities):
        masses, net = np.append(table.remnant[0], table.mass), np.append(0.0, _net(table, name))
        rows.append(np.interp(grid, masses, net) / np.minimum(grid, masses[-1]))
    nodes, by_z = models.metallicities, np.array(rows)

    def share(mass: float, z: float) -> float:
        place = np.interp(z, nodes, np.arange(len(nodes)))
        low = min(int(place), len(nodes) - 2)
        return float(np.interp(mass, grid, (low + 1 - place) * by_z[low] + (place - low) * by_z[low + 1]))

    return share


def _of_massive_stars(
    models: StellarModels, name: str, light: Callable[[float, float], float]
) -> Callable[[float], float]:
    """Per Msun formed, for Kroupa's IMF."""
    number = np.where(_MASSES < 0.5, _MASSES**-1.3, 0.5 * _MASSES**-2.3)
    number /= np.trapezoid(_MASSES * number, _MASSES)
    totals = []
    for z in models.metallicities:
        table = models.at(z)
        net = np.interp(_MASSES, np.append(8.0, table.mass), np.append(8 * light(8.0, z), _net(table, name)), left=0)
        totals.append(np.trapezoid(net * number, _MASSES))
    return _by_metallicity(models.metallicities, np.array(totals))
