"""A population of Z = 0.02 against starmatrix, which builds Q with the classical core formulae."""

from importlib.util import find_spec
from itertools import pairwise
from typing import Any

import numpy as np

import gce
from gce.inputs.yields import load_table
from gce.species import SPECIES
from validation.report import Report

# starmatrix's order of species.
_ROWS = ("H", "D", "He3", "He", "C12", "O", "N", "C13", "other", "Ne", "Mg", "Si", "S", "Ca", "Fe")
_HEAVY = ("Ne", "Mg", "Si", "S", "Ca", "Fe")
_CNO_COLUMNS = {"C12": ["C12"], "C13": ["C13", "C13s"], "N": ["N14p", "N14s"], "O": ["O16"]}


def check(report: Report) -> None:
    if not find_spec("starmatrix"):
        report.skip("The comparison with starmatrix", "pip install starmatrix")
        return
    from starmatrix import abundances, dtds, elements, functions, imfs, matrix, settings

    # Only the table of 0.8-8 Msun is common to both codes, so each gets that, Salpeter's IMF and one birth mixture.
    birth = dict(zip(SPECIES, load_table("gavilan").channels["agb"].birth[0], strict=True))
    ours = gce.Population(imf="salpeter", m_min=0.8, m_max=8.0, snia_per_msun=0.0)
    (total,) = ours.evolve([31.0], composition={name: float(birth[name]) for name in SPECIES[1:]})

    class SameBirth(abundances.AndersGrevesse1989):
        def abundance(self) -> dict[str, float]:
            return {**birth, "D": 0.0, "He3": 0.0, "He4": birth["He"], "C": birth["C12"]}

    imf = imfs.select_imf("salpeter", {"imf_m_low": 0.8, "imf_m_up": 8.0})
    table = elements.Expelled(settings.default["expelled_elements_filename"])
    context = {"z": 0.02, "expelled": table, "abundances": SameBirth(0.02)}
    edges = np.geomspace(0.8, 8.0, 400)
    intervals = list(pairwise(edges))
    q: Any = sum(functions.newton_cotes(*ends, lambda m: imf.for_mass(m) * matrix.q(m, context)) for ends in intervals)
    returned = sum(
        functions.newton_cotes(*ends, lambda m: imf.for_mass(m) * (1 - table.for_mass(m)["remnants"]))
        for ends in intervals
    )
    theirs = dict(zip(_ROWS, q @ [birth.get(name, 0.0) for name in _ROWS[: q.shape[1]]], strict=True))
    theirs["He"] += theirs["He3"]
    for name in _HEAVY:  # starmatrix crops the columns through which these pass
        theirs[name] += returned * birth[name]

    report.at_most("Returned mass of 0.8-8 Msun stars: difference", abs(total["E"] / returned - 1), 0.001, "%")
    for names in (("H", "He"), _HEAVY):
        worst = max(abs(total[f"E_{name}"] / theirs[name] - 1) for name in names)
        report.at_most(f"Ejected {', '.join(names)}: largest difference", worst, 0.02, "%")
    # Where the core formulae are clipped, starmatrix's Q no longer gives back its own table. That table decides.
    for name, columns in _CNO_COLUMNS.items():
        tabulated = sum(
            functions.newton_cotes(*ends, lambda m, column=column: imf.for_mass(m) * table.for_mass(m)[column])
            for ends in intervals
            for column in columns
        )
        report.note(f"Ejected {name}: starmatrix's Q against its own table", theirs[name] / tabulated - 1, "%")
        report.at_most(f"Ejected {name}: gce against that table", abs(total[f"E_{name}"] / tabulated - 1), 0.02, "%")
    sums = np.abs(np.sum(q, axis=0) / returned - 1)[[0, 3, 4, 5, 6, 7]]
    report.note("starmatrix's largest error in a column's sum", sums.max(), "%", "0 in gce")

    ages = np.array([0.1, 0.3, 1.0, 3.0, 13.8])
    fine = np.geomspace(10**-1.2, 13.8, 20001)
    rate = np.array([dtds.dtd_ruiz_lapuente(t) for t in fine])
    exploded = np.concatenate([[0.0], np.cumsum(np.diff(fine) * (rate[1:] + rate[:-1]) / 2)])
    difference = gce.Population().evolve(ages)["n_snia"] / np.interp(ages, fine, exploded) - 1
    report.at_most("SN Ia per Msun by 0.1 to 13.8 Gyr: largest difference", np.abs(difference).max(), 0.005, "%")
