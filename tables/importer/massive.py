"""Yields of massive stars, their winds alone, and which of them explode."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from astropy.table import Table

from gce.nuclides import IN_SPECIES, SOLAR_SHARES

from .archives import Archive
from .models import Amounts, Model, after_decay, by_species, isotope, metals, scaled, significant, total, yield_table
from .solar import ANDERS_GREVESSE, ANDERS_GREVESSE_ISOTOPES, LODDERS_2003, starfit_scale

_VICE = "vice/yields/ccsne"
_LIMONGI = "Limongi & Chieffi 2018, ApJS 237, 13"
_LIMONGI_FOLDER = "galcem/input/yields/snii/lc18"
_LIMONGI_SETS = {
    "R": "with mixing and fallback; stars above 25 Msun eject their winds alone",
    "M": "with mixing and fallback; stars of every mass explode",
    "I": "with a sharp mass cut; stars above 25 Msun eject their winds alone",
    "F": "with a sharp mass cut; stars of every mass explode",
}
_SUKHBOLD = "Sukhbold et al. 2016, ApJ 821, 38"
_ENGINES = {"w18": "W18", "n20": "N20", "w15": "W15", "w20": "W20", "s19.8": "S19p8"}
_NOMOTO_Z = {"-inf": 0.0, "-1p15": 0.001, "-0p54": 0.004, "-0p24": 0.008, "0p15": 0.02, "0p55": 0.05}
# By initial mass: the mass before the explosion at Z = 0.001, 0.004 and 0.02 (Kobayashi et al. 2006).
_NOMOTO_FINAL_MASSES = {
    13.0: (12.93, 12.86, 12.73), 15.0: (14.92, 14.39, 14.14), 18.0: (17.84, 16.59, 16.76), 20.0: (19.72, 19.52, 18.36),
    25.0: (24.42, 24.03, 21.63), 30.0: (29.05, 27.56, 24.58), 40.0: (37.81, 32.93, 21.83),
}  # fmt: skip


def tables(vice: Archive, galcem: Archive, starfit: Archive) -> Iterator[tuple[str, Table]]:
    yield "yields/ww95", _woosley_weaver(vice)
    yield "yields/nomoto13", _nomoto(vice)
    yield from _limongi_chieffi(galcem)
    yield from _sukhbold(vice, starfit)
    yield from _engines(vice)


def _vice_models(vice: Archive, folder: str) -> dict[float, Amounts]:
    """By initial mass, from a folder with a file an element."""
    models: dict[float, Amounts] = defaultdict(dict)
    for path in vice.matching(f"{_VICE}/{folder}/*.dat"):
        isotopes = [name.capitalize() for name in vice.lines(path)[1].split()[2:]]
        for mass, *values in vice.rows(path):
            models[float(mass)] |= zip(isotopes, map(float, values), strict=False)
    return models


def _anders_grevesse(z: float, names: Amounts) -> Amounts:
    """Gas of metallicity `z`, whose `other` is shared among those minor isotopes that `names` has."""
    birth = by_species(ANDERS_GREVESSE.mixture(z))
    minor = {name: ANDERS_GREVESSE_ISOTOPES[name] for name in metals(names) if name not in IN_SPECIES}
    other = birth.pop("other")
    return birth | scaled(minor, other / total(minor))


def _whole_light_elements(ejecta: Amounts) -> Amounts:
    hydrogen, helium = (sum(ejecta.get(name, 0.0) for name in pair) for pair in (("H1", "H2"), ("He3", "He4")))
    return {"H": hydrogen, "He": helium} | metals(ejecta)


def _woosley_weaver(vice: Archive) -> Table:
    models = []
    for name, solar_units in (("-inf", 0.0), ("-4", 1e-4), ("-2", 1e-2), ("-1", 0.1), ("0", 1.0)):
        z = solar_units * ANDERS_GREVESSE.z
        for mass, listed in _vice_models(vice, f"WW95/FeH{name}/v0/explosive").items():
            if mass > 11.0 and (solar_units == 1.0 or round(mass) not in (11, 19)):
                ejecta = _whole_light_elements(after_decay(listed.items()))
                ejecta["Fe56"] /= 2
                models.append(Model(z, mass, ejecta, _anders_grevesse(z, ejecta), {"explodes": 1}))
    return yield_table(
        models,
        "snii",
        "Woosley & Weaver 1995, ApJS 101, 181",
        vice.credit(f"{_VICE}/WW95"),
        "56Fe is halved (Timmes, Woosley & Weaver 1995); the other half stays in the remnant. No other isotope is.",
        "The remnant is the initial mass less all isotopes.",
        "The copy's rows below 11 Msun are left out. So are its 11 and 19 Msun rows below solar metallicity, "
        "which are padding: most repeat a neighbour's metals.",
        "The birth composition is taken as Anders & Grevesse 1989, scaled toward primordial gas.",
    )


def _nomoto(vice: Archive) -> Table:
    models = []
    for tag, z in _NOMOTO_Z.items():
        listed = _vice_models(vice, f"NKT13/FeH{tag}/v0/explosive")
        for mass, final in _NOMOTO_FINAL_MASSES.items():
            explosion = _whole_light_elements(after_decay(listed[mass].items()))
            birth = _anders_grevesse(z, explosion)
            unlisted = mass - np.interp(mass, [13, 20, 40], [1.55, 1.6, 2.5]) - total(explosion)
            wind = mass - np.interp(z**0.5, np.sqrt([0.0, 0.001, 0.004, 0.02]), [mass, *final])
            wind = min(wind * max(z / 0.02, 1.0) ** 0.5, unlisted)
            explosion["H"] = unlisted - wind
            ejecta = {name: amount + wind * birth[name] for name, amount in explosion.items()}
            models.append(Model(z, mass, ejecta, birth, {"explodes": 1}))
    return yield_table(
        models,
        "snii",
        "Nomoto, Kobayashi & Tominaga 2013, ARA&A 51, 457; Kobayashi et al. 2006, ApJ 653, 1145",
        vice.credit(f"{_VICE}/NKT13"),
        "Supernovae of 13 to 40 Msun, without hypernovae; the further masses at Z = 0 are left out.",
        "The copy is called net, but holds the gross ejecta of the explosion, without H or the wind.",
        "The wind is added at the birth composition, which is taken as Anders & Grevesse 1989, scaled toward "
        "primordial gas. Its mass is that of Kobayashi et al. 2006, as quoted by public codes; it follows the square "
        "root of Z between and beyond their metallicities.",
        "The remnant is assumed: 1.55 Msun at 13 Msun, 1.6 at 20 and 2.5 at 40. H closes the sum.",
        digits=5,
    )


def _limongi_chieffi(galcem: Archive) -> Iterator[tuple[str, Table]]:
    winds_path = f"{_LIMONGI_FOLDER}/tab_R/tabwind.dec"
    # The file of the winds has no birth composition.
    whole = _limongi_models(galcem, f"{_LIMONGI_FOLDER}/tab_R/tab_yieldstot_iso_exp.dec")
    winds = {
        speed: [replace(star, ejecta=wind.ejecta) for star, wind in zip(whole[speed], stars, strict=True)]
        for speed, stars in _limongi_models(galcem, winds_path).items()
    }
    notes = (
        "The remnant is the initial mass less all isotopes.",
        "The network lets 96Zr decay to 96Mo, even in the wind, so both are in `other`.",
        "It skips Ru to I and Sm to Au, and has only some isotopes of Mo, Xe, Ba, Ce, Nd and Hg.",
    )
    for speed, stars in winds.items():
        only_winds = [replace(wind, extra={"explodes": 0}) for wind in stars]
        note = f"The winds alone at {speed} km/s, after decays."
        yield (
            f"yields/lc18-winds-v{speed}",
            yield_table(only_winds, "snii", _LIMONGI, galcem.credit(winds_path), note, *notes),
        )
    for letter, meaning in _LIMONGI_SETS.items():
        path = f"{_LIMONGI_FOLDER}/tab_{letter}/tab_yieldstot_iso_exp.dec"
        for speed, stars in _limongi_models(galcem, path).items():
            models, corrections = [], [f"Set {letter} at {speed} km/s, with winds and after decays: {meaning}.", *notes]
            for star, wind in zip(stars, winds[speed], strict=True):
                explodes = star.ejecta["Fe56"] - wind.ejecta["Fe56"] > 1e-3
                models.append(replace(star if explodes else wind, extra={"explodes": int(explodes)}))
                if letter in "MF" and not explodes:
                    corrections.append(
                        f"The {star.mass:g} Msun star at Z = {star.z:g} has no explosive burning in the source, "
                        "and ejects its wind alone."
                    )
            table = yield_table(models, "snii", _LIMONGI, galcem.credit(path), *corrections)
            table.meta["winds"] = f"lc18-winds-v{speed}"
            yield f"yields/lc18{letter.lower().replace('r', '')}-v{speed}", table


def _limongi_models(galcem: Archive, path: str) -> dict[int, list[Model]]:
    """By rotation speed. A block has the birth fractions, and then a column a star, named as in 013a000."""
    blocks: list[tuple[list[str], dict[str, np.ndarray]]] = []
    for row in galcem.rows(path):
        if row[0] == "ele":
            blocks.append((row[4:], {}))
        else:
            name = "other" if row[0] in ("Zr96", "Mo96") else isotope(row[1], row[2])
            blocks[-1][1][name] = blocks[-1][1].get(name, 0.0) + np.array(row[3:], dtype=float)
    models = defaultdict(list)
    for names, rows in blocks:
        birth, *stars = ({name: float(row[column]) for name, row in rows.items()} for column in range(len(names) + 1))
        z = significant(total(metals(birth)), 4)
        for name, ejecta in zip(names, stars, strict=True):
            models[int(name[4:])].append(Model(z, float(name[:3]), ejecta, birth))
    return models


def _sukhbold(vice: Archive, starfit: Archive) -> Iterator[tuple[str, Table]]:
    progenitors = {float(row[1]): (float(row[2]), float(row[5])) for row in vice.rows(f"{_VICE}/engines/pre_sn.dat")}
    del progenitors[14.0]
    listed_winds = _vice_models(vice, "S16/W18F/FeH0/v0/wind")
    lodders = starfit_scale(starfit, LODDERS_2003)
    birth = {name: lodders[name] for name in SOLAR_SHARES if all(listed_winds[mass].get(name) for mass in progenitors)}
    birth["H"] = 1.0 - total(birth)
    z = significant(total(metals(birth)), 3)
    winds = {}
    for mass, (final, _) in progenitors.items():
        wind = {name: listed_winds[mass][name] for name in birth if name != "H"}
        winds[mass] = wind | {"H": mass - final - total(wind)}
    notes = (
        "The copy's 56Ni and 26Al are left out, since its 56Fe and 26Mg are after decay.",
        "The copy has no H. In the wind it closes the sum to the mass lost before the collapse.",
        "The 14 Msun star is left out: its wind lacks the isotopes beyond nickel.",
        "The birth composition is Lodders 2003, which the winds of the lighter stars confirm.",
        "The copy lacks Li, Be, B and most very long-lived isotopes, such as 48Ca, 87Rb, 144Nd and 151Eu. "
        "156Dy, 162Er, 168Yb and 184Os are zero in some winds, and left out.",
    )
    models = [Model(z, mass, wind, birth, {"explodes": 0}) for mass, wind in winds.items()]
    source = vice.credit(f"{_VICE}/S16")
    yield (
        "yields/sukhbold16-winds",
        yield_table(models, "snii", _SUKHBOLD, source, "The winds alone.", *notes, digits=4),
    )

    for engine, reference, meaning in (
        ("W18", _SUKHBOLD, "Engine W18, and Z9.6 up to 12 Msun"),
        ("N20", _SUKHBOLD, "Engine N20, and Z9.6 up to 12 Msun"),
        ("W18F", f"{_SUKHBOLD}; Griffith et al. 2021, ApJ 921, 73", "Engine W18, with every star forced to explode"),
    ):
        models = []
        for mass, listed in _vice_models(vice, f"S16/{engine}/FeH0/v0/explosive").items():
            if mass in progenitors:
                explosion = {name: listed.get(name, 0.0) for name in birth}
                explodes, (final, core) = total(explosion) > 0, progenitors[mass]
                if explosion["He4"] > 1.0:
                    explosion["H"] = max(final - core - total(explosion), 0.0)
                ejecta = {name: winds[mass][name] + explosion[name] for name in birth}
                models.append(Model(z, mass, ejecta, birth, {"explodes": int(explodes)}))
        remnants = (
            "The copy has no remnants. That of a supernova is taken as the core within an entropy of 4, and H closes "
            "the sum, except in stars that have lost their envelope."
        )
        table = yield_table(models, "snii", reference, source, f"{meaning}; with winds.", *notes, remnants, digits=4)
        table.meta["winds"] = "sukhbold16-winds"
        yield f"yields/sukhbold16-{engine.lower()}", table


def _engines(vice: Archive) -> Iterator[tuple[str, Table]]:
    def landscape(mass: np.ndarray, explodes: np.ndarray, reference: str, path: str, note: str) -> Table:
        meta = {"reference": reference, "source": vice.credit(path), "corrections": [note]}
        return Table({"mass": mass, "explodes": explodes.astype(int)}, units={"mass": "Msun"}, meta=meta)

    for name, engine in _ENGINES.items():
        path = f"{_VICE}/engines/S16/{engine}.dat"
        mass, explodes = np.array(vice.rows(path), dtype=float).T
        note = f"Engine {name.upper()}, at solar metallicity."
        yield f"explodability/{name}", landscape(mass, explodes, _SUKHBOLD, path, note)
    path = f"{_VICE}/engines/mu4_M4.dat"
    mass, core, slope = np.array(vice.rows(path), dtype=float).T
    note = "The criterion μ4 ≤ 0.283 M4 μ4 + 0.043, on the solar progenitors of Sukhbold et al. 2016."
    reference = "Ertl et al. 2016, ApJ 818, 124"
    yield "explodability/ertl16", landscape(mass, slope <= 0.283 * core * slope + 0.043, reference, path, note)
