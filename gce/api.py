"""The model commands as functions. Their keywords are the settings; a section is a dict."""

import os
from pathlib import Path
from typing import Any

from gce import commands
from gce.errors import InputError
from gce.io.config import Config, set_dotted
from gce.population import Population
from gce.result import Result


def ssp(stars: Population | None = None, **settings: Any) -> Result:
    """One burst of stars and the gas that it returns: `ssp(stars, z="solar", n=5000)`."""
    return _run("ssp", stars, settings)


def closed_box(stars: Population | None = None, **settings: Any) -> Result:
    """A box of gas with exponentially falling star formation: `closed_box(stars, n=200, tau=0.2, g1=0.4)`."""
    return _run("closed-box", stars, settings)


def one_zone(stars: Population | None = None, **settings: Any) -> Result:
    """A galaxy with inflow and outflow: `one_zone(stars, inflow=lambda t: 1.0, outflow={"mass_loading": 2})`."""
    return _run("one-zone", stars, settings)


def multizone(stars: Population | None = None, **settings: Any) -> Result:
    """A disk of independent rings fed by a halo: `multizone(compare="molla2005")`."""
    return _run("multizone", stars, settings)


def cooling_curves(**settings: Any) -> Result:
    """What `gce cooling` makes: `cooling_curves(mixtures="mixtures.csv", model="ztot")`. See also `Cooling`."""
    return _run("cooling", None, settings)


def cooling_fit(rates: str | os.PathLike[str], **settings: Any) -> Result:
    """A ζ model fitted to rates by element. Save the result, and name its model.ecsv as a cooling model."""
    return _run("cooling-fit", None, {"rates": rates, **settings})


def diffusion_box(**settings: Any) -> Result:
    """Metals diffusing from one particle: `diffusion_box(n=32, diffusivity="4.63e29 cm2/s")`."""
    return _run("diffusion-box", None, settings)


def run(config: str | os.PathLike[str], **settings: Any) -> Result:
    """Run a config file that names its `command`, such as the config.toml of a run. Keywords override it."""
    parsed = Config.read(Path(config))
    if "command" not in parsed.values:
        raise InputError('is required, as in command = "closed-box"', "command", str(config))
    command = parsed.values.pop("command")
    model = commands.settings_class(command)
    parsed.anchor_files(model)
    declared = dict(model.declared())
    for name, value in settings.items():
        is_section = isinstance(value, dict) and name not in declared
        for dotted, item in ((f"{name}.{key}", item) for key, item in value.items()) if is_section else [(name, value)]:
            set_dotted(parsed.values, dotted, item)
            parsed.origins[dotted] = "keyword"
    return commands.runner(command)(parsed.parse(model))


def _run(command: str, stars: Population | None, settings: dict[str, Any]) -> Result:
    if stars is not None and not isinstance(stars, Population):
        raise InputError(f"must be a gce.Population, not {stars!r}; settings are given as keywords", "stars")
    values = settings if stars is None else stars.settings | settings
    return commands.runner(command)(commands.settings_class(command).parse(values))
