"""Cooling rates, the neighbour search beside scipy's, and the diffusion box."""

from functools import partial

import numpy as np
from scipy.spatial import cKDTree

import gce
from gce.cooling.arrays import rates
from gce.dynamics.neighbours import find_neighbours
from gce.dynamics.sph import static_density
from gce.inputs.cooling_tables import load_cooling
from gce.models.model_mixtures import model_mixtures
from validation.benchmarks.timing import cpu_seconds, whole_process
from validation.clouds import clustered
from validation.report import Report


def check(report: Report) -> None:
    gce.set_threads(1)
    random, count, mixtures = np.random.default_rng(1), 2_000_000, model_mixtures()
    arguments = (
        mixtures,
        random.integers(len(mixtures), size=count),
        random.uniform(4, 8.5, count),
        np.empty(count),
        np.empty(count, np.bool_),
    )

    def per_second(model: str) -> float:
        table = load_cooling(model)
        return count / cpu_seconds(lambda: rates(table, *arguments), 5)

    report.at_least(
        "ζ rates on one core, at random temperatures and mixtures", (zeta := per_second("zeta")) / 1e6, 20, "million/s"
    )
    report.at_most("Cost of a ζ rate over a total-Z rate", per_second("ztot") / zeta, 2, "×")

    points, box = clustered(200_000), np.ones(3)
    radii = static_density(points, np.ones(len(points)), box, 50.0)[1].smoothing
    own = cpu_seconds(lambda: find_neighbours(points, radii, box), 3)
    theirs = min(
        cpu_seconds(lambda: cKDTree(points, boxsize=1.0).query_ball_point(points, radii, return_sorted=False)),
        cpu_seconds(lambda: cKDTree(points, boxsize=1.0).query(points, 40)),
    )
    report.at_least(
        f"Tree and lists for 200,000 clustered points: {own:.2g} s against cKDTree's {theirs:.2g} s",
        theirs / own,
        1,
        "×",
    )

    # The same steps and cells in a larger box, so that only the number of particles changes.
    small, large = (
        cpu_seconds(partial(gce.diffusion_box, n=n, box_size=1430 * n / 32, steps=20, time=1.372), 2) for n in (32, 69)
    )
    report.at_most(
        "Diffusion box: time per particle at 69³ over that at 32³", large / small / (69 / 32) ** 3, 1.25, "×"
    )
    gce.set_threads(None)
    empty, small_box, large_box = (
        whole_process(f"diffusion-box --n {n} --steps 1 --time 0.01 --no-plot").gigabytes for n in (4, 32, 69)
    )
    report.at_most(
        "Memory per particle at 69³ over that at 32³",
        (large_box - empty) / (small_box - empty) / (69 / 32) ** 3,
        1.25,
        "×",
    )
    report.at_most("`gce diffusion-box`, with its figure", whole_process("diffusion-box", 2).seconds, 5, "s")
