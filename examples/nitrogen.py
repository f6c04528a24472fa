"""N/O: a floor in metal-poor gas, and a rise once stars make nitrogen from the carbon and oxygen they inherit."""

import matplotlib.pyplot as plt
import numpy as np

import gce


def observed(log_oh):
    """The fit of Nicholls et al. (2017) to stars and nebulae: a primary floor, plus a secondary part."""
    return np.log10(10**-1.732 + 10 ** (log_oh - 12 + 2.19))


figure, axes = plt.subplots(figsize=(6, 3.8), layout="constrained")
grid = np.linspace(6.8, 9.25)
axes.plot(grid, observed(grid), color="0.75", linewidth=5, label="Nicholls et al. 2017")

# Galaxies that differ in their winds alone. We see each today, at the end of its track.
today = []
for eta in (40, 15, 5, 1.5, 0):
    galaxy = gce.one_zone(preset="solar-neighbourhood", elements=["N"], outflow={"mass_loading": eta}, steps=500)
    log_oh, log_no = galaxy.ratio("O/H", kind="epsilon"), galaxy.ratio("N/O", kind="log")
    today.append((log_oh[-1], log_no[-1]))
    axes.plot(log_oh, log_no, marker="o", markevery=[-1], label=f"η = {eta}")
    print(f"12 + log(O/H) = {log_oh[-1]:.2f}: log(N/O) = {log_no[-1]:.2f}; observed, {observed(log_oh[-1]):.2f}")

axes.set(xlabel="12 + log(O/H)", ylabel="log(N/O)", xlim=(6.8, 9.25), ylim=(-2, -0.4))
axes.legend(frameon=False, ncols=2, loc="upper left")
figure.savefig("nitrogen.png")
plt.show()
