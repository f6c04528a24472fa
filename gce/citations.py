"""What a run should cite, given its settings."""

from pathlib import Path

from gce.inputs.surveys import SURVEYS
from gce.inputs.yield_sets import channel_sources
from gce.io.ecsv import bundled
from gce.settings.base import Settings
from gce.settings.population import PopulationSettings

_METHOD = "Martínez-Serrano, Serna, Domínguez-Tenreiro & Mollá 2008, MNRAS 388, 39"
_CHABRIER = "Chabrier 2003, PASP 115, 763"
# By setting and value; the command counts as a setting.
_PAPERS = {
    ("imf", "chabrier"): _CHABRIER,
    ("imf", "chabrier-system"): _CHABRIER,
    ("imf", "salpeter"): "Salpeter 1955, ApJ 121, 161",
    ("imf", "kroupa"): "Kroupa 2001, MNRAS 322, 231",
    ("imf", "ferrini"): "Ferrini, Penco & Palla 1990, A&A 231, 391",
    ("dtd", "ruiz-lapuente"): "Ruiz-Lapuente et al. 2000, MmSAI 71, 435, as fitted in starmatrix 1.7.4",
    ("method", "lpc02"): "Lia, Portinari & Carraro 2002, MNRAS 330, 821",
    ("command", "multizone"): "Mollá & Díaz 2005, MNRAS 358, 521",
}


def citations(command: str, settings: Settings) -> list[str]:
    """Lines of "what it is for: reference"."""
    values = {"command": command} | {name: settings.value_of(name) for name, _ in type(settings).declared()}
    cited = [("gce", _METHOD)]
    cited += [(value, paper) for (name, value), paper in _PAPERS.items() if values.get(name) == value]
    tables = [("observations", name) for name in SURVEYS if command == "one-zone"]
    if isinstance(settings, PopulationSettings):
        tables += [("yields", source) for source in channel_sources(settings).values()]
        tables += [("lifetimes", settings.lifetimes.removesuffix("-z")), ("solar", settings.solar)]
    for kind, name in tables:
        cited.append(
            (kind, f"your file {name}" if Path(name).is_absolute() else bundled(f"{kind}/{name}").meta["reference"])
        )
    return [f"{purpose}: {reference}" for purpose, reference in dict.fromkeys(cited)]
