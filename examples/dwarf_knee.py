"""A dwarf's knee: where stars form slowly, SN Ia begin to add iron while the gas is still metal-poor."""

import matplotlib.pyplot as plt
import numpy as np

import gce

# The depletion time, the outflow's η, the inflow's timescale, and how long stars form. Times are in Gyr.
galaxies = {
    "Like the Milky Way": (1, 1.5, 7, 13),
    "Gaia-Sausage Enceladus": (16, 8.8, 1.0, 5.4),  # as Johnson et al. (2023) fit them
    "Wukong": (45, 48, 3.1, 3.4),
}
knees = {}

figure, axes = plt.subplots(figsize=(6, 3.8), layout="constrained")
for name, (depletion_time, eta, timescale, duration) in galaxies.items():
    galaxy = gce.one_zone(
        preset="dwarf",  # the same yields for all
        star_formation={"depletion_time": depletion_time},
        outflow={"mass_loading": eta},
        inflow={"timescale": timescale},
        start=0,
        stripping_time=duration,
    )
    track = galaxy.history[1:]  # the first row has no metals yet
    plateau = track["O_Fe"][0]
    knee = track[np.argmax(track["O_Fe"] < plateau - 0.05)]
    knees[name] = knee["Fe_H"]
    print(f"{name}: [O/Fe] leaves its plateau of {plateau:.2f} at [Fe/H] = {knee['Fe_H']:.2f}")
    (line,) = axes.plot(track["Fe_H"], track["O_Fe"], label=f"{name}: τ = {depletion_time} Gyr, η = {eta}")
    axes.plot(knee["Fe_H"], knee["O_Fe"], "o", color=line.get_color())

axes.set(xlabel="[Fe/H]", ylabel="[O/Fe]", xlim=(-3.5, 0.5), ylim=(-0.2, 0.55))
axes.legend(frameon=False, loc="lower left")
figure.savefig("dwarf_knee.png")
plt.show()
