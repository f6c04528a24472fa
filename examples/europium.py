"""The origin of Eu: neutron-star mergers alone come too late to make [Eu/Fe] fall as it does in the disk."""

import matplotlib.pyplot as plt
import numpy as np

import gce

survey = {"quantities": ["Fe_H", "Eu_Fe"], "errors": {"Fe_H": 0.06, "Eu_Fe": 0.08}}
common = {"preset": "solar-neighbourhood", "observed": "battistini16", "survey": survey}

# The calibrated yields have two sources: mergers, and a prompt one that follows the SN II.
both = gce.one_zone(**common)
sun = both.origins[both.origins["element"] == "Eu"][0]  # at the Sun's birth
print(f"The Sun's Eu: {sun['prompt_r']:.0%} prompt, {sun['mergers']:.0%} from mergers, {sun['agb']:.0%} from AGB stars")


def europium_at_suns_birth(model):
    return np.interp(sun["time"], model.history["time"], model.ratio("Eu/H"))


def mergers_alone(slope):
    """Their delays fall as t^-slope from 30 Myr. Their yield is raised until they make the Sun's Eu."""
    r_process = {"prompt_europium": 0, "slope": slope, "delay": 0.03}
    trial = gce.one_zone(**common, r_process=r_process)
    shortfall = 10 ** (europium_at_suns_birth(both) - europium_at_suns_birth(trial))
    shares = trial.origins[trial.origins["element"] == "Eu"][0]
    factor = (shortfall - shares["agb"]) / shares["mergers"]
    return gce.one_zone(**common, r_process=r_process, yield_scale={"r_process": {"all": factor}})


models = {
    "Mergers and a prompt source": both,
    "Mergers alone, slope 1.5": mergers_alone(1.5),
    "Mergers alone, slope 1": mergers_alone(1.0),
}
stars = both.observed[np.isfinite(both.observed["Eu_Fe"])]
at_low_fe_h = {"Observed": np.median(stars["Eu_Fe"][abs(stars["Fe_H"] + 0.8) < 0.15])}

figure, axes = plt.subplots(figsize=(6, 3.8), layout="constrained")
axes.plot(stars["Fe_H"], stars["Eu_Fe"], ".", color="0.8", label="Battistini & Bensby 2016")
for name, model in models.items():
    track = model.history[1:]
    axes.plot(track["Fe_H"], track["Eu_Fe"], label=name)
    at_low_fe_h[name] = np.interp(-0.8, track["Fe_H"], track["Eu_Fe"])
for name, value in at_low_fe_h.items():
    print(f"{name}: [Eu/Fe] = {value:+.2f} at [Fe/H] = -0.8")

axes.set(xlabel="[Fe/H]", ylabel="[Eu/Fe]", xlim=(-1.5, 0.5), ylim=(-0.9, 0.7))
axes.legend(frameon=False, loc="lower right")
figure.savefig("europium.png")
plt.show()
