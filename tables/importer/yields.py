"""Stellar yields, as gross ejecta of the 13 species with each model's birth composition."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.species import (
    C12,
    C13,
    CA,
    FE,
    HE,
    METALS,
    N_SPECIES,
    NE,
    NITROGEN,
    OTHER,
    SPECIES,
    H,
    species_of,
)

from .archives import Archive
from .solar import ANDERS_GREVESSE

_Row = dict[str, float]
_IWAMOTO_MODELS = ("WDD1", "WDD2", "WDD3", "CDD1", "CDD2")
_SEITENZAHL_MODELS = (
    "N1", "N3", "N5", "N10", "N20", "N40", "N100H", "N100L", "N150", "N200", "N300C", "N1600", "N1600C",
)  # fmt: skip


def tables(starmatrix: Archive, vice: Archive, galcem: Archive) -> Iterator[tuple[str, Table]]:
    yield "yields/gavilan", _gavilan(starmatrix)
    yield "yields/karakas10", _karakas(galcem)
    yield "yields/ww95", _woosley_weaver(vice)
    for speed in (0, 150, 300):
        yield f"yields/lc18-v{speed}", _limongi_chieffi(galcem, speed)
    iwamoto = ("iwamoto99", "Iwamoto et al. 1999, ApJS 125, 439")
    seitenzahl = ("seitenzahl13", "Seitenzahl et al. 2013, MNRAS 429, 1156")
    yield "yields/w7", _supernova_ia(vice, *iwamoto, {"W70": 0.0, "W7": 1.0})
    yield (
        "yields/n100",
        _supernova_ia(vice, *seitenzahl, {"N100_Z0P01": 0.01, "N100_Z0P1": 0.1, "N100_Z0P5": 0.5, "N100": 1.0}),
    )
    for study, models in ((iwamoto, _IWAMOTO_MODELS), (seitenzahl, _SEITENZAHL_MODELS)):
        for model in models:
            yield f"yields/{model.lower()}", _supernova_ia(vice, *study, {model: 1.0})


def _gavilan(starmatrix: Archive) -> Table:
    path = "src/starmatrix/sample_input/expelled_elements"
    names = "mass H D He3 He4 C12 C13p Np nr O Ne Mg Si S Ca Fe remnant C13s Ns".split()  # noqa: SIM905
    models = [dict(zip(names, map(float, row), strict=True)) for row in starmatrix.rows(path)]
    z, hydrogen = 0.02, 0.70
    rows: list[_Row] = []
    birth, worst = np.zeros(N_SPECIES), 0.0
    for model in (model for model in models if model["mass"] <= 8.0):
        model |= {"He": model["He4"], "C13": model["C13p"] + model["C13s"], "N": model["Np"] + model["Ns"]}
        ejecta = np.array([model[name] for name in SPECIES[:OTHER]] + [0.0])
        ejected = model["mass"] - model["remnant"]
        if not rows:
            birth[METALS] = ejecta[METALS] * (1.0 - z) / (ejecta[H] + ejecta[HE])
            cycled = slice(C12, NITROGEN + 1)
            solar = ANDERS_GREVESSE.fractions[cycled]
            birth[cycled] = solar * birth[cycled].sum() / solar.sum()
            birth[[H, HE, OTHER]] = hydrogen, 1.0 - hydrogen - z, z - birth.sum()
        worst = max(worst, np.abs(ejecta[NE:OTHER] / (ejected * birth[NE:OTHER]) - 1.0).max())
        ejecta[NE:] = ejected * birth[NE:]
        scale = (ejected - ejecta[NE:].sum()) / ejecta[:NE].sum()
        ejecta[:NE] *= scale
        burnt_further = max(z * ejected - ejecta[METALS].sum(), 0.0)
        ejecta[[HE, OTHER]] += -burnt_further, burnt_further
        primary = {f"primary_{SPECIES[C13]}": scale * model["C13p"], "primary_N": scale * model["Np"]}
        rows.append(_row(model["mass"], z, birth, ejecta) | primary)
    return _table(
        rows,
        "agb",
        "Gavilán, Buell & Mollá 2005, A&A 432, 861; Gavilán, Mollá & Buell 2006, A&A 450, 509",
        starmatrix.credit(path),
        "Only Z = 0.02 is in this copy. Its rows above 8 Msun are another study's and are left out.",
        "The birth composition is not given. H 0.70 and He 0.28 are assumed. O to Fe, and the sum of C and N, are "
        "those of the lightest star's ejecta; that sum is split as in Anders & Grevesse 1989.",
        f"Ne to Fe are set to exactly what was there at birth; the copy agrees with that to {worst:.1%}.",
        "The copy's rows close only to 0.4% of the initial mass. The remnants are kept, and H to O scaled to close.",
        "`other` is what was there at birth, plus any C, N and O missing from the ejecta.",
    )


def _karakas(galcem: Archive) -> Table:
    folder = "galcem/input/yields/lims/k10"
    aliases = {"p": "h1", "d": "h2"}
    models: dict[tuple[float, float, float], Floats] = defaultdict(lambda: np.zeros((2, N_SPECIES)))
    for name in galcem.matching(f"{folder}/Z*.dat"):
        for row in galcem.rows(name, ","):
            mass, z, remnant = map(float, row[:3])
            models[z, mass, remnant][:, _species(aliases.get(row[3], row[3]))] += float(row[7]), float(row[10])
    rows: dict[tuple[float, float], _Row] = {}
    for (z, mass, remnant), (ejecta, birth) in models.items():
        birth /= birth.sum()
        ejecta *= (mass - remnant) / ejecta.sum()
        calcium = birth[FE] * ANDERS_GREVESSE.fractions[CA] / ANDERS_GREVESSE.fractions[FE]
        birth[[CA, OTHER]] += calcium, -calcium
        ejecta[[CA, OTHER]] += np.array([calcium, -calcium]) * (mass - remnant)
        rows.setdefault((z, mass), _row(mass, z, birth, ejecta))
    return _table(
        [rows[key] for key in sorted(rows)],
        "agb",
        "Karakas 2010, MNRAS 403, 1413",
        galcem.credit(folder),
        "Ejecta are the masses lost in the wind, scaled to the initial less the final mass.",
        "The network has no Ca. It is taken out of `other` in its solar ratio to Fe, and passes through.",
        "Of the two 6 Msun models at Z = 0.0001, the first is kept.",
    )


def _woosley_weaver(vice: Archive) -> Table:
    folder = "vice/yields/ccsne/WW95"
    rows = []
    for name, solar_units in (("-inf", 0.0), ("-4", 1e-4), ("-2", 1e-2), ("-1", 0.1), ("0", 1.0)):
        models: dict[float, Floats] = defaultdict(lambda: np.zeros(N_SPECIES))
        for path in vice.matching(f"{folder}/FeH{name}/v0/explosive/*.dat"):
            isotopes = vice.lines(path)[1].split()[2:]
            for mass, *values in vice.rows(path):
                for isotope, value in zip(isotopes, values, strict=False):
                    models[float(mass)][_species(isotope)] += float(value)
        z = solar_units * ANDERS_GREVESSE.z
        for initial, ejecta in sorted(models.items()):
            if initial > 11.0 and (solar_units == 1.0 or round(initial) not in (11, 19)):
                ejecta[FE] /= 2
                rows.append(_row(initial, z, ANDERS_GREVESSE.mixture(z), ejecta))
    return _table(
        rows,
        "snii",
        "Woosley & Weaver 1995, ApJS 101, 181",
        vice.credit(folder),
        "56Fe is halved (Timmes, Woosley & Weaver 1995); the other half stays in the remnant.",
        "The remnant is the initial mass less all isotopes.",
        "The copy's rows below 11 Msun are left out. So are its 11 and 19 Msun rows below solar metallicity, "
        "which are padding: most repeat a neighbour's metals.",
        "The birth composition is taken as Anders & Grevesse 1989, scaled toward primordial gas.",
    )


def _limongi_chieffi(galcem: Archive, speed: int) -> Table:
    path = "galcem/input/yields/snii/lc18/tab_R/tab_yieldstot_iso_exp.dec"
    blocks: list[tuple[list[str], Floats]] = []
    for row in galcem.rows(path):
        if row[0] == "ele":
            blocks.append((row[4:], np.zeros((len(row) - 3, N_SPECIES))))
        else:
            blocks[-1][1][:, species_of(row[0].rstrip("0123456789"), int(row[2]))] += np.array(row[3:], dtype=float)
    rows = []
    for names, (birth, *models) in blocks:
        z = birth[METALS].sum()
        birth[H] = 1.0 - birth[HE] - z
        for name, ejecta in zip(names, models, strict=True):
            if int(name[4:]) == speed:
                rows.append(_row(float(name[:3]), float(f"{z:.4g}"), birth, ejecta))
    return _table(
        sorted(rows, key=lambda row: (row["Z"], row["mass"])),
        "snii",
        "Limongi & Chieffi 2018, ApJS 237, 13",
        galcem.credit(path),
        f"Set R at {speed} km/s, with winds and after decays; stars above 25 Msun eject their winds alone.",
        "The remnant is the initial mass less all isotopes.",
    )


def _supernova_ia(vice: Archive, study: str, reference: str, models: dict[str, float]) -> Table:
    folder = f"vice/yields/sneia/{study}"
    rows = []
    for model, solar_units in models.items():
        ejecta = np.zeros(N_SPECIES)
        for path in vice.matching(f"{folder}/{model}/*.dat"):
            for isotope, value in vice.rows(path):
                ejecta[_species(isotope)] += float(value)
        rows.append({"Z": solar_units * ANDERS_GREVESSE.z, **dict(zip(SPECIES, ejecta, strict=True))})
    placed = ", ".join(f"{model} at {solar_units:g} Zsun" for model, solar_units in models.items())
    return _table(rows, "snia", reference, vice.credit(folder), f"Model {placed}.")


def _species(isotope: str) -> int:
    parts = re.fullmatch(r"([a-z]+)(\d+)", isotope)
    return species_of(parts[1], int(parts[2])) if parts else OTHER


def _row(mass: float, z: float, birth: Floats, ejecta: Floats) -> _Row:
    return {
        "Z": z,
        "mass": mass,
        "remnant": mass - ejecta.sum(),
        **dict(zip(SPECIES, ejecta, strict=True)),
        **{f"birth_{name}": fraction for name, fraction in zip(SPECIES, birth, strict=True)},
    }


def _table(rows: list[_Row], channel: str, reference: str, source: str, *corrections: str) -> Table:
    # Fifteen digits drop the rounding noise of the sums, and keep the rows closed.
    table = Table([{name: float(f"{value:.15g}") for name, value in row.items()} for row in rows])
    for name in table.colnames:
        if name != "Z" and not name.startswith("birth_"):
            table[name].unit = "Msun"
    table.meta.update(channel=channel, kind="gross", reference=reference, source=source, corrections=list(corrections))
    return table
