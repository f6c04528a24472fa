"""Yields of low- and intermediate-mass stars."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from astropy.table import Table

from gce.decay import decayed
from gce.nuclides import IN_SPECIES, SOLAR_SHARES, STABLE, mass_number
from gce.species import C12, CA, FE, HE, METALS, N_SPECIES, NE, NITROGEN, OTHER, SPECIES, H

from .archives import Archive
from .models import Amounts, Model, after_decay, by_species, isotope, metals, scaled, significant, total, yield_table
from .solar import ANDERS_GREVESSE, LODDERS_2003, starfit_scale

# Each file's tag, and the Z of its iron.
_FRUITY_Z = {
    "1m4": 1e-4, "3m4": 3e-4, "1m3": 1e-3, "2m3": 2e-3, "3m3": 3e-3, "6m3": 6e-3, "8m3": 8e-3, "1m2": 0.01,
    "sun": 0.0138, "2m2": 0.02,
}  # fmt: skip
_FRUITY_ALPHA = ("O16", "Ne20", "Mg24", "Si28", "S32", "Ar36", "Ca40")
# These decay, or are decayed into, while a light star lives.
_SLOW_DECAYS = ("K40", "Ar40", "Rb87", "Sr87", "Lu176", "Hf176", "Re187", "Os187")
_KARAKAS_HELIUM = {0.0028: 0.25, 0.007: 0.26, 0.014: 0.28, 0.03: 0.30}
# The elements that a 1 Msun star mixes up, as protosolar log ε (Asplund et al. 2009); its iron has 7.54.
_KARAKAS_LIGHT = {"C": 8.47, "N": 7.87, "O": 8.73, "F": 4.46, "Na": 6.31}


def tables(starmatrix: Archive, vice: Archive, galcem: Archive, starfit: Archive) -> Iterator[tuple[str, Table]]:
    yield "yields/gavilan", _gavilan(starmatrix)
    yield "yields/karakas10", _karakas(galcem)
    yield "yields/karakas16", _karakas_lugaro(vice)
    yield "yields/fruity", _fruity(galcem, starfit)


def _gavilan(starmatrix: Archive) -> Table:
    path = "src/starmatrix/sample_input/expelled_elements"
    names = "mass H D He3 He4 C12 C13p Np nr O Ne Mg Si S Ca Fe remnant C13s Ns".split()  # noqa: SIM905
    models = [dict(zip(names, map(float, row), strict=True)) for row in starmatrix.rows(path)]
    z, hydrogen = 0.02, 0.70
    rows: list[Model] = []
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
        primary = {"primary_C13": scale * model["C13p"], "primary_N14": scale * model["Np"]}
        rows.append(Model(z, model["mass"], by_species(ejecta), by_species(birth), primary))
    return yield_table(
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
    listed: dict[tuple[float, float, float], dict[str, np.ndarray]] = defaultdict(
        lambda: defaultdict(lambda: np.zeros(2))
    )
    for name in galcem.matching(f"{folder}/Z*.dat"):
        for row in galcem.rows(name, ","):
            mass, z, remnant = map(float, row[:3])
            listed[z, mass, remnant][_karakas_column(row[3])] += float(row[7]), float(row[10])
    models: dict[tuple[float, float], Model] = {}
    for (z, mass, remnant), columns in listed.items():
        ejecta, birth = ({name: float(pair[side]) for name, pair in columns.items()} for side in (0, 1))
        ejecta, birth = scaled(ejecta, (mass - remnant) / total(ejecta)), scaled(birth, 1 / total(birth))
        calcium = birth["Fe56"] * ANDERS_GREVESSE.fractions[CA] / ANDERS_GREVESSE.fractions[FE]
        for amounts, taken in ((birth, calcium), (ejecta, calcium * (mass - remnant))):
            amounts |= {"Ca40": taken, "other": amounts["other"] - taken}
        models.setdefault((z, mass), Model(z, mass, ejecta, birth))
    return yield_table(
        list(models.values()),
        "agb",
        "Karakas 2010, MNRAS 403, 1413",
        galcem.credit(folder),
        "Ejecta are the masses lost in the wind, scaled to the initial less the final mass.",
        "The network has no Ca. It is taken out of `other` in its solar ratio to Fe, and passes through.",
        "34S, 61Ni and 62Ni end the network's two parts and stand for what lies beyond, so they are in `other`. "
        "So are the traces of radioactive isotopes that would become one of the 13 species.",
        "Of the two 6 Msun models at Z = 0.0001, the first is kept.",
    )


def _karakas_column(label: str) -> str:
    name = {"p": "H1", "d": "H2", "al-6": "Al26", "al*6": "Al26"}.get(label, label.capitalize())
    if not re.fullmatch(r"[A-Z][a-z]?\d+", name):
        return "other"
    end = decayed(name)
    beyond = 34 <= mass_number(end) < 56 and name != "Fe54" or mass_number(end) > 60  # noqa: RUF021
    return "other" if beyond or (end != name and end in IN_SPECIES) else end


def _karakas_lugaro(vice: Archive) -> Table:
    """Undo the copy's conversion: it took from the gross yields the lost mass times its own Sun, scaled to Z."""
    folder, frames = "vice/yields/agb/karakas16", "vice/core/dataframe/_builtin_dataframes"
    weights = {row[0].capitalize(): float(row[1]) for row in vice.rows(f"{frames}/mean_molecular_weights.dat")}
    log_epsilon = {row[0].capitalize(): float(row[1]) for row in vice.rows(f"{frames}/asplund09.dat")}
    listed: dict[tuple[float, float], Amounts] = defaultdict(dict)
    taken: Amounts = {}
    for symbol in STABLE:
        for path in vice.matching(f"{folder}/{symbol.lower()}.dat"):
            element = "H" if symbol == "P" else symbol
            taken[element] = significant(0.73 * weights[symbol] * 10 ** (log_epsilon[symbol] - 12), 3)
            for mass, z, value in (map(float, row) for row in vice.rows(path)):
                listed[z, mass][element] = value * mass
    taken["He"] = 0.2703
    # The source weighs atoms, so its masses sum to 0.6% more than the star loses.
    for amounts in (taken, *listed.values()):
        amounts |= {"H": amounts["H"] / 1.00794, "He": amounts["He"] * 4 / 4.0026}
    poorest, *richer = _KARAKAS_HELIUM
    ejecta: dict[tuple[float, float], Amounts] = {}
    for (z, mass), net in listed.items():
        if z != poorest:
            lost = total(net) / (1.0 - total(taken) * z / 0.014)
            ejecta[z, mass] = {name: value + lost * taken[name] * z / 0.014 for name, value in net.items()}

    births = {}
    for z in richer:
        birth = scaled(ejecta[z, 1.0], 1 / total(ejecta[z, 1.0]))
        per_atom = birth["Fe"] / weights["Fe"]
        births[z] = birth | {
            name: per_atom * weights[name] * 10 ** (eps - 7.54) for name, eps in _KARAKAS_LIGHT.items()
        }
    births[poorest] = scaled(births[richer[0]], poorest / richer[0])
    for z, birth in births.items():
        birth |= {"He": _KARAKAS_HELIUM[z], "H": 1.0 - _KARAKAS_HELIUM[z] - total(metals(birth))}
    for (z, mass), net in listed.items():
        if z == poorest:
            lost = total(ejecta[richer[0], mass])
            ejecta[z, mass] = {name: value + lost * births[z][name] for name, value in net.items()}
    return yield_table(
        [Model(z, mass, gross, births[z]) for (z, mass), gross in ejecta.items() if (z, mass) != (0.014, 3.0)],
        "agb",
        "Karakas & Lugaro 2016, ApJ 825, 26; Karakas et al. 2018, MNRAS 477, 421",
        vice.credit(folder),
        "The copy's phosphorus is the source's protons. It is used as H, and the table has no P.",
        "From Z = 0.007 up, the copy is the gross yield less the lost mass times the copy's own Sun, He included, "
        "scaled to Z. That Sun is not the models', which gives false net yields (Pb +90%, Te -65% of what was there). "
        "It is added back; the lost mass, and so the remnant, follows from the sum over all elements.",
        "H and He are scaled from atomic weights to mass numbers, which closes the source's sums.",
        "At Z = 0.0028 the copy holds the source's net yields. The remnants are taken to be those at Z = 0.007.",
        "The birth composition is that of the ejecta of the 1 Msun star, with C, N, O, F and Na in their protosolar "
        "ratios to Fe (Asplund et al. 2009), and He 0.25, 0.26, 0.28 and 0.30.",
        "Where the source has several models of a star, the copy keeps the first, which may lack overshoot or have a "
        "thinner 13C pocket. That of 3 Msun at Z = 0.014 makes a tenth of its neighbours' barium, and is left out.",
        "The source has no isotopes.",
        digits=6,
    )


def _fruity(galcem: Archive, starfit: Archive) -> Table:
    folder = "galcem/input/yields/lims/c15/data"
    ejecta: dict[tuple[float, float], Amounts] = {}
    for tag, z in _FRUITY_Z.items():
        for path in galcem.matching(f"{folder}/yields_tot_m???z{tag}_000_*.txt"):
            rows = [(isotope(row[2], row[1]), float(row[3])) for row in galcem.rows(path)[1:]]
            network = {name for name, _ in rows if name in SOLAR_SHARES} - {"Ta180"}
            gross = after_decay(rows)
            mass = float(path.rpartition("_tot_m")[2][:3].replace("p", "."))
            ejecta[z, mass] = {name: gross[name] for name in SOLAR_SHARES if name in network}
    remnants = {z: 6.0 - total(ejecta[z, 6.0]) for z in _FRUITY_Z.values()}
    sound = [z for z, remnant in remnants.items() if remnant > 0.9]
    for z in remnants.keys() - sound:
        remnant = np.interp(np.log(z), np.log(sound), [remnants[one] for one in sound])
        ejecta[z, 6.0] = scaled(ejecta[z, 6.0], (6.0 - remnant) / total(ejecta[z, 6.0]))

    # The lightest, richest star has no third dredge-up.
    pattern, lodders = metals(ejecta[0.02, 1.3]), starfit_scale(starfit, LODDERS_2003)
    for name in pattern:
        if mass_number(name) < 24 or name in _SLOW_DECAYS:
            pattern[name] = lodders[name] * pattern["Si28"] / lodders["Si28"]
    models = []
    for z in _FRUITY_Z.values():
        stars = {mass: gross for (own, mass), gross in ejecta.items() if own == z}
        birth = scaled(pattern, max(gross["Fe56"] / total(gross) for gross in stars.values()) / pattern["Fe56"])
        if z < 1e-3:
            birth |= {name: birth[name] * 10**0.5 for name in _FRUITY_ALPHA}
        whole = significant(total(birth), 2) if z < 1e-3 else z
        birth["He4"] = float(np.interp(z, [0.001, 0.003, 0.0138], [0.245, 0.26, 0.269]))
        models += [Model(whole, mass, gross, birth | {"H1": 1.0 - total(birth)}) for mass, gross in stars.items()]
    return yield_table(
        models,
        "agb",
        "Cristallo et al. 2011, ApJS 197, 17; Cristallo et al. 2015, ApJS 219, 40",
        galcem.credit(folder),
        "The models without rotation, after decay. Those at Z = 0.00002 and 0.00005 stop at 2 Msun, and are left out.",
        "The models labelled Z = 0.0001 and 0.0003 have [α/Fe] = 0.5 on top. Their Z here is that of all metals.",
        "The remnant is the initial mass less all isotopes. That leaves 0.43 and 0.80 Msun of the 6 Msun stars at "
        "Z = 0.0001 and 0.003, so their ejecta are scaled to the remnants of their neighbours in Z.",
        "The birth composition is not given. From Mg on it is that of the ejecta of the 1.3 Msun star at Z = 0.02, "
        "scaled by iron; lighter and slowly decaying isotopes follow Lodders 2003. He is taken to rise from 0.245 at "
        "Z = 0.001 through 0.26 at 0.003 to 0.269 at solar Z.",
        "The network has no Li, Be, B or 3He, and lacks most proton-rich isotopes. 180Ta is zero, and left out.",
        digits=5,
    )
