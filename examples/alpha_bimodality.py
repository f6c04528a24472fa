"""The α bimodality: at one [Fe/H], the disk has an old α-rich sequence and a young α-poor one, with few between."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import find_peaks

import gce

survey = {"mock": 400_000, "errors": {"Fe_H": 0.03, "O_Fe": 0.03}}

# The Milky Way, in rings whose stars migrate. It gathers its gas in two infalls; for contrast, in one.
disks = {
    "Two infalls": gce.disk(survey=survey),
    "One infall": gce.disk(survey=survey, history={"shape": "exponential"}),
}
edges = np.arange(-0.1, 0.5, 0.02)
peaks = {}

figure, panels = plt.subplots(1, 3, figsize=(7.5, 3.2), sharey=True, width_ratios=[3, 3, 2], layout="constrained")
for axes, (name, disk) in zip(panels[:2], disks.items(), strict=True):
    # Stars at the Sun's radius and within 2 kpc of the plane.
    stars = disk.stars[(abs(disk.stars["radius"] - 8) < 1) & (abs(disk.stars["height"]) < 2)]
    fe_h, o_fe = stars["Fe_H"], stars["O_Fe"]
    axes.hexbin(fe_h, o_fe, gridsize=45, extent=(-1.2, 0.6, -0.2, 0.55), bins="log", cmap="Greys", linewidths=0.1)
    axes.set(title=name, xlabel="[Fe/H]", xlim=(-1.2, 0.6))

    axes.vlines([-0.5, -0.3], -0.2, 0.55, color="C3", linestyle=":")
    density, _ = np.histogram(o_fe[abs(fe_h + 0.4) < 0.1], edges, density=True)
    panels[2].stairs(density, edges, orientation="horizontal", label=name)
    found, _ = find_peaks(density, prominence=0.15 * density.max())
    peaks[name] = (edges[found] + edges[found + 1]) / 2
    print(f"{name}: at [Fe/H] = -0.4, the stars peak at [O/Fe] = {peaks[name].round(2)}")

panels[0].set(ylabel="[O/Fe]", ylim=(-0.2, 0.55))
panels[2].set(title="Between the lines", xlabel="Share per dex")
panels[2].legend(frameon=False, loc="lower right")
figure.savefig("alpha_bimodality.png")
plt.show()
