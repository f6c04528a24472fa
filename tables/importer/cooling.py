"""Cooling tables: the paper's, its non-negative refit, and those of Sutherland & Dopita (1993)."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.cooling.regression import COOLANTS, LOG_T, NODES, non_negative_refit, to_coefficients
from gce.errors import InputError
from gce.inputs.cooling_tables import cooling_columns
from gce.models.model_mixtures import model_mixtures
from gce.species import ALPHA, FE, METALS, N_SPECIES, H

from .archives import Archive
from .solar import ANDERS_GREVESSE

PAPER = "martinez-serrano-2008.tex"
_PAPER_REFERENCE = "Martínez-Serrano, Serna, Domínguez-Tenreiro & Mollá 2008, MNRAS 388, 39"
_SD93 = "Sutherland & Dopita 1993, ApJS 88, 253"
_FOLDER = "pydl/pydlutils/data/cooling"
# By file: [Fe/H], and the α elements' excess in dex, which the height of the oxygen peak confirms.
_MIXTURES = {
    "mzero": (-np.inf, 0.0), "m-30": (-3.0, 0.5), "m-20": (-2.0, 0.5), "m-15": (-1.5, 0.5), "m-10": (-1.0, 0.5),
    "m-05": (-0.5, 0.25), "m-00": (0.0, 0.0), "m+05": (0.5, 0.0),
}  # fmt: skip
_PHOTOSPHERIC_IRON = 10 ** (7.67 - 7.51)
_HYDROGEN_ATOM = 1.6735  # in 1e-24 g


def tables(folder: Path, pydl: Archive) -> Iterator[tuple[str, Table]]:
    if not (folder / PAPER).is_file():
        raise InputError("missing; it is the paper's LaTeX source", where=str(folder / PAPER))
    lines = (folder / PAPER).read_text().splitlines()
    rows = np.array([line.rstrip("\\ ").split("&") for line in lines if re.match(r"\d\.\d &", line)], dtype=float)
    table_1, table_2 = rows[: len(LOG_T), 1:], rows[len(LOG_T) :, 1:]
    # Table 1 has O before N.
    printed = np.array([to_coefficients(row[[0, 2, 1, 3, 4, 5, 6, 7, 8]], COOLANTS) for row in table_1])
    refit = _rounded(non_negative_refit(printed, model_mixtures(), _photospheric_sun()))
    for name, coefficients, floor, note in (
        (
            "zeta",
            printed,
            0.25 * (LOG_T >= 4.3),
            "From log T = 4.3 up, ζ is floored at a quarter of its value for solar ratios.",
        ),
        (
            "zeta-refit",
            refit,
            0.0 * LOG_T,
            "Each row of Table 1 is replaced by a non-negative fit to it over gce's zone models, "
            "exact for the solar gas of Sutherland & Dopita.",
        ),
    ):
        table = cooling_columns(LOG_T, coefficients, table_1[:, 9], table_1[:, 10], floor, NODES, table_2)
        table.meta.update(reference=_PAPER_REFERENCE, source="Tables 1 and 2", corrections=[note])
        yield f"cooling/{name}", table

    curves = {
        name: np.array([row for row in pydl.rows(f"{_FOLDER}/{name}.cie") if row[0][0].isdigit()], dtype=float)
        for name in _MIXTURES
    }
    log_t, meta = curves["mzero"][:, 0], {"reference": _SD93, "source": pydl.credit(_FOLDER)}
    yield "cooling/ionisation", Table({"log_T": log_t, "electrons": curves["mzero"][:, 1]}, meta=meta)
    log_rates = {name: curve[:, 4] - 2 * np.log10(curve[:, 9] * 1e-24) for name, curve in curves.items()}
    richest, solar = log_rates["m+05"], log_rates["m-00"]
    log_rates["m+05"] = np.concatenate([solar[:2] + richest[0] - solar[2], richest])
    nodes = [_metallicity(*_MIXTURES[name], density=curve[0, 9]) for name, curve in curves.items()]
    coefficients, zeros = np.zeros((len(log_t), N_SPECIES)), np.zeros(len(log_t))
    coefficients[:, METALS] = 1.0
    table = cooling_columns(
        log_t,
        coefficients,
        zeros,
        zeros + 1,
        zeros,
        np.array(nodes),
        np.column_stack(list(log_rates.values())).round(3),
    )
    corrections = [
        "Rates are per ρ², and ζ is Z. Each table's Z follows from its [Fe/H], its density, and α elements that are "
        "0.5 dex above solar ratios up to [Fe/H] = -1 and 0.25 dex at -0.5.",
        "The richest table starts at log T = 4.1; below that it keeps its distance from the solar one.",
    ]
    table.meta.update(meta, corrections=corrections)
    yield "cooling/ztot", table


def _photospheric_sun() -> Floats:
    sun = ANDERS_GREVESSE.fractions.copy()
    sun[FE] *= _PHOTOSPHERIC_IRON
    return sun


def _metallicity(fe_h: float, alpha: float, density: float) -> float:
    ratios = _photospheric_sun() / ANDERS_GREVESSE.fractions[H]
    ratios[list(ALPHA)] *= 10**alpha
    return float(f"{ratios[METALS].sum() * 10**fe_h * _HYDROGEN_ATOM / density:.3g}")


def _rounded(values: Floats) -> Floats:
    return np.reshape([float(f"{value:.4g}") for value in values.ravel()], values.shape)
