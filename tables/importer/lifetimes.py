"""Stellar lifetimes, as rows of metallicity, mass and lifetime."""

from collections.abc import Iterator

from astropy.table import Table

from .archives import Archive

# Schaller et al. (1992): main-sequence lifetimes in Myr, by metallicity and mass.
_SCHALLER = {
    0.001: {
        0.8: 15000, 0.9: 9500, 1: 6300, 1.5: 1800, 2: 860, 3: 290, 4: 140, 5: 88, 7: 45, 9: 29, 12: 18,
        20: 9.4, 40: 4.9, 60: 3.7, 85: 3.1, 120: 2.8,
    },
    0.02: {
        0.8: 25028, 0.9: 15000, 1: 9962, 1.25: 4913, 1.5: 2695, 2: 1116, 3: 352.5, 4: 160, 5: 94.46, 7: 43,
        9: 26.39, 12: 16, 15: 11.58, 20: 8.1, 25: 6.408, 40: 4.303, 60: 3.447, 85: 2.8, 120: 2.561,
    },
}  # fmt: skip
_LATER_PHASES = 1.1
_PORTINARI = "galcem/input/starlifetime/portinari98table14.dat"


def tables(galcem: Archive) -> Iterator[tuple[str, Table]]:
    yield (
        "lifetimes/schaller",
        _table(
            [(z, mass, _LATER_PHASES * myr / 1e3) for z, curve in _SCHALLER.items() for mass, myr in curve.items()],
            reference="Schaller et al. 1992, A&AS 96, 269",
            source="the main-sequence lifetimes as quoted by public codes, some to two digits only",
            corrections=[f"Multiplied by {_LATER_PHASES} for the phases after the main sequence."],
        ),
    )
    metallicities = [float(name.removeprefix("Z=")) for name in galcem.lines(_PORTINARI)[0].split(",")[1:]]
    rows = [[float(cell) for cell in row] for row in galcem.rows(_PORTINARI, ",") if float(row[0]) >= 0.6]
    yield (
        "lifetimes/portinari",
        _table(
            [(z, row[0], row[column] / 1e9) for column, z in enumerate(metallicities, 1) for row in rows],
            reference="Portinari, Chiosi & Bressan 1998, A&A 334, 505",
            source=galcem.credit(_PORTINARI),
            corrections=["The copy's padding rows below 0.6 Msun are left out."],
        ),
    )


def _table(rows: list[tuple[float, float, float]], **meta: object) -> Table:
    rounded = [(z, float(mass), float(f"{lifetime:.8g}")) for z, mass, lifetime in rows]
    return Table(rows=rounded, names=("Z", "mass", "lifetime"), units={"mass": "Msun", "lifetime": "Gyr"}, meta=meta)
