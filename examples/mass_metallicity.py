"""The mass-metallicity relation: small galaxies are metal-poor because their winds carry more away."""

import matplotlib.pyplot as plt
import numpy as np

import gce

masses = np.logspace(4, 9, 11)  # of the stars, in Msun
observed = -1.69 + 0.30 * np.log10(masses / 1e6)  # Kirby et al. (2013), with a scatter of 0.17 dex


def mean_fe_h(eta):
    """With a fixed depletion time, abundances do not depend on how much gas falls in, so mass acts only through η."""
    galaxy = gce.one_zone(
        preset="dwarf",
        inflow={"timescale": 3},
        star_formation={"depletion_time": 2},
        outflow={"mass_loading": eta},
        steps=500,
    )
    return galaxy.results["stellar_Fe_H"]


# The winds of the FIRE simulations (Muratov et al. 2015), and one wind for all.
with_winds = np.array([mean_fe_h(3.6 * (mass / 1e10) ** -0.35) for mass in masses])
same_wind = np.full(len(masses), mean_fe_h(3.6))

slope, at_a_million = np.polyfit(np.log10(masses / 1e6), with_winds, 1)
print(f"[Fe/H] = {at_a_million:.2f} + {slope:.2f} log(M/1e6 Msun); observed, -1.69 + 0.30 log(M/1e6 Msun)")

figure, axes = plt.subplots(figsize=(6, 3.8), layout="constrained")
axes.fill_between(masses, observed - 0.17, observed + 0.17, color="0.85", label="Local dwarfs (Kirby et al. 2013)")
axes.plot(masses, with_winds, "o-", label=r"η = 3.6 $(M_*/10^{10}\,M_\odot)^{-0.35}$")
axes.plot(masses, same_wind, "--", label="η = 3.6")
axes.set(xlabel=r"Stellar mass [$M_\odot$]", ylabel="Mean stellar [Fe/H]", xscale="log")
axes.legend(frameon=False, loc="lower right")
figure.savefig("mass_metallicity.png")
plt.show()
