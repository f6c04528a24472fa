"""The solar scales, as mass fractions of the 13 species and then of the minor isotopes that `other` holds."""

from collections.abc import Iterator

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.nuclides import SOLAR_SHARES, STABLE, mass_number, minor_isotopes, symbol_of
from gce.species import N_SPECIES, OTHER, SPECIES, species_of
from gce.stars.solar import SolarScale

from .archives import Archive

_ASPLUND_TABLES = "galcem/input/physics/asplund09"
LODDERS_2003 = "src/starfit/data/ref/sollo03.dat"
_LODDERS = "src/starfit/data/ref/sollo20.dat"

# Anders & Grevesse (1989): mass fractions, in the order of gce's stable isotopes.
_ANDERS_GREVESSE = """
7.0573e-1 4.8010e-5 2.9291e-5 2.7521e-1 6.4957e-10 9.3490e-9 1.6619e-10 1.0674e-9 4.7301e-9 3.0324e-3 3.6501e-5
1.1049e-3 4.3634e-6 9.5918e-3 3.8873e-6 2.1673e-5 4.0515e-7 1.6189e-3 4.1274e-6 1.3022e-4 3.3394e-5 5.1480e-4 6.7664e-5
7.7605e-5 5.8052e-5 6.5301e-4 3.4257e-5 2.3524e-5 8.1551e-6 3.9581e-4 3.2221e-6 1.8663e-5 9.3793e-8 2.5320e-6 8.5449e-7
7.7402e-5 1.5379e-5 2.6307e-8 3.4725e-6 4.4519e-10 2.6342e-7 5.9898e-5 4.1964e-7 8.9734e-8 1.4135e-6 2.7926e-9 1.3841e-7
3.8929e-8 2.2340e-7 2.0805e-7 2.1491e-6 1.6361e-7 1.6442e-7 9.2579e-10 3.7669e-7 7.4240e-7 1.4863e-5 1.7160e-6 4.3573e-7
1.3286e-5 7.1301e-5 1.1686e-3 2.8548e-5 3.6971e-6 3.3579e-6 4.9441e-5 1.9578e-5 8.5944e-7 2.7759e-6 7.2687e-7 5.7528e-7
2.6471e-7 9.9237e-7 5.8765e-7 8.7619e-8 4.0593e-7 1.3811e-8 3.9619e-8 2.7119e-8 4.3204e-8 5.9372e-8 1.7136e-8 8.1237e-8
1.7840e-8 1.2445e-8 1.0295e-9 1.0766e-8 9.1542e-9 2.9003e-8 6.2529e-8 1.1823e-8 1.1950e-8 1.2006e-8 3.0187e-10 2.0216e-9
1.0682e-8 1.0833e-8 5.4607e-8 1.7055e-8 1.1008e-8 4.3353e-9 2.8047e-10 5.0468e-9 3.6091e-9 4.3183e-8 1.0446e-8 1.3363e-8
2.9463e-9 4.5612e-9 4.7079e-9 7.7706e-10 1.6420e-9 8.7966e-10 5.6114e-10 9.7562e-10 1.0320e-9 5.9868e-10 1.5245e-9
6.2225e-10 2.5012e-10 8.6761e-11 5.9099e-10 5.9190e-10 8.0731e-10 1.5171e-9 9.1547e-10 8.9625e-10 3.6637e-11 4.0775e-10
8.2335e-10 1.0189e-9 1.0053e-9 4.5354e-10 6.8205e-10 6.4517e-10 5.3893e-11 3.9065e-11 5.5927e-10 5.7839e-10 1.0992e-9
5.6309e-10 1.3351e-9 3.5504e-10 2.2581e-11 5.1197e-10 1.0539e-10 7.1802e-11 3.9852e-11 1.6285e-9 8.6713e-10 2.7609e-9
9.8731e-10 3.7639e-9 5.4622e-10 6.9318e-10 5.4174e-10 4.1069e-10 1.3052e-11 3.8266e-10 1.3316e-10 7.1827e-10 1.0814e-9
3.1553e-9 4.9538e-9 5.3600e-9 2.8912e-9 1.7910e-11 1.6223e-11 3.3349e-10 4.1767e-9 6.7411e-10 3.3799e-9 4.1403e-9
1.5558e-9 1.2832e-9 1.2515e-9 1.5652e-11 1.5125e-11 3.6946e-10 1.0108e-9 1.2144e-9 1.7466e-9 1.1240e-8 1.3858e-12
1.5681e-9 7.4306e-12 9.9136e-12 3.5767e-9 4.5258e-10 5.9562e-10 8.0817e-10 3.6533e-10 7.1757e-10 2.5198e-10 5.2441e-10
1.7857e-10 1.7719e-10 2.9140e-11 1.4390e-10 1.0931e-10 1.3417e-10 7.2470e-11 2.6491e-10 2.2827e-10 1.7761e-10 1.9660e-10
2.5376e-12 2.8008e-11 1.9133e-10 2.6675e-10 2.0492e-10 3.2772e-10 2.9180e-10 2.8274e-10 8.6812e-13 1.4787e-12 3.7315e-11
3.0340e-10 4.1387e-10 4.0489e-10 4.6047e-10 3.7104e-10 1.4342e-12 1.6759e-11 3.5397e-10 2.4332e-10 2.8557e-10 1.6082e-10
1.6159e-10 1.3599e-12 3.2509e-11 1.5312e-10 2.3624e-10 1.7504e-10 3.4682e-10 1.4023e-10 1.5803e-10 4.2293e-12 1.0783e-12
3.4992e-11 1.2581e-10 1.8550e-10 9.3272e-11 2.4131e-10 1.1292e-14 9.4772e-11 7.8768e-13 1.6113e-10 8.7950e-11 1.8989e-10
1.7878e-10 9.0315e-11 1.5326e-10 5.6782e-13 5.0342e-11 5.1086e-11 4.2704e-10 5.2110e-10 8.5547e-10 1.3453e-9 1.1933e-9
2.0211e-9 8.1702e-13 5.0994e-11 2.1641e-9 2.2344e-9 1.6757e-9 4.8231e-10 9.3184e-10 2.3797e-12 1.7079e-10 2.8843e-10
3.9764e-10 2.2828e-10 5.1607e-10 1.2023e-10 2.7882e-10 6.7411e-10 3.1529e-10 3.1369e-9 3.4034e-9 9.6809e-9 7.6127e-10
1.9659e-10 3.8519e-13 5.3760e-11
"""
# Grevesse & Sauval (1998): log ε of the photosphere, and of meteorites where that is missing or unsure.
_GREVESSE_SAUVAL = """
C 8.52 N 7.92 O 8.83 Ne 8.08 Na 6.33 Mg 7.58 Al 6.47 Si 7.55 P 5.45 S 7.33 Ar 6.40 K 5.12 Ca 6.36 Sc 3.17 Ti 5.02 V 4.00
Cr 5.67 Mn 5.39 Fe 7.50 Co 4.92 Ni 6.25 Cu 4.21 Zn 4.60 Ga 2.88 Ge 3.41 Kr 3.31 Rb 2.60 Sr 2.97 Y 2.24 Zr 2.60 Nb 1.42
Mo 1.92 Ru 1.84 Rh 1.12 Pd 1.69 Cd 1.77 Xe 2.17 Ba 2.13 La 1.17 Ce 1.58 Pr 0.71 Nd 1.50 Sm 1.01 Eu 0.51 Gd 1.12 Dy 1.14
Er 0.93 Yb 1.08 Hf 0.88 Os 1.45 Ir 1.35 Pb 1.95
"""
_GREVESSE_SAUVAL_METEORITES = """
Li 3.31 Be 1.42 B 2.79 F 4.48 Cl 5.28 As 2.37 Se 3.41 Br 2.63 Ag 1.24 In 0.82 Sn 2.14 Sb 1.03 Te 2.24 I 1.51 Cs 1.13
Tb 0.35 Ho 0.51 Tm 0.15 Lu 0.13 Ta -0.13 W 0.69 Re 0.28 Pt 1.69 Au 0.85 Hg 1.13 Tl 0.83 Bi 0.71 Th 0.09 U -0.50
"""
# Table 3 of Asplund et al. is protosolar, and their Table 1 is today's: the half-lives in Gyr that tell them apart.
_HALF_LIVES = {"K40": 1.248, "U235": 0.704, "U238": 4.468}
_SOLAR_AGE = 4.567


def _species(isotopes: dict[str, float]) -> Floats:
    fractions = np.zeros(N_SPECIES)
    for name, fraction in isotopes.items():
        fractions[species_of(symbol_of(name), mass_number(name))] += fraction
    fractions[OTHER] = round(1.0 - fractions[:OTHER].sum(), 12)
    return fractions


ANDERS_GREVESSE_ISOTOPES = dict(zip(SOLAR_SHARES, map(float, _ANDERS_GREVESSE.split()), strict=True))
ANDERS_GREVESSE = SolarScale(_species(ANDERS_GREVESSE_ISOTOPES))


def tables(galcem: Archive, starfit: Archive) -> Iterator[tuple[str, Table]]:
    yield (
        "solar/ag89",
        _table(
            ANDERS_GREVESSE_ISOTOPES,
            "Anders & Grevesse 1989, GeCoA 53, 197",
            "the isotopic mass fractions as carried by public stellar-evolution codes",
            "Iron is meteoritic, like most elements.",
            "The codes' 43Ca is ten times its share of calcium, and is divided by ten.",
        ),
    )
    conversion = (
        "Photospheric log ε is turned into mass fractions with X and Y from Table 4, and the isotope ratios from "
        "Table 3, of Asplund et al. 2009. The isotopes of K and U are decayed to the present."
    )
    meteoritic = _pairs(_GREVESSE_SAUVAL_METEORITES)
    yield (
        "solar/gs98",
        _table(
            _photosphere(galcem, _pairs(_GREVESSE_SAUVAL) | meteoritic, hydrogen=0.7345),
            "Grevesse & Sauval 1998, SSRv 85, 161",
            f"log ε as quoted by public codes; the rest from {galcem.credit(_ASPLUND_TABLES)}",
            conversion,
            f"Meteoritic, since the photosphere's value is depleted, missing or unsure: {', '.join(meteoritic)}.",
        ),
    )
    yield (
        "solar/asplund09",
        _table(
            asplund(galcem),
            "Asplund et al. 2009, ARA&A 47, 481",
            galcem.credit(_ASPLUND_TABLES),
            conversion,
            "Meteoritic: Li, which the Sun has burnt, and the elements without a photospheric value.",
        ),
    )
    yield (
        "solar/lodders20",
        _table(
            starfit_scale(starfit, _LODDERS),
            "Lodders 2020, Solar Elemental Abundances, Oxford Research Encyclopedia of Planetary Science",
            starfit.credit(_LODDERS),
            "Protosolar: before settling and decay, so metals are about 0.09 dex above today's photosphere.",
        ),
    )


def asplund(galcem: Archive) -> dict[str, float]:
    """Mass fractions by isotope of the photosphere of Asplund et al. (2009)."""
    rows = [row for row in galcem.rows(f"{_ASPLUND_TABLES}/table1.dat", ",") if row[1] in STABLE]
    log_epsilon = {row[1]: float(row[2] if row[2] and row[1] != "Li" else row[4]) for row in rows[2:]}
    return _photosphere(galcem, log_epsilon, hydrogen=0.7381)


def starfit_scale(starfit: Archive, path: str) -> dict[str, float]:
    listed = {row[0].capitalize(): row[1] for row in starfit.rows(path) if row[0][0] != ";"}
    return {name: float(f"{float(listed[name]):.6g}") for name in SOLAR_SHARES}


def _pairs(text: str) -> dict[str, float]:
    words = text.split()
    return dict(zip(words[::2], map(float, words[1::2]), strict=True))


def _photosphere(galcem: Archive, log_epsilon: dict[str, float], hydrogen: float) -> dict[str, float]:
    percent = {row[0] + row[2]: float(row[3]) for row in galcem.rows(f"{_ASPLUND_TABLES}/table3.dat", ",")[1:]}
    for name, half_life in _HALF_LIVES.items():
        percent[name] *= 0.5 ** (_SOLAR_AGE / half_life)
    fractions: dict[str, float] = {}
    for light, main, whole in (("H2", "H1", hydrogen), ("He3", "He4", 0.2485)):
        fractions[light] = float(f"{whole * percent[light] / 100 * mass_number(light) / mass_number(main):.3g}")
        fractions[main] = whole - fractions[light]
    for symbol, abundance in log_epsilon.items():
        whole = sum(percent[name] for name in STABLE[symbol]) if symbol in ("K", "U") else 100
        for name in STABLE[symbol]:
            atoms = 10.0 ** (abundance - 12.0) * percent[name] / whole
            fractions[name] = float(f"{atoms * mass_number(name) * hydrogen / 1.008:.5g}")
    return fractions


def _table(isotopes: dict[str, float], reference: str, source: str, *corrections: str) -> Table:
    minor = [name for symbol in STABLE for name in minor_isotopes(symbol)] + ["H2", "He3"]
    fractions = [*(float(f"{value:.12g}") for value in _species(isotopes)), *(isotopes[name] for name in minor)]
    closure = "`other` is 1 less the species above it, and holds the metals below it; H and He hold D and 3He."
    return Table(
        {"species": [*SPECIES, *minor], "mass_fraction": fractions},
        meta={"reference": reference, "source": source, "corrections": [*corrections, closure]},
    )
