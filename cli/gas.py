"""The gas-physics commands."""

from .model import model_command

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
