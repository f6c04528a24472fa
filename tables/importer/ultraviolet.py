"""The UV background of Puchwein et al."""

from collections.abc import Iterator

import numpy as np
from astropy.table import Table

from gce.inputs.uv_backgrounds import UNITS

from .archives import Archive

_FILE = "fake_spectra/data/TREECOOL_ep_2018p"


def tables(fake_spectra: Archive) -> Iterator[tuple[str, Table]]:
    rows = [[float(f"{float(cell):.6g}") for cell in row] for row in fake_spectra.rows(_FILE)]
    meta = {
        "reference": "Puchwein, Haardt, Haehnelt & Madau 2019, MNRAS 485, 47, in its preprint arXiv:1801.04931v1",
        "source": fake_spectra.credit(_FILE),
        "corrections": ["Rounded to six digits."],
    }
    yield "ultraviolet/puchwein18", Table(np.array(rows), names=list(UNITS), units=list(UNITS.values()), meta=meta)
