"""The names of datasets."""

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
ELEMENT = "Elements/{}"  # a whole element or an isotope that the run follows
# The names under which yt looks for them.
LINKS = {species: f"{ISOTOPES[species][0]}_fraction" for species in range(OTHER) if species != C13}

# Each code's name for a quantity, with GADGET's first.
MASSES = ("Masses", "Mass", "DynamicalMasses")
VELOCITIES = ("Velocities", "Velocity")
ENERGIES = ("InternalEnergy", "InternalEnergies")
BIRTHS = ("StellarFormationTime", "GFM_StellarFormationTime", "BirthScaleFactors", "BirthTimes")
STAR_FORMATION_RATES = ("StarFormationRate", "StarFormationRates")  # in Msun/yr; SWIFT's, in its own units
METALLICITIES = (
    "Metallicity", "GFM_Metallicity", "MetalMassFractions", "SmoothedMetallicity", "SmoothedMetalMassFractions",
)  # fmt: skip
