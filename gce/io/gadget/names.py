"""The abundance datasets of a snapshot."""

from gce.species import C13, ISOTOPES, OTHER

_ELEMENTS = (
    "Hydrogen",
    "Helium",
    "Carbon",
    "Carbon13",
    "Nitrogen",
    "Oxygen",
    "Neon",
    "Magnesium",
    "Silicon",
    "Sulphur",
    "Calcium",
    "Iron",
)
# By species. Carbon holds both isotopes, as other programs expect, so Carbon13 is a part of it.
ABUNDANCES = {species: f"ElementAbundance/{name}" for species, name in enumerate((*_ELEMENTS, "OtherMetals"))}
# The names under which yt looks for them.
LINKS = {species: f"{ISOTOPES[species][0]}_fraction" for species in range(OTHER) if species != C13}
