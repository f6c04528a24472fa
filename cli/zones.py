"""The four zone models, which need nothing beyond the shared machinery."""

from .model import model_command

ssp = model_command("ssp", "One burst of stars: its ejecta by age and channel, and the gas that they make up.")
closed_box = model_command(
    "closed-box", "A box of gas with exponentially falling star formation, by particles and in the continuum."
)
one_zone = model_command(
    "one-zone",
    "A well-mixed galaxy driven by its inflow, its star formation rate or its gas mass. "
    "The default resembles the solar neighbourhood.",
)
multizone = model_command(
    "multizone", "Rings of halo gas that fall onto a disk of diffuse gas, clouds and stars (Mollá & Díaz 2005)."
)
