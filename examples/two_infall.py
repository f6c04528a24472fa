"""The two-infall loop: fresh gas lowers [Fe/H], and the stars that it forms raise [Mg/Fe] again."""

import matplotlib.pyplot as plt
import numpy as np

import gce

SECOND_START = 4.0  # Gyr

galaxy = gce.one_zone(
    preset="solar-neighbourhood",
    inflow={
        "shape": "two-infall",
        "amplitude": 2.0,  # Msun/yr: a short infall makes the thick disk
        "timescale": 0.5,
        "second_amplitude": 0.8,  # and a long one the thin disk
        "second_timescale": 7.0,
        "second_start": SECOND_START,
    },
    star_formation={"depletion_time": 1.5},
    observed="bensby14",
    survey={"quantities": ["Fe_H", "Mg_Fe"], "errors": {"Fe_H": 0.06, "Mg_Fe": 0.06}},
)
time, fe_h, mg_fe = (galaxy.history[name] for name in ("time", "Fe_H", "Mg_Fe"))

later = time >= SECOND_START
dilution = fe_h[later][0] - fe_h[later].min()
rise = mg_fe[later].max() - mg_fe[later][0]
print(f"The second infall lowers [Fe/H] by {dilution:.2f} dex, and raises [Mg/Fe] by {rise:.2f}")

figure, axes = plt.subplots(figsize=(6, 3.8), layout="constrained")
axes.plot(galaxy.observed["Fe_H"], galaxy.observed["Mg_Fe"], ".", color="0.8", label="Bensby et al. 2014")
axes.plot(fe_h[~later], mg_fe[~later], label="First infall")
axes.plot(fe_h[later], mg_fe[later], label="Second infall")
for mark, offset in {1: (0, 6), 4: (5, 0), 4.3: (-30, -12), 5: (-33, -3), 13.8: (-15, -14)}.items():
    point = np.interp(mark, time, fe_h), np.interp(mark, time, mg_fe)
    axes.plot(*point, "k.")
    axes.annotate(f"{mark:g} Gyr", point, xytext=offset, textcoords="offset points")
axes.set(xlabel="[Fe/H]", ylabel="[Mg/Fe]", xlim=(-1.5, 0.6), ylim=(-0.3, 0.55))
axes.legend(frameon=False, loc="lower left")
figure.savefig("two_infall.png")
plt.show()
