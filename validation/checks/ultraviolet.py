"""Gas under a UV background: against fake_spectra's network, Grackle's Cloudy table and the Lyman α forest."""

import runpy
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from matplotlib.axes import Axes

from gce.arrays import Floats
from gce.cooling.ultraviolet import Ultraviolet
from gce.cosmo.background import Background
from gce.inputs.solar import load_solar
from gce.inputs.uv_backgrounds import load_background
from gce.plots.style import BLACK, COLOURS, GREY, PAGE, panels
from gce.species import PRIMORDIAL
from validation.parcels import Parcel, thermal_history
from validation.report import Report

# Neither grid falls on the nodes of gce's table.
_DENSITIES, _TEMPERATURES = np.logspace(-7.97, 2.03, 32), np.logspace(2.003, 8.99, 150)
_REDSHIFTS = (0.0, 1.0, 2.0, 3.0, 4.5, 6.0, 8.0, 12.0)
_HELIUM, _GRACKLE_SOLAR_Z, _ELECTRON_VOLT = 0.24, 0.01295, 1.602177e-12
_FOREST = {"Walther et al. 2019": "walther_et_al_2019", "Schaye et al. 2000": "schaye_et_al_2000"}
_RATE = r"log $\Lambda/n_\mathrm{H}^2$ [erg cm$^3$/s]"


def check(report: Report) -> None:
    with report.figure("ultraviolet") as figure:
        rates, equilibrium, metals, history = panels(figure, 2, 2, PAGE, 5.8)
        code, table = (
            report.reference(f"cooling/{name}", "The comparison with fake_spectra")
            for name in ("rate_network.py", "TREECOOL_ep_2018p")
        )
        if code and table:
            network = runpy.run_path(str(code))["RateNetwork"]

            def peer(z: float, shielded: bool = True) -> Any:
                made = network(z, selfshield=shielded, treecool_file=str(table))
                threshold = made._self_shield_dens
                made._self_shield_dens = lambda z, t: threshold(min(z, 5.0), t)  # held before z = 5, as in gce
                return made

            _primordial(report, peer)
            _draw_rates(rates, peer(3.0))
            _equilibrium(report, equilibrium, peer)
        if path := report.reference("cooling/CloudyData_UVB=HM2012_shielded.h5", "The comparison with Grackle"):
            _with_metals(report, metals, path)
        _mean_density(report, history)


def _peer_rates(network: Any, n_h: float, t: Floats) -> Floats:
    """Heating and cooling over n_H², n_e/n_H and the neutral share, from the network's own ions and coefficients.

    Its `get_cooling_rate` leaves the heating unshielded, and scales Compton cooling as n_e², so the sums are made here.
    """
    n, z, cool, photo = np.full(len(t), n_h), network.redshift, network.cool, network.photo
    x, helium = np.ones(len(t)), _HELIUM / 4 / (1 - _HELIUM)
    with np.errstate(all="ignore"):
        for _ in range(30):
            x = np.sqrt(x * network._nebynh(n, t, x, _HELIUM))
    neutral = network._nH0(n, t, x)
    he_1, he_2, he_3 = (helium * ions(n, t, x) for ions in (network._nHe0, network._nHep, network._nHepp))
    cooling = cool.CollisionalH0(t) * neutral + cool.CollisionalHe0(t) * he_1 + cool.CollisionalHeP(t) * he_2
    cooling += cool.RecombHp(t) * (1 - neutral) + cool.RecombHeP(t) * he_2 + cool.RecombHePP(t) * he_3
    cooling += cool.FreeFree(t, 1) * (1 - neutral + he_2) + cool.FreeFree(t, 2) * he_3 + cool.InverseCompton(t, z) / n
    heating = (neutral * photo.epsH0(z) + he_1 * photo.epsHe0(z) + he_2 * photo.epsHep(z)) / n
    return np.array([heating * network._self_shield_corr(n, t), x * cooling, x, neutral])


def _our_rates(parcel: Parcel, t: Floats) -> Floats:
    return np.array([[*parcel.rates(u), *parcel.ionisation(u)[1:]] for u in map(parcel.energy, t)]).T


def _primordial(report: Report, peer: Any) -> None:
    errors = []
    for shielded in (True, False):
        background = load_background("puchwein18", shielded)
        for z in _REDSHIFTS:
            for n_h in _DENSITIES:
                ours = _our_rates(Parcel(background, z, n_h), _TEMPERATURES)
                errors.append(np.abs(np.log10(ours / _peer_rates(peer(z, shielded), n_h, _TEMPERATURES))))
    heating, cooling, electrons, neutral = np.hstack(errors)
    where = f"{len(heating):,} points of n_H = 1e-8 to 100 cm⁻³, T = 1e2 to 1e9 K and z = 0 to 12, shielded and not"
    report.at_most(f"Primordial cooling against fake_spectra: largest error at {where}", cooling.max(), 0.05, "dex")
    report.at_most("The same for photo-heating", heating.max(), 0.05, "dex")
    report.note("Median error of both", float(np.median([heating, cooling])), "dex")
    report.note("Largest error of the electron density", electrons.max(), "dex")
    report.note("Largest error of the neutral fraction", neutral.max(), "dex")


def _draw_rates(axes: Axes, network: Any) -> None:
    t, background = np.logspace(3, 8, 200), load_background("puchwein18")
    for power, colour in zip((-6, -4, -2, 0), COLOURS, strict=False):
        ours, theirs = _our_rates(Parcel(background, 3.0, 10.0**power), t), _peer_rates(network, 10.0**power, t[::6])
        axes.plot(np.log10(t), np.log10(ours[1]), color=colour, label=str(power).replace("-", "−"))
        axes.plot(np.log10(t), np.log10(ours[0]), "--", color=colour)
        axes.plot(np.log10(t[::6]), np.log10(theirs[:2].T), ".", color=colour, markersize=3)
    axes.set(xlabel="log T [K]", ylabel=_RATE, xlim=(3, 8), ylim=(-26.5, -20))
    axes.set_title("Cooling, and heating (dashed), at z = 3", fontsize="medium")
    axes.legend(title=r"log $n_\mathrm{H}$", loc="upper left", ncols=2)


def _equilibrium(report: Report, axes: Axes, peer: Any) -> None:
    background, t, worst = load_background("puchwein18"), np.logspace(2, 5.5, 1500), 0.0
    for z, colour in zip((0.0, 2.0, 5.0), COLOURS, strict=False):
        parcels = [Parcel(background, z, n_h) for n_h in np.logspace(-6, 2, 81)]
        ours = np.log10([parcel.ionisation(parcel.evolve(1e14, 1e22))[0] for parcel in parcels])
        theirs = []
        for parcel in parcels[::4]:
            heating, cooling = _peer_rates(peer(z), parcel.n_h, t)[:2]
            theirs.append(np.log10(t[np.flatnonzero(heating > cooling)[-1]]))
        log_n = np.log10([parcel.n_h for parcel in parcels])
        axes.plot(log_n, ours, color=colour, label=f"z = {z:g}")
        axes.plot(log_n[::4], theirs, ".", color=colour, markersize=4)
        worst = max(worst, np.abs(ours[::4] - theirs).max())
    report.note("T after one very long step, against that network's equilibrium: largest error", worst, "dex")
    axes.plot([], ".", color=BLACK, markersize=4, label="fake_spectra")
    axes.set(xlabel=r"log $n_\mathrm{H}$ [cm$^{-3}$]", ylabel="log T [K]", xlim=(-6, 2))
    axes.set_title("Thermal equilibrium", fontsize="medium")
    axes.legend(loc="upper right")


def _with_metals(report: Report, axes: Axes, path: Path) -> None:
    """Both have Haardt & Madau's (2012) background, which is read from Grackle's file."""
    with h5py.File(path) as file:
        light, tables = file["UVBRates"], file["CoolingRates"]
        ionising = [light[f"Chemistry/{name}"][:] for name in ("k24", "k26", "k25")]
        heating = [light[f"Photoheating/pi{ion}"][:] * _ELECTRON_VOLT for ion in ("HI", "HeI", "HeII")]
        background = Ultraviolet(np.log10(1 + light["z"][:]), np.column_stack(ionising + heating))
        log_n, redshifts, t = (
            tables["Metals/Cooling"].attrs[key] for key in ("Parameter1", "Parameter2", "Temperature")
        )
        primordial, metals = (
            tables[f"{part}/Cooling"][:] - tables[f"{part}/Heating"][:] for part in ("Primordial", "Metals")
        )
    solar, hot = load_solar("asplund09").mixture(_GRACKLE_SOLAR_Z), (t > 10**4.99) & (t < 10**8.01)

    def net(row: int, column: int, composition: Floats, temperatures: Floats) -> Floats:
        parcel = Parcel(background, redshifts[column], 10 ** log_n[row], composition)
        parcel.light = parcel.light._replace(compton=0 * parcel.light.compton)  # Grackle adds it to its table later
        rates = _our_rates(parcel, temperatures)
        return np.asarray(rates[1] - rates[0])

    for power, colour in zip((-5, -3, -1), COLOURS, strict=False):
        row, columns = np.abs(log_n - power).argmin(), [np.abs(redshifts - z).argmin() for z in (0, 1, 3)]
        for name, composition, theirs in (
            ("Primordial", PRIMORDIAL, primordial),
            ("Solar", solar, primordial + metals),
        ):
            excess = np.log10([net(row, column, composition, t[hot]) / theirs[row, column, hot] for column in columns])
            what = f"{name} gas of log n_H = {power}: net cooling over Grackle's at 1e5 to 1e8 K and z = 0, 1 and 3"
            report.note(what, "{:+.2f} dex ({:+.2f} to {:+.2f})".format(*np.percentile(excess, [50, 0, 100])))
        for values, style in ((net(row, 0, solar, t), "-"), ((primordial + metals)[row, 0], ":")):
            label = str(power).replace("-", "−") if style == "-" else None
            axes.plot(np.log10(t), np.log10(np.where(values > 0, values, 1e-40)), style, color=colour, label=label)
    axes.plot([], ":", color=BLACK, label="Grackle")
    axes.set(xlabel="log T [K]", ylabel=_RATE, xlim=(3.5, 8), ylim=(-24.5, -20.7))
    axes.set_title("Net cooling with solar metals at z = 0", fontsize="medium")
    axes.legend(title=r"log $n_\mathrm{H}$", loc="lower right")


def _mean_density(report: Report, axes: Axes) -> None:
    z, temperature = thermal_history(load_background("puchwein18"), Background(0.677, 0.31), 0.049, 20.0, 1.0)
    axes.plot(z, temperature / 1e4, color=COLOURS[0], label="gce")
    for (paper, name), colour in zip(_FOREST.items(), (BLACK, GREY), strict=True):
        if not (path := report.reference(f"galaxies/igm_T0_{name}.dat", f"The comparison with {paper}")):
            continue
        at, observed, low, high = np.loadtxt(path)[:, [0, -3, -2, -1]].T
        axes.errorbar(at, observed, [observed - low, high - observed], fmt=".", color=colour, lw=0.7, label=paper)
        errors = np.abs(np.interp(at, z[::-1], temperature[::-1]) / 1e4 / observed - 1)[(at > 1.95) & (at < 4.05)]
        what = f"T of a parcel at mean density from z = 4 to 2: largest error against {paper}"
        report.at_most(what, errors.max(), 0.4, "%")
        report.note(f"Their {len(errors)} points: median error", float(np.median(errors)), "%")
    axes.set(xlabel="Redshift", ylabel=r"T [$10^4$ K]", xlim=(1, 10), ylim=(0, 3))
    axes.set_title("A parcel at mean density", fontsize="medium")
    axes.legend(loc="upper right")
