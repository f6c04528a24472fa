"""What a run should cite, given its settings."""

from pathlib import Path

from gce.inputs.recipes import channel_sources, completed, parts_of
from gce.inputs.surveys import SURVEYS
from gce.io.ecsv import bundled
from gce.settings.base import Settings
from gce.settings.bundled import SAMPLES
from gce.settings.population import ROTATING_SETS, PopulationSettings

_METHOD = "Martínez-Serrano, Serna, Domínguez-Tenreiro & Mollá 2008, MNRAS 388, 39"
_CHABRIER = "Chabrier 2003, PASP 115, 763"
# By setting and value; the command counts as a setting.
_PAPERS = {
    ("imf", "chabrier"): _CHABRIER,
    ("imf", "chabrier-system"): _CHABRIER,
    ("imf", "salpeter"): "Salpeter 1955, ApJ 121, 161",
    ("imf", "kroupa"): "Kroupa 2001, MNRAS 322, 231",
    ("imf", "scalo"): "Scalo 1986, Fund. Cosmic Phys. 11, 1",
    ("dtd", "greggio"): "Greggio 2005, A&A 441, 1055",
    ("imf", "ferrini"): "Ferrini, Penco & Palla 1990, A&A 231, 391",
    ("dtd", "ruiz-lapuente"): "Ruiz-Lapuente et al. 2000, MmSAI 71, 435, as fitted in starmatrix 1.7.4",
    ("method", "lpc02"): "Lia, Portinari & Carraro 2002, MNRAS 330, 821",
    ("hydrodynamics.kernel", "wendland"): "Dehnen & Aly 2012",
    ("star_formation.law", "kennicutt-schmidt"): "Kennicutt 1998; Schaye & Dalla Vecchia 2008",
    ("command", "fit"): "Johnson et al. 2023, for the likelihood; Lange 2023, MNRAS 525, 3181, for the sampler",
    ("command", "disk"): "Johnson et al. 2021, for the histories; Dubay et al. 2024, for the migration and heights",
    ("command", "multizone"): "Mollá & Díaz 2005, MNRAS 358, 521",
}
# By the setting that turns it on.
_CHOICES = {
    "hydrodynamics.viscosity_switch": ("viscosity switch", "Cullen & Dehnen 2010; Borrow et al. 2022"),
    "hydrodynamics.conduction": ("conduction", "Price 2008"),
    "equation_of_state.enabled": ("equation of state", "Springel & Hernquist 2003"),
    "winds.enabled": ("winds", "Pillepich et al. 2018"),
    "diffusion.shear": ("diffusion by shear", "Shen, Wadsley & Stinson 2010"),
}


def citations(command: str, settings: Settings) -> list[str]:
    """Lines of "what it is for: reference"."""
    values = {"command": command} | {name: settings.value_of(name) for name, _ in type(settings).declared()}
    cited = [("gce", _METHOD)]
    cited += [(value, paper) for (name, value), paper in _PAPERS.items() if values.get(name) == value]
    cited += [choice for name, choice in _CHOICES.items() if values.get(name)]
    tables = [("observations", name) for name in SURVEYS if command == "one-zone" and not values["observed"]]
    tables += [("observations", name) for name in SAMPLES if name == values.get("observed")]
    if isinstance(settings, PopulationSettings):
        sources, r_process = channel_sources(settings), completed(settings).r_process
        tables += [("yields", part) for source in sources.values() for part in parts_of(source)]
        if sources["snii"] in ROTATING_SETS and not completed(settings).snii_rotation:
            cited.append(("rotation", "Prantzos et al. 2018, MNRAS 476, 3432"))
        if settings.elements and (r_process.mergers_per_msun or r_process.prompt_europium):
            tables.append(("r_process", r_process.pattern or "solar-residual"))
        tables += [("explodability", name) for name in [settings.explodability] if name]
        tables += [("lifetimes", settings.lifetimes.removesuffix("-z")), ("solar", settings.solar)]
    if values.get("isolated_disk.enabled"):
        cited.append(
            ("isolated disk", "Kim et al. 2016, for the default galaxy; Shu 1969, ApJ 158, 505, for its orbits")
        )
    if values.get("cooling.background", "none") != "none":
        tables.append(("ultraviolet", values["cooling.background"]))
        cited.append(("photo-ionisation", "Katz, Weinberg & Hernquist 1996, ApJS 105, 19"))
        if values["cooling.self_shielding"]:
            cited.append(("self-shielding", "Rahmati et al. 2013, MNRAS 430, 2427"))
    for kind, name in tables:
        cited.append(
            (kind, f"your file {name}" if Path(name).is_absolute() else bundled(f"{kind}/{name}").meta["reference"])
        )
    return [f"{purpose}: {reference}" for purpose, reference in dict.fromkeys(cited)]
