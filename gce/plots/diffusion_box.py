"""The figure of the diffusion box."""

from matplotlib.figure import Figure

from gce.plots.style import BLACK, BLUE, PAGE, TIME, log_range, panels
from gce.result import Result


def diffusion(figure: Figure, result: Result) -> None:
    space, time = panels(figure, 1, 2, PAGE, 2.9)
    profile = result.profile[result.profile["radius"] < 0.5 * result.settings["box_size"]]
    space.plot(profile["radius"], profile["Z_analytic"], color=BLACK, label="Analytic")
    space.plot(profile["radius"], profile["Z"], "+", color=BLUE, label="Particles")
    log_range(space, profile["Z"], 6)
    space.set(xlabel="Radius [kpc]", ylabel=f"Z at {result.settings['time']:g} Gyr", xlim=(0, None))
    space.legend(loc="lower left")
    history = result.history
    time.plot(history["time"], history["Z_analytic"], color=BLACK)
    time.plot(history["time"], history["Z"], color=BLUE, ls="--", marker="+" if len(history) < 30 else "")
    time.set(
        xlabel=TIME, ylabel=f"Z at {history.meta['radius_kpc']:.3g} kpc", xlim=(0, history["time"][-1]), ylim=(0, None)
    )
    time.ticklabel_format(axis="y", scilimits=(-2, 3))


FIGURES = {"diffusion": diffusion}
