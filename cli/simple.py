"""The commands that need nothing beyond the shared machinery."""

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
disk = model_command(
    "disk", "Rings that exchange gas and stars, and a mock catalogue. The default is a calibrated Milky Way."
)
cooling = model_command(
    "cooling",
    "Cooling curves and μ. MIXTURES is a name (primordial, metal-poor, solar, alpha-rich, iron-rich, carbon-rich, "
    "snia), a table with a name and a mass fraction per element in each row, or a config.",
    subject="mixtures",
)
cooling_fit = model_command(
    "cooling-fit",
    "Fit a ζ model to cooling rates by element. RATES is their table, or a config. "
    "The run's model.ecsv can then be used wherever a cooling model is named.",
    subject="rates",
)
diffusion_box = model_command("diffusion-box", "Metals diffuse from one particle through a box of gas at rest.")
