"""The three solar scales, as mass fractions of the 13 species."""

from collections.abc import Iterator

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.species import HE, ISOTOPES, N_SPECIES, OTHER, SPECIES, H
from gce.stars.solar import SolarScale

from .archives import Archive

_ASPLUND_TABLES = "galcem/input/physics/asplund09"

# Anders & Grevesse (1989), by isotope from H to Fe; H includes D, and He includes 3He.
_ANDERS_GREVESSE = (
    7.0573e-1 + 4.8010e-5, 2.7521e-1 + 2.9291e-5, 3.0324e-3, 3.6501e-5, 1.1049e-3, 9.5918e-3,
    1.6189e-3, 5.1480e-4, 6.5301e-4, 3.9581e-4, 5.9898e-5, 1.1686e-3,
)  # fmt: skip
# Grevesse & Sauval (1998), photospheric log ε.
_GREVESSE_SAUVAL = {
    "C": 8.52, "N": 7.92, "O": 8.83, "Ne": 8.08, "Mg": 7.58, "Si": 7.55, "S": 7.33, "Ca": 6.36, "Fe": 7.50,
}  # fmt: skip


def _closed(fractions: Floats) -> Floats:
    fractions[OTHER] = round(1.0 - fractions[:OTHER].sum(), 12)
    return fractions


ANDERS_GREVESSE = SolarScale(_closed(np.array([*_ANDERS_GREVESSE, 0.0])))


def tables(galcem: Archive) -> Iterator[tuple[str, Table]]:
    yield (
        "solar/ag89",
        _table(
            ANDERS_GREVESSE.fractions,
            reference="Anders & Grevesse 1989, GeCoA 53, 197",
            source="the isotopic mass fractions as carried by public stellar-evolution codes",
            corrections=["Iron is meteoritic.", "`other` is 1 less the rest."],
        ),
    )
    rows = galcem.rows(f"{_ASPLUND_TABLES}/table1.dat", ",")
    asplund = {row[1]: float(row[2]) for row in rows if row[1] in _GREVESSE_SAUVAL}
    # X and Y of the present photosphere are from Table 4 of Asplund et al. (2009).
    for name, log_epsilon, hydrogen, reference, origin in (
        ("gs98", _GREVESSE_SAUVAL, 0.7345, "Grevesse & Sauval 1998, SSRv 85, 161", "typed in; the rest from "),
        ("asplund09", asplund, 0.7381, "Asplund et al. 2009, ARA&A 47, 481", ""),
    ):
        yield (
            f"solar/{name}",
            _table(
                _photosphere(galcem, log_epsilon, hydrogen, helium=0.2485),
                reference=reference,
                source=(origin and f"log ε {origin}") + galcem.credit(_ASPLUND_TABLES),
                corrections=[
                    "Photospheric log ε is turned into mass fractions with X and Y from Table 4, "
                    "and the isotope ratios from Table 3, of Asplund et al. 2009.",
                    "`other` is 1 less the rest.",
                ],
            ),
        )


def _photosphere(galcem: Archive, log_epsilon: dict[str, float], hydrogen: float, helium: float) -> Floats:
    percent = {(row[0], row[2]): row[3] for row in galcem.rows(f"{_ASPLUND_TABLES}/table3.dat", ",")}
    fractions = np.zeros(N_SPECIES)
    fractions[[H, HE]] = hydrogen, helium
    for species, (symbol, mass_number) in enumerate(ISOTOPES):
        if symbol in log_epsilon:
            atoms = 10.0 ** (log_epsilon[symbol] - 12.0) * float(percent[symbol, str(mass_number)]) / 100
            fractions[species] = float(f"{atoms * mass_number * hydrogen / 1.008:.5g}")
    return _closed(fractions)


def _table(fractions: Floats, **meta: object) -> Table:
    return Table({"species": SPECIES, "mass_fraction": fractions}, meta=meta)
