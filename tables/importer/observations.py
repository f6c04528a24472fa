"""Abundances of observed stars, as Fe_H and X_Fe. `solar` in a header names the ratios' scale, or is `differential`."""

import csv
from collections.abc import Iterator

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.nuclides import ELEMENTS

from .archives import Archive

_FOLDER = "galcem/input/observations/abund"
_TWINS = "Alexandria11/data/st_ab_Megan_Spina_2018.csv"
_MISSING_BELOW = -20.0
_LINE_BY_LINE = "The ratios are relative to the Sun, line by line."
_FREBEL_IRON = 7.67 - 7.51


def tables(galcem: Archive, alexandria: Archive) -> Iterator[tuple[str, Table]]:
    for name, file, reference, *notes in (
        (
            "ramirez13", "Ramirez-13.txt", "Ramírez, Allende Prieto & Lambert 2013, ApJ 764, 78",
            "The ratios are relative to the study's own Sun (O 8.64, Fe 7.45), whatever the copy's header says.",
        ),
        ("bensby14", "Bensby-14.txt", "Bensby, Feltzing & Oey 2014, A&A 562, A71", _LINE_BY_LINE),
        (
            "battistini15", "BattistiniBensby-15.txt", "Battistini & Bensby 2015, A&A 577, A9", _LINE_BY_LINE,
            "The copy holds [X/Fe]. It labels Mn as NLTE, but [Mn/Fe] falls toward low [Fe/H], as it does in LTE.",
        ),
        (
            "battistini16", "BattistiniBensby-16.txt", "Battistini & Bensby 2016, A&A 586, A49", _LINE_BY_LINE,
            "The copy holds [X/Fe].",
        ),
    ):  # fmt: skip
        yield f"observations/{name}", _compiled(galcem, file, reference, "differential", *notes)
    yield "observations/frebel10", _frebel(galcem)
    yield "observations/bedell18", _solar_twins(alexandria)


def _compiled(galcem: Archive, file: str, reference: str, solar: str, *notes: str) -> Table:
    cells = [row[:3] for row in galcem.rows(f"{_FOLDER}/{file}", ",") if row[0].isdigit()]
    rows = np.array(cells, dtype=float)
    rows[rows < _MISSING_BELOW] = np.nan
    table = Table(meta={
        "reference": reference,
        "source": galcem.credit(f"{_FOLDER}/{file}"),
        "solar": solar,
        "corrections": ["The copy's values near -30 are missing, and become NaN.", *notes],
    })  # fmt: skip
    for protons in np.unique(rows[:, 0]):
        element = ELEMENTS[int(protons) - 1]
        iron, ratio = rows[rows[:, 0] == protons, 1:].T
        if "Fe_H" not in table.colnames:
            table["Fe_H"] = iron
        if not np.array_equal(table["Fe_H"], iron, equal_nan=True):
            raise ValueError(f"{file} lists its stars in another order for {element}")
        table[f"{element}_Fe"] = ratio
    return table[np.isfinite(table["Fe_H"])]


def _frebel(galcem: Archive) -> Table:
    table = _compiled(
        galcem,
        "Frebel-10.txt",
        "Frebel 2010, Astronomische Nachrichten 331, 474",
        "asplund09",
        "A compilation: it has many carbon-rich and r-rich stars, repeats some, and the copy marks no upper limits.",
        f"[Fe/H] is raised and every [X/Fe] lowered by {_FREBEL_IRON:.2f} dex. The copy's iron is relative to a Sun "
        "of 7.67: its ratios lie 0.15 to 0.2 dex above those of other surveys at the same [Fe/H], Cr and Ni included.",
        "Elements with fewer than 70 values are left out. So are stars below [Fe/H] = -4.5, and ratios of Sc to Zn "
        "beyond ±1.5, which are mostly limits.",
        "Ratios of Mn and the rare earths pile up at solar, as placeholders would; those within 0.045 are left out.",
    )
    table["Fe_H"] = (table["Fe_H"] + _FREBEL_IRON).round(3)
    for column in table.colnames[1:]:
        table[column] = (table[column] - _FREBEL_IRON).round(3)
        place = ELEMENTS.index(column.removesuffix("_Fe"))
        if column == "Mn_Fe" or ELEMENTS.index("La") <= place <= ELEMENTS.index("Lu"):
            table[column][np.abs(table[column]) < 0.045] = np.nan
        if ELEMENTS.index("Sc") <= place <= ELEMENTS.index("Zn"):
            table[column][np.abs(table[column]) > 1.5] = np.nan
        if np.isfinite(table[column]).sum() < 70:
            del table[column]
    return table[table["Fe_H"] > -4.5]


def _solar_twins(alexandria: Archive) -> Table:
    stars = list(csv.DictReader(alexandria.lines(_TWINS)))

    def values(heading: str) -> Floats:
        return np.array([star[heading] or "nan" for star in stars], dtype=float)

    iron, iron_error = values("__Fe_H_"), values("e__Fe_H_")
    columns = {"Fe_H": iron, "e_Fe_H": iron_error}
    columns |= {"age": values("Agemp"), "e_age": (values("AgeUL1s") - values("AgeLL1s")) / 2}
    for element in ELEMENTS:
        forms = (f"{element}I", f"{element}II", *(("CH",) if element == "C" else ()))
        if headings := [f"__{form}_H_" for form in forms if f"__{form}_H_" in stars[0]]:
            measured = np.ma.masked_invalid([values(heading) for heading in headings])
            columns[f"{element}_Fe"] = measured.mean(axis=0).filled(np.nan) - iron
            if f"e{headings[0]}" in stars[0]:
                columns[f"e_{element}_Fe"] = np.hypot(values(f"e{headings[0]}"), iron_error)
    meta = {
        "reference": "Bedell et al. 2018, ApJ 865, 68; Spina et al. 2018, MNRAS 474, 2580",
        "source": alexandria.credit(_TWINS),
        "solar": "differential",
        "corrections": [
            _LINE_BY_LINE,
            "[X/Fe] is the copy's [X/H] less [Fe/H], with their errors in quadrature; it has errors from Sr on.",
            "C I and CH are averaged, and so are the two ionisation stages of Sc, Ti and Cr.",
            "The age is the most probable one, and its error half the 1σ interval.",
        ],
    }
    rounded = {name: column.round(4) for name, column in columns.items()}
    return Table(rounded, units={"age": "Gyr", "e_age": "Gyr"}, meta=meta)
