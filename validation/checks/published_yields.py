"""Yield files as their authors published them, against numbers cut from the same files by position."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from gce.arrays import Floats
from gce.inputs.yield_reports import amount_of
from gce.inputs.yields import load_table
from gce.settings.yield_files import YieldFiles
from gce.stars.yields import StellarModels
from validation.report import Report

Pairs = list[tuple[Floats | float, Floats | float]]  # what gce reads, and what the file says
_ROUNDING = 1e-9


def _models(path: Path, channel: str, **flags: str) -> StellarModels:
    return load_table(str(path), channel, None, YieldFiles.parse(flags)).channels[channel]


def _rows(path: Path, *start: str) -> list[Floats]:
    """The numbers after the words `start`, in each line that begins with them."""
    lines = (line.replace("&", " ").split() for line in path.read_text().splitlines())
    return [np.array(words[len(start) :], dtype=float) for words in lines if tuple(words[: len(start)]) == start]


def _gross(models: StellarModels, name: str) -> Floats:
    return amount_of(models, name, net=False)


def _nomoto(path: Path) -> Pairs:
    """Ratios, since supernovae are scaled to close; Z = 0 has no metals for the missing wind to add."""
    agb, snii = (_models(path, one, yields_model="E=1", yields_unclosed="wind") for one in ("agb", "snii"))
    solar, first = agb.at(0.02), snii.at(0.0)
    zinc, iron = _rows(path, "Zn", "64")[0], _rows(path, "Fe", "56")[0]
    return [
        (amount_of(solar, "N14", net=True), _rows(path, "N", "14")[4][:20]),
        (amount_of(solar, "Na", net=True), _rows(path, "Na", "23")[4][:20]),
        (snii.at(0.02).remnant, _rows(path, "Mrem")[4][20:]),
        ((_gross(first, "Zn64") / _gross(first, "Fe56"))[:9], zinc[20:29] / iron[20:29]),
    ]


def _nugrid(path: Path) -> Pairs:
    agb = _models(path, "agb").at(0.02)
    nitrogen, manganese = (np.array(_rows(path, name))[:8, 0] for name in ("N-14", "Mn-55"))
    snii = _models(path, "snii", yields_unclosed="wind").at(0.02)
    return [
        (_gross(agb, "N14") / _gross(agb, "Mn"), nitrogen / manganese),
        (snii.remnant, np.concatenate(_rows(path, "H", "Mfinal:")[8:15])),
    ]


def _karakas_2010(path: Path) -> Pairs:
    agb, table = _models(path, "agb"), np.loadtxt(path, dtype=str)
    net = {name: table[table[:, 3] == name, 5].astype(float) for name in ("c13", "f19", "mg26", "al-6", "al*6")}
    return [
        (amount_of(agb, "C13", net=True), net["c13"]),
        (amount_of(agb, "F", net=True), net["f19"]),
        (amount_of(agb, "Mg26", net=True), net["mg26"] + net["al-6"] + net["al*6"]),
    ]


def _karakas_lugaro(path: Path) -> Pairs:
    agb = _models(path, "agb")
    iron, *others = (np.array(_rows(path, *one.split()))[:, -1] for one in ("fe 26", "n 7", "p 15", "ba 56"))
    return [(np.array([_gross(agb, name) for name in ("N", "P", "Ba")]) / _gross(agb, "Fe"), np.array(others) / iron)]


def _fruity(path: Path) -> Pairs:
    agb, (nucleons, protons, mass) = _models(path, "agb"), np.loadtxt(path, skiprows=1, usecols=(1, 2, 3)).T
    return [
        (agb.mass, 2.0),
        (agb.z, 0.01),
        (_gross(agb, "Nb"), mass[nucleons == 93].sum()),
        (_gross(agb, "Ba138"), mass[(nucleons == 138) & (protons <= 56)].sum()),
    ]


def _limongi(path: Path) -> Pairs:
    """Every third block is at 150 km/s, from the highest metallicity down."""
    snii = _models(path, "snii", yields_model="v150")
    return [(_gross(snii, name), np.array(_rows(path, name))[-2::-3, 3:].ravel()) for name in ("O", "Mg", "Zn", "Ba")]


def _iwamoto(path: Path) -> Pairs:
    ia = _models(path, "snia", yields_model="WDD2")
    return [(_gross(ia, "Fe56"), _rows(path, "56Fe")[0][3]), (_gross(ia, "Mn"), _rows(path, "55Mn")[0][3])]


def _nupycee_ia(path: Path) -> Pairs:
    ia = _models(path, "snia")
    return [(_gross(ia, name.replace("-", "")), _rows(path, name)[0][::-1]) for name in ("Fe-56", "Mn-55", "Ni-58")]


_FILES: dict[str, tuple[str, Callable[[Path], Pairs]]] = {
    "YIELD_CK13.DAT": ("Nomoto et al. 2013", _nomoto),
    "agb_and_massive_stars_nugrid_N13.txt": ("NuPyCEE's AGB and massive stars", _nugrid),
    "karakas2010/tablea2.dat": ("Karakas 2010, from CDS", _karakas_2010),
    "yield_z014.dat": ("Karakas & Lugaro 2016", _karakas_lugaro),
    "yields_tot_m2p0z1m2_000_20210617_33100.txt": ("FRUITY", _fruity),
    "tab_yieldstot_ele_exp.dec": ("Limongi & Chieffi 2018", _limongi),
    "sn1a_yields.txt": ("Iwamoto et al. 1999", _iwamoto),
    "sn1a_i99_W7.txt": ("NuPyCEE's W7", _nupycee_ia),
    "sn1a_ivo13_mix_z.txt": ("NuPyCEE's N100, with 56Ni listed twice", _nupycee_ia),
}


def check(report: Report) -> None:
    for name, (title, compare) in _FILES.items():
        if path := report.reference(f"published-files/{name}", title):
            pairs = [np.broadcast_arrays(read, stated) for read, stated in compare(path)]
            read, stated = (np.concatenate([np.ravel(pair[side]) for pair in pairs]) for side in (0, 1))
            error = np.abs(read - stated) / np.where(stated == 0, 1.0, np.abs(stated))
            report.at_most(f"{title}: largest relative error of {len(read)} values", error.max(), _ROUNDING)
