"""Abundances of solar-neighbourhood stars."""

from collections.abc import Iterator

import numpy as np
from astropy.table import Table

from .archives import Archive

_FOLDER = "galcem/input/observations/abund"
_MISSING = -30.0
_ATOMIC_NUMBERS = {"O": "8", "Mg": "12", "Si": "14", "Ca": "20"}


def tables(galcem: Archive, alexandria: Archive) -> Iterator[tuple[str, Table]]:
    for name, file, elements, reference, note in (
        (
            "ramirez13", "Ramirez-13.txt", ("O",), "Ramírez, Allende Prieto & Lambert 2013, ApJ 764, 78",
            "The ratios are relative to the study's own Sun (O 8.64, Fe 7.45), whatever the copy's header says.",
        ),
        (
            "bensby14", "Bensby-14.txt", tuple(_ATOMIC_NUMBERS), "Bensby, Feltzing & Oey 2014, A&A 562, A71",
            "The ratios are relative to the Sun, line by line.",
        ),
    ):  # fmt: skip
        rows = [[cell.lstrip("\ufeff") for cell in row] for row in galcem.rows(f"{_FOLDER}/{file}", ",")]
        table = Table(meta={
            "reference": reference,
            "source": galcem.credit(f"{_FOLDER}/{file}"),
            "corrections": ["The copy's -30 for a missing value becomes NaN.", note],
        })  # fmt: skip
        for element in elements:
            iron, ratio = np.array([row[1:3] for row in rows if row[0] == _ATOMIC_NUMBERS[element]], dtype=float).T
            if "Fe_H" not in table.colnames:
                table["Fe_H"] = iron
            if not np.array_equal(table["Fe_H"], iron):
                raise ValueError(f"{file} lists its stars in another order for {element}")
            table[f"{element}_Fe"] = np.where(ratio == _MISSING, np.nan, ratio)
        yield f"observations/{name}", table[table["Fe_H"] != _MISSING]
