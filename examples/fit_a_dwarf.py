"""A fit: 150 stars are enough to measure a dwarf galaxy's outflow and its depletion time."""

import matplotlib.pyplot as plt

import gce

ETA, DEPLETION_TIME = 8.8, 16.0  # the truth, which the fit is not told

# Observe a galaxy whose answer we know.
truth = gce.one_zone(
    preset="dwarf",
    outflow={"mass_loading": ETA},
    star_formation={"depletion_time": DEPLETION_TIME},
    survey={"mock": 150, "quantities": ["Fe_H", "O_Fe"], "errors": {"Fe_H": 0.08, "O_Fe": 0.05}},
)
truth.mock.write("mock_stars.csv", overwrite=True)

fit = gce.fit(
    "one-zone",
    observed="mock_stars.csv",
    base={"preset": "dwarf"},
    free={
        "outflow.mass_loading": {"start": 1, "stop": 50, "log": True},
        "star_formation.depletion_time": {"start": 1, "stop": 50, "log": True},
    },
    sampler={"live_points": 100, "effective_samples": 500},  # small, for a first look
    workers=1,
)
for name, median, low, high in fit.parameters["name", "median", "low", "high"]:
    print(f"{name} = {median:.1f} (68% between {low:.1f} and {high:.1f})")

figure, (left, right) = plt.subplots(1, 2, figsize=(7.5, 3.4), layout="constrained")
left.plot(truth.mock["Fe_H"], truth.mock["O_Fe"], ".", color="0.7", label="Mock stars")
eta, depletion_time = fit.parameters["median"]
found = gce.one_zone(preset="dwarf", outflow={"mass_loading": eta}, star_formation={"depletion_time": depletion_time})
left.plot(found.history["Fe_H"], found.history["O_Fe"], label="Fit")
left.set(xlabel="[Fe/H]", ylabel="[O/Fe]", xlim=(-3.2, -0.2))
left.legend()
samples = fit.posterior
right.plot(samples["outflow.mass_loading"], samples["star_formation.depletion_time"], ".", alpha=0.3, label="Posterior")
right.plot(ETA, DEPLETION_TIME, "k+", markersize=14, markeredgewidth=2, label="Truth")
right.set(xlabel="Mass loading η", ylabel="Depletion time [Gyr]")
right.legend()
figure.savefig("fit_a_dwarf.png")
plt.show()
