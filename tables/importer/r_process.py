"""The ejecta of neutron-star mergers, by element."""

import io
import lzma
from collections.abc import Iterator

import numpy as np
from astropy.table import Table

from gce.nuclides import ELEMENTS, atomic_mass

from .archives import Archive
from .models import significant


def tables(starfit: Archive) -> Iterator[tuple[str, Table]]:
    for name, file, number, reference, model in (
        ("wu16", "wu", 11, "Wu et al. 2016, MNRAS 463, 2323", "S-def, the outflow of a black hole's disk"),
        (
            "just15", "just15", 4, "Just et al. 2015, MNRAS 448, 541",
            "SFHO_13518 with M3A8m1a5, the dynamical ejecta and the torus's wind, 0.029 Msun in all",
        ),
    ):  # fmt: skip
        path = f"src/starfit/data/db/rproc.{file}.star.el.y.stardb.xz"
        moles = _youngest(lzma.decompress(starfit.data(path)), number)
        masses = np.array([amount * atomic_mass(element) for element, amount in moles.items()])
        corrections = [
            f"Model {model}, at the copy's youngest age: only Th, U and other long-lived isotopes are undecayed.",
            "The copy has elements, not isotopes, in mol/g. Each is given its solar atomic mass, and the sum, "
            f"{masses.sum():.3f}, is scaled to 1.",
        ]
        fractions = [significant(fraction, 6) for fraction in masses / masses.sum()]
        meta = {"reference": reference, "source": starfit.credit(path), "corrections": corrections}
        yield f"r_process/{name}", Table({"isotope": list(moles), "mass_fraction": fractions}, meta=meta)


def _youngest(database: bytes, number: int) -> dict[str, float]:
    """The first row of a model. The file is of 8-byte words; strings follow their lengths, padded to whole words."""
    stream = io.BytesIO(database)

    def words(count: int, kind: str = "<i8") -> np.ndarray:
        return np.frombuffer(stream.read(8 * int(count)), kind)

    def strings(count: int) -> np.ndarray:
        return words(((words(count) + 7) // 8).sum())

    words(2)  # signature and version
    strings(1)  # name
    strings(words(1)[0])  # comments
    rows, fields, elements = words(3)
    words(4), strings(1), words(2)  # what the abundances are
    strings(fields), strings(fields), words(fields), strings(fields), words(fields)  # the fields
    protons = words(3 * elements)[:elements]
    numbers = words(rows * fields)[::fields]
    moles = words(rows * elements, "<f8").reshape(rows, elements)[list(numbers).index(number)]
    return {ELEMENTS[charge - 1]: float(amount) for charge, amount in zip(protons, moles, strict=True)}
