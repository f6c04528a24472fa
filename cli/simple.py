"""The commands that need nothing beyond the shared machinery."""

import click

from .model import model_command

_DESCRIPTIONS = {
    "ssp": "One burst of stars: its ejecta by age and channel, and the gas that they make up.",
    "closed-box": "A box of gas with exponentially falling star formation, by particles and in the continuum.",
    "one-zone": "A well-mixed galaxy driven by its inflow, its star formation rate or its gas mass. "
    "The default resembles the solar neighbourhood.",
    "multizone": "Rings of halo gas that fall onto a disk of diffuse gas, clouds and stars (Mollá & Díaz 2005).",
    "disk": "Rings that exchange gas and stars, and a mock catalogue. The default is a calibrated Milky Way.",
    "cooling": "Cooling curves and μ. MIXTURES is a name (primordial, metal-poor, solar, alpha-rich, iron-rich, "
    "carbon-rich, snia), a table with a name and a mass fraction per element in each row, or a config.",
    "cooling-fit": "Fit a ζ model to cooling rates by element. RATES is their table, or a config. "
    "The run's model.ecsv can then be used wherever a cooling model is named.",
    "diffusion-box": "Metals diffuse from one particle through a box of gas at rest.",
}
_SUBJECTS = {"cooling": "mixtures", "cooling-fit": "rates"}


def __getattr__(attribute: str) -> click.Command:
    """Each is made when it is asked for, so that no command waits for the others' settings to load."""
    if (name := attribute.replace("_", "-")) not in _DESCRIPTIONS:
        raise AttributeError(attribute)
    return model_command(name, _DESCRIPTIONS[name], _SUBJECTS.get(name))
