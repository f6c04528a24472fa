"""Cooling tables, bundled or fitted, and the element-by-element rates that they are fitted to."""

import re
from functools import cache
from pathlib import Path

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.cooling.rates import LOG_T_MAX, LOG_T_MIN, CoolingTable
from gce.cooling.regression import COOLANTS, LOG_T, ElementRates, by_element, to_coefficients
from gce.cooling.thermal import free_particles
from gce.errors import InputError
from gce.inputs.nuclides import nuclide
from gce.inputs.solar import load_solar
from gce.io.ecsv import bundled, bundled_path
from gce.io.hdf5 import is_hdf5, opened
from gce.io.reader import read_sheet
from gce.io.sheet import by_aliases
from gce.settings.cooling_commands import COOLING_MODELS
from gce.species import HE, ISOTOPES, N_SPECIES, OTHER, H

_WITH_COEFFICIENTS = [HE, *COOLANTS, OTHER]
_COEFFICIENT_COLUMNS = [f"c_{'other' if species == OTHER else ISOTOPES[species][0]}" for species in _WITH_COEFFICIENTS]
_TABLE_COLUMNS = by_aliases(log_T="", zeta_0="", zeta_1="", floor="", **dict.fromkeys(_COEFFICIENT_COLUMNS, ""))
_RATE_COLUMNS = by_aliases(log_T="log10t", T="temperature", metal_free="primordial hhe")
_WIERSMA_NAMES = ("Carbon", "Nitrogen", "Oxygen", "Neon", "Magnesium", "Silicon", "Sulphur", "Calcium", "Iron")


def cooling_columns(
    log_t: Floats, coefficients: Floats, offset: Floats, scale: Floats, floor: Floats, nodes: Floats, log_rates: Floats
) -> Table:
    """The file form of a cooling table. `floor` is the least ζ, as a share of that of solar ratios; 0 is none."""
    columns = {"log_T": log_t, **dict(zip(_COEFFICIENT_COLUMNS, coefficients[:, _WITH_COEFFICIENTS].T, strict=True))}
    columns |= {"zeta_0": offset, "zeta_1": scale, "floor": floor}
    return Table(columns | {f"log_lambda_{node:.6g}": values for node, values in zip(nodes, log_rates.T, strict=True)})


def load_cooling(model: str) -> CoolingTable:
    return _bundled_cooling(model) if model in COOLING_MODELS else _read_cooling(Path(model))


@cache
def _bundled_cooling(model: str) -> CoolingTable:
    return _read_cooling(bundled_path(f"cooling/{model}"))


def _table_column(heading: str) -> str | None:
    node = re.fullmatch(r"log_lambda_(\d+(\.\d+)?(e-\d+)?)", heading.strip().lower())
    return f"node {float(node[1])!r}" if node else _TABLE_COLUMNS(heading)


def _read_cooling(path: Path) -> CoolingTable:
    sheet = read_sheet(path, _table_column, wanted="A cooling table has the columns that `gce cooling-fit` writes")
    log_t = sheet.numbers("log_T", "K")
    rows = sheet.increasing(log_t, "log_T")
    if len(rows) not in (46, 91) or not np.allclose(
        log_t[rows], np.linspace(LOG_T_MIN, LOG_T_MAX, len(rows)), atol=1e-4
    ):
        raise sheet.error(f"log_T must run from {LOG_T_MIN} to {LOG_T_MAX} by 0.1 or by 0.05")
    nodes = sorted(float(name[5:]) for name in sheet.columns if name.startswith("node "))
    if len(nodes) < 2 or nodes[0] != 0:
        raise sheet.error("needs a column log_lambda_0, and at least one more such as log_lambda_1")
    log_rates = np.column_stack([sheet.numbers(f"node {node!r}", log=True) for node in nodes])
    sheet.require(((log_rates > 10) & (log_rates < 40)).all(axis=1), "log Λ/ρ² in erg cm³/s/g² must be 10 to 40")
    sheet.require(sheet.numbers("zeta_1") > 0, "zeta_1 must be positive")
    values = np.column_stack([sheet.numbers(name) for name in _COEFFICIENT_COLUMNS])
    coefficients = np.array([to_coefficients(row, _WITH_COEFFICIENTS) for row in values])
    floor, offset, scale = (sheet.numbers(name)[rows] for name in ("floor", "zeta_0", "zeta_1"))
    return cooling_table(coefficients[rows], floor, offset, scale, np.array(nodes), 10.0 ** log_rates[rows])


def cooling_table(
    coefficients: Floats, floor: Floats, offset: Floats, scale: Floats, nodes: Floats, rates: Floats
) -> CoolingTable:
    sun = load_solar("ag89")
    solar_ratios = coefficients[:, HE + 1 :] @ sun.fractions[HE + 1 :] / sun.z
    particles = free_particles(np.asarray(bundled("cooling/ionisation")["electrons"]))
    arrays = coefficients, np.where(floor > 0, floor * solar_ratios, -np.inf), offset, scale, nodes, rates, particles
    return CoolingTable(*(np.array(array, dtype=float, order="C") for array in arrays))


def load_element_rates(path: Path, solar: str | None) -> ElementRates:
    """Net cooling Λ/n_H² in erg cm³/s: of H and He together, and of each metal at its solar abundance."""
    if is_hdf5(path):
        if solar:
            raise InputError("has no effect, since this file states its own abundances", "solar")
        return _wiersma(path)
    wanted = "The columns wanted are log_T or T, metal_free, C, N, O, Ne, Mg, Si, S, Ca and Fe"
    sheet = read_sheet(path, lambda heading: _RATE_COLUMNS(heading) or nuclide(heading), wanted=wanted)
    if solar is None:
        raise InputError("is required, to say at which abundances the table gives each element's rate", "solar")
    if "T" in sheet:
        sheet.require(sheet.numbers("T", "K") > 0, "T must be positive")
    log_t = np.log10(sheet.numbers("T", "K")) if "T" in sheet else sheet.numbers("log_T", "K")
    rows = sheet.increasing(log_t, "log_T")
    names = ["metal_free", *(ISOTOPES[species][0] for species in COOLANTS)]
    rates = np.column_stack([sheet.numbers(name, "erg cm3/s") for name in names])
    sheet.require((np.abs(rates) < 1e-15).all(axis=1), "rates are Λ/n_H² in erg cm³/s, not logarithms")
    sun = load_solar(solar).fractions
    atoms = by_element(sun[None], COOLANTS)[0] / [ISOTOPES[species][1] for species in COOLANTS] * 1.008 / sun[H]
    return _per_atom(path, log_t[rows], rates[rows, 0], np.zeros(len(rows)), rates[rows, 1:] / atoms)


def _wiersma(path: Path) -> ElementRates:
    with opened(path, "a collisional cooling table of Wiersma et al. 2009") as file:
        log_t = np.log10(file["Metal_free/Temperature_bins"][:].astype(float))
        helium = file["Metal_free/Helium_number_ratio_bins"][:].astype(float)
        per_helium, hydrogen = np.polyfit(helium, file["Metal_free/Net_Cooling"][:].astype(float), 1)
        rates = np.column_stack([file[f"{name}/Net_Cooling"][:].astype(float) for name in _WIERSMA_NAMES])
        return _per_atom(path, log_t, hydrogen, per_helium, rates / file["Header/Abundances/Solar_number_ratios"][2:])


def _per_atom(path: Path, log_t: Floats, hydrogen: Floats, helium: Floats, metals: Floats) -> ElementRates:
    if log_t[0] > LOG_T_MIN + 1e-4 or log_t[-1] < LOG_T_MAX - 1e-4:
        problem = f"covers log T = {log_t[0]:.3g} to {log_t[-1]:.3g}, but {LOG_T_MIN} to {LOG_T_MAX} is needed"
        raise InputError(problem, where=str(path))
    per_atom = np.zeros((len(log_t), N_SPECIES))
    per_atom[:] = [to_coefficients(row, [H, HE, *COOLANTS]) for row in np.column_stack([hydrogen, helium, metals])]
    return ElementRates(np.column_stack([np.interp(LOG_T, log_t, column) for column in per_atom.T]))
