"""Ejecta of type Ia supernovae."""

from collections.abc import Iterator

from astropy.table import Table

from .archives import Archive
from .models import Model, after_decay, yield_table
from .solar import ANDERS_GREVESSE

_IWAMOTO_MODELS = ("WDD1", "WDD2", "WDD3", "CDD1", "CDD2")
_SEITENZAHL_MODELS = (
    "N1", "N3", "N5", "N10", "N20", "N40", "N100H", "N100L", "N150", "N200", "N300C", "N1600", "N1600C",
)  # fmt: skip
_GRONOW_MODELS = (
    "M08_03", "M08_05", "M08_10", "M09_03", "M09_05", "M09_10", "M10_02", "M10_03", "M10_05", "M10_10", "M11_05",
)  # fmt: skip
_GRONOW_Z = {"001": 0.01, "01": 0.1, "1": 1.0, "3": 3.0}


def tables(vice: Archive) -> Iterator[tuple[str, Table]]:
    iwamoto = ("iwamoto99", "Iwamoto et al. 1999, ApJS 125, 439")
    seitenzahl = ("seitenzahl13", "Seitenzahl et al. 2013, MNRAS 429, 1156")
    yield "yields/w7", _supernova(vice, *iwamoto, {"W70": 0.0, "W7": 1.0})
    yield (
        "yields/n100",
        _supernova(vice, *seitenzahl, {"N100_Z0P01": 0.01, "N100_Z0P1": 0.1, "N100_Z0P5": 0.5, "N100": 1.0}),
    )
    for study, models in ((iwamoto, _IWAMOTO_MODELS), (seitenzahl, _SEITENZAHL_MODELS)):
        for model in models:
            yield f"yields/{model.lower()}", _supernova(vice, *study, {model: 1.0})
    for model in _GRONOW_MODELS:
        table = _supernova(
            vice,
            "gronow21",
            "Gronow et al. 2021, A&A 649, A155; Gronow et al. 2021, A&A 656, A94",
            {f"{model}_{tag}": solar_units for tag, solar_units in _GRONOW_Z.items()},
            solar_z=0.0134,
        )
        table.meta["corrections"] += [
            "Core and shell together; Zsun is taken as 0.0134. The copy lacks the unburnt helium, and 65Cu."
        ]
        yield f"yields/gronow-{model.lower().replace('_', '-')}", table


def _supernova(
    vice: Archive, study: str, reference: str, models: dict[str, float], solar_z: float = ANDERS_GREVESSE.z
) -> Table:
    folder = f"vice/yields/sneia/{study}"
    rows = []
    for model, solar_units in models.items():
        listed = [row for path in vice.matching(f"{folder}/{model}/*.dat") for row in vice.rows(path)]
        ejecta = after_decay((name.capitalize(), float(value)) for name, value in listed)
        rows.append(Model(solar_units * solar_z, None, {"H": 0.0, "He": 0.0} | ejecta))
    placed = ", ".join(f"{model} at {solar_units:g} Zsun" for model, solar_units in models.items())
    return yield_table(rows, "snia", reference, vice.credit(folder), f"Model {placed}.")
