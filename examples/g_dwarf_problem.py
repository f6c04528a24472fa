"""The G-dwarf problem: a closed box makes far more metal-poor stars than the Sun has as neighbours."""

import matplotlib.pyplot as plt
import numpy as np

import gce

# Both models have the same stars, and are seen alike: G dwarfs, whose [Fe/H] is measured to 0.1 dex.
survey = {"quantities": ["Fe_H"], "tracer": "g-dwarfs", "errors": {"Fe_H": 0.1}}
common = {"preset": "solar-neighbourhood", "observed": "ramirez13", "survey": survey}

# One has all of its gas from the start, and loses none. The other gathers it over 7 Gyr.
closed = gce.one_zone(
    **common,
    initial_gas={"mass": 3e9},
    inflow={"amplitude": 0},
    outflow={"mass_loading": 0},
    star_formation={"depletion_time": 6},
)
infall = gce.one_zone(**common)

observed = infall.observed["Fe_H"]
metal_poor = {"Observed": np.mean(observed < -1)}

figure, axes = plt.subplots(figsize=(6, 3.8), layout="constrained")
axes.hist(observed, np.arange(-2.5, 0.8, 0.1), density=True, color="0.8", label="Ramírez et al. 2013")
for name, model in {"Closed box": closed, "Infall": infall}.items():
    fe_h, density = model.distributions["value"], model.distributions["density"]
    axes.plot(fe_h, density, label=name)
    metal_poor[name] = model.track["share"][model.track["Fe_H"] < -1].sum()
    print(f"{name}: the gas ends at [Fe/H] = {model.results['Fe_H']:+.2f}")
for name, share in metal_poor.items():
    print(f"{name}: {share:.1%} of the stars have [Fe/H] < -1")

axes.set(xlabel="[Fe/H]", ylabel="Share of G dwarfs per dex", xlim=(-2.5, 0.7), yscale="log", ylim=(0.005, 4))
axes.legend(frameon=False, loc="upper left")
figure.savefig("g_dwarf_problem.png")
plt.show()
