"""Figures of `cooling` and `cooling-fit`."""

from pathlib import Path

import numpy as np
from astropy.table import Table
from matplotlib.figure import Figure

from gce.plots.style import BLACK, BLUE, COLOURS, COLUMN, PAGE, VERMILION, literal, panels
from gce.result import Result

LOG_T = "log T [K]"
_RATE = "log Λ/ρ² [erg cm$^3$ s$^{-1}$ g$^{-2}$]"
_NAMED_CURVES, _DRAWN_CURVES = 14, 300
_MAIN_COOLANTS = {"C": "-", "O": "--", "Ne": "-.", "Mg": ":", "Fe": (0, (5, 1, 1, 1, 1, 1))}


def _model(result: Result) -> str:
    return "Model: " + literal(Path(result.settings["model"]).name)


def curves(figure: Figure, result: Result) -> None:
    rates, weights = panels(figure, 1, 2, PAGE, 3.0, width_ratios=(3, 2))
    names = result.mixtures["name"].tolist()
    log_t, log_rates, mu = (
        np.reshape(result.cooling[name], (len(names), -1)) for name in ("log_T", "log_lambda", "mu")
    )
    colours = (BLACK, *COLOURS)
    for k in range(0, len(names), 1 + len(names) // _DRAWN_CURVES):
        style: dict[str, object] = {"color": BLUE, "lw": 0.4, "alpha": 0.4}
        if len(names) <= _NAMED_CURVES:
            style = {"color": colours[k % len(colours)], "ls": "-" if k < len(colours) else "--", "lw": 1.0}
        rates.plot(log_t[k], log_rates[k], label=literal(names[k]), **style)  # type: ignore[arg-type]
        weights.plot(log_t[k], mu[k], **style)  # type: ignore[arg-type]
    rates.set(xlabel=LOG_T, ylabel=_RATE, xlim=(4, 8.5), ylim=(max(log_rates[:, 1:].min(), 23) - 0.2, None))
    weights.set(xlabel=LOG_T, ylabel="Mean molecular weight μ", xlim=(4, 6), ylim=(0.5, min(mu.max(), 2.5) + 0.1))
    if len(names) <= _NAMED_CURVES:
        figure.legend(loc="outside right center", title=_model(result), alignment="left")
    else:
        rates.set_title(f"{len(names):,} mixtures. {_model(result)}")


def draw_against_zeta(figure: Figure, sample: Table, label: str, with_ztot: bool = True) -> None:
    """Mixtures of equal Z cool at different rates, and those of equal ζ at one."""
    by_z, by_zeta = panels(figure, 1, 2, PAGE, 2.9, sharey=True)
    sample = sample[np.argsort(sample["Z"])]
    by_z.plot(sample["Z"], sample["log_lambda"], ".", color=BLUE, ms=2, mew=0, label=label, rasterized=True)
    if with_ztot:
        by_z.plot(sample["Z"], sample["log_lambda_ztot"], color=BLACK, lw=1.0, label="Sutherland & Dopita 1993")
    by_z.set(xscale="log", xlabel="Z", ylabel=_RATE, xlim=(1e-5, None))
    by_z.legend(loc="upper left", markerscale=4, title=f"log T = {sample.meta['log_T']}", alignment="left")
    sample = sample[sample["zeta"] > 0]
    by_zeta.plot(sample["zeta"], sample["log_lambda"], ".", color=BLUE, ms=2, mew=0, rasterized=True)
    by_zeta.set(xscale="log", xlabel="ζ$_N$")
    by_zeta.set_xlim(left=max(by_zeta.get_xlim()[0], 1e-4 * by_zeta.get_xlim()[1]))


def against_zeta(figure: Figure, result: Result) -> None:
    draw_against_zeta(figure, result.sample, f"Gas of the zone models. {_model(result)}")


def equal_z(figure: Figure, result: Result) -> None:
    (axes,) = panels(figure, 1, 1, COLUMN, 2.9)
    count = result.equal_z["mixture"][-1] + 1
    log_t, log_rates = (np.reshape(result.equal_z[name], (count, -1)) for name in ("log_T", "log_lambda"))
    axes.plot(log_t[1:].T, log_rates[1:].T, color=BLUE, lw=0.3, alpha=0.5)[0].set_label("Ratios of the zone models")
    axes.plot(log_t[0], log_rates[0], color=BLACK, label="Solar ratios")
    axes.set(xlabel=LOG_T, ylabel=_RATE, xlim=(4, 8.5), ylim=(log_rates[:, 2:].min() - 0.2, None))
    axes.legend(loc="upper right", title=f"Z = 0.02. {_model(result)}", alignment="left")


def shares(figure: Figure, result: Result) -> None:
    derivatives, terms = panels(figure, 1, 2, PAGE, 2.9)
    for (element, dashes), colour in zip(_MAIN_COOLANTS.items(), COLOURS, strict=False):
        for axes, kind in ((derivatives, "share"), (terms, "term")):
            axes.plot(
                result.shares["log_T"], result.shares[f"{kind}_{element}"], color=colour, ls=dashes, label=element
            )
            axes.set(xlabel=LOG_T, xlim=(4, 8.5))
    derivatives.set_ylabel("∂ log Λ / ∂ log X$_i$ in solar gas")
    terms.set_ylabel("Its term c$_i$X$_i$ of ζ$_N$")
    figure.legend(*terms.get_legend_handles_labels(), loc="outside upper center", ncols=5, title=_model(result))


def fit_against_zeta(figure: Figure, result: Result) -> None:
    draw_against_zeta(figure, result.sample, "Held-out mixtures, summed by element", with_ztot=False)


def fit_errors(figure: Figure, result: Result) -> None:
    (axes,) = panels(figure, 1, 1, COLUMN, 2.6)
    for column, label, colour in (("error_max", "Largest", VERMILION), ("error_95", "95th percentile", BLUE)):
        axes.plot(result.errors["log_T"], result.errors[column], color=colour, label=label)
    axes.set(xlabel=LOG_T, ylabel="Error on held-out mixtures [dex]", xlim=(4, 8.5), ylim=(0, None))
    axes.legend(loc="best")


CURVES = {"cooling": curves, "against_zeta": against_zeta, "equal_z": equal_z, "shares": shares}
FIT = {"against_zeta": fit_against_zeta, "errors": fit_errors}
