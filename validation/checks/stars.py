"""Q matrices, a solar population, and the paper's single-burst test."""

import numpy as np

import gce
from gce.inputs.yields import load_table
from gce.plots import ssp
from gce.settings.bundled import CHANNEL_TABLES
from validation.report import Report


def check(report: Report) -> None:
    lowest, column_error, ejecta_error, finite, count = 0.0, 0.0, 0.0, True, 0
    for channel in ("agb", "snii"):
        for name in CHANNEL_TABLES[channel]:
            table = load_table(name).channels[channel]
            for z in table.metallicities:
                models = table.at(z).extrapolated() if channel == "snii" else table.at(z)
                q, per_mass = models.matrices(), models.ejecta / models.mass[:, None]
                lowest, finite, count = min(lowest, q.min()), finite and bool(np.isfinite(q).all()), count + len(q)
                ejected = 1 - models.remnant / models.mass
                column_error = max(column_error, np.abs(q.sum(axis=1) - ejected[:, None]).max())
                ejecta_error = max(ejecta_error, np.abs(np.einsum("mij,mj->mi", q, models.birth) - per_mass).max())
    report.at_least(f"Lowest entry of Q, over all {count} bundled and extrapolated models", lowest, 0)
    report.at_most("Largest error of a column's sum", column_error, 1e-12)
    report.at_most("Largest error of Q × birth composition, per unit mass", ejecta_error, 1e-12)
    report.holds("Q is finite, at Z = 0 too", finite)

    # The expected values are from a separate, slow solution of the same equations.
    solar = gce.Population().evolve([0.03, 1.0, 13.8])
    for row, expected in zip(solar, (0.183, 0.355, 0.456), strict=True):
        report.near(f"Solar Chabrier population: returned by {row['age']:g} Gyr", row["E"], expected, 0.002)
    report.near("Its net yield of O", solar["P_O"][-1], 0.0198, 0.0004)
    report.near("Its net yield of Fe", solar["P_Fe"][-1], 0.00098, 0.00002)

    runs = {method: gce.ssp(method=method) for method in ("spread", "lpc02")}
    exact = runs["spread"].reference
    returned = exact["gas_fraction"][-1]
    for method, run in runs.items():
        sigma = np.sqrt(returned * (1 - returned) / run.settings["n"])
        report.near(
            f"Single burst, {method}: final gas fraction (3σ)", run.results["gas_fraction"], returned, 3 * sigma
        )
        report.note(
            f"Single burst, {method}: final [O/H] less the exact one", run.results["O_H"] - exact["O_H"][-1], "dex"
        )
    with report.figure("burst") as figure:
        ssp.draw_burst(figure, exact, {f"N = 5,000, {method}": run.history for method, run in runs.items()})
    with report.figure("ejecta") as figure:
        ssp.ejecta(figure, runs["spread"])
