"""`cooling`: curves for given mixtures, and the tables behind the paper's cooling figures."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.cooling import arrays
from gce.cooling.rates import LOG_T_MAX, LOG_T_MIN, CoolingTable
from gce.cooling.regression import COOLANTS, LOG_T
from gce.errors import InputError
from gce.inputs.cooling_tables import load_cooling
from gce.inputs.mixtures import mixture_of, named_mixture, read_mixtures
from gce.inputs.solar import load_solar
from gce.models.model_mixtures import model_mixtures
from gce.progress import Progress
from gce.result import Result
from gce.settings.cooling_commands import NAMED_MIXTURES, CoolingSettings
from gce.species import C12, C13, ISOTOPES, METALS, SPECIES, H, metallicity
from gce.stars.solar import SolarScale

MAX_MIXTURES = 100_000
SAMPLE_LOG_T = 5.5
_EQUAL_Z = 0.02
_EQUAL_Z_CURVES = 60
_RATE_UNIT = "log10 of Λ/ρ² in erg cm³ s⁻¹ g⁻²"


def run(settings: CoolingSettings, progress: Progress | None = None) -> Result:
    solar, table = load_solar(settings.solar), load_cooling(settings.model)
    names, mixtures = _mixtures(settings, solar)
    if len(names) > MAX_MIXTURES:
        raise InputError(f"has {len(names):,} mixtures; the limit is {MAX_MIXTURES:,}", where=settings.mixtures)
    log_rates, floored = arrays.log_rate_grid(table, mixtures, LOG_T)
    curves = _by_temperature("name", np.array(names), log_rates)
    curves["mu"] = arrays.mu_grid(table, mixtures, LOG_T).ravel()
    makers: dict[str, Callable[[], Table]] = {
        "cooling": lambda: curves,
        "mixtures": lambda: Table(
            {"name": names, "Z": metallicity(mixtures), **dict(zip(SPECIES, mixtures.T, strict=True))}
        ),
        "sample": lambda: sample_table(table, model_mixtures()),
        "equal_z": lambda: _equal_z(table, solar),
        "shares": lambda: _shares(table, solar.fractions),
    }
    return Result("cooling", settings, {"mixtures": len(names), "floor_share": float(floored.mean())}, makers)


def _mixtures(settings: CoolingSettings, solar: SolarScale) -> tuple[list[str], Floats]:
    if settings.composition is not None:
        return ["composition"], mixture_of(settings.composition, solar, "composition")[None]
    if (settings.z, settings.o_fe) != (None, None):
        z, o_fe = solar.z if settings.z is None else settings.z, settings.o_fe or 0.0
        return [f"Z = {z:.3g}, [O/Fe] = {o_fe:g}"], solar.mixture(z, o_fe)[None]
    if settings.mixtures not in ("named", *NAMED_MIXTURES):
        return read_mixtures(Path(settings.mixtures), solar)
    names = [name for name in NAMED_MIXTURES if settings.mixtures in ("named", name)]
    return names, np.array([named_mixture(name, solar) for name in names])


def _by_temperature(label: str, labels: np.ndarray, log_rates: Floats) -> Table:
    columns = {
        label: np.repeat(labels, len(LOG_T)),
        "log_T": np.tile(LOG_T, len(labels)),
        "log_lambda": log_rates.ravel(),
    }
    return Table(columns, descriptions={"log_lambda": _RATE_UNIT})


def sample_table(table: CoolingTable, mixtures: Floats) -> Table:
    """Z, ζ_N and the rate of each mixture at 10^5.5 K, beside the rate that total-Z cooling gives it."""
    zeta, log_t = np.empty(len(mixtures)), np.array([SAMPLE_LOG_T])
    arrays.zetas(
        table, mixtures, round((len(table.scale) - 1) * (SAMPLE_LOG_T - LOG_T_MIN) / (LOG_T_MAX - LOG_T_MIN)), zeta
    )
    own, by_z = (arrays.log_rate_grid(model, mixtures, log_t)[0][:, 0] for model in (table, load_cooling("ztot")))
    return Table(
        {"Z": metallicity(mixtures), "zeta": zeta, "log_lambda": own, "log_lambda_ztot": by_z},
        meta={"log_T": SAMPLE_LOG_T},
    )


def _equal_z(table: CoolingTable, solar: SolarScale) -> Table:
    """Curves at Z = 0.02. Mixture 0 has solar ratios; the others, those of model gas within a factor 2 in Z."""
    sample = model_mixtures()
    close = sample[np.abs(np.log2(metallicity(sample) / _EQUAL_Z)) < 1]
    close = close[:: 1 + len(close) // _EQUAL_Z_CURVES]
    mixtures = np.tile(solar.mixture(_EQUAL_Z), (len(close) + 1, 1))
    mixtures[1:, METALS] = close[:, METALS] * (_EQUAL_Z / metallicity(close))[:, None]
    return _by_temperature("mixture", np.arange(len(mixtures)), arrays.log_rate_grid(table, mixtures, LOG_T)[0])


def _shares(table: CoolingTable, mixture: Floats) -> Table:
    """Each element's ∂ln Λ/∂ln X, and its term c_i X_i of ζ_N."""
    shares, step = Table({"log_T": LOG_T}), 1e-4
    rows = slice(None, None, (len(table.scale) - 1) // (len(LOG_T) - 1))
    for species in COOLANTS:
        part = np.where(np.isin(np.arange(len(SPECIES)), [C12, C13] if species == C12 else [species]), mixture, 0.0)
        raised = mixture + step * part
        raised[H] -= step * part.sum()
        before, after = arrays.log_rate_grid(table, np.array([mixture, raised]), LOG_T)[0]
        shares[f"share_{ISOTOPES[species][0]}"] = (after - before) / np.log10(1 + step)
        shares[f"term_{ISOTOPES[species][0]}"] = table.coefficients[rows] @ part * table.scale[rows]
    return shares
