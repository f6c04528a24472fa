"""Diffusion on the paper's lattice and on disordered gas with a density contrast; the neighbour search."""

import itertools

import numpy as np
from scipy.linalg import expm
from scipy.stats import qmc

import gce
from gce.arrays import Floats
from gce.dynamics.neighbours import find_neighbours
from gce.dynamics.sph import static_density
from gce.models.diffusion_box import static_diffusion
from gce.plots import diffusion_box
from gce.plots.style import BLACK, BLUE, COLUMN, GREY, panels
from gce.species import FE, PRIMORDIAL, H
from validation.clouds import brute_force_neighbours, clustered
from validation.report import Report

_CONTRAST = 0.6  # ρ ∝ 1 + this × cos 2πx, so the densest gas has four times the thinnest


def check(report: Report) -> None:
    paper = gce.diffusion_box()
    report.at_most(
        "The paper's box: rms error of the profile within 500 kpc", paper.results["profile_error"], 0.05, "%"
    )
    with report.figure("diffusion") as figure:
        diffusion_box.diffusion(figure, paper)
    single = gce.diffusion_box(steps=1).results
    report.at_most("One step of 13.72 Gyr: budget error", single["mass_error"], 1e-12)
    report.holds("Its metallicities lie between 0 and 0.1", 0 <= single["Z_min"] <= single["Z_max"] <= 0.1)
    report.note("Its rms error of the profile", single["profile_error"], "%")

    jittered = (np.indices((40, 40, 40)).reshape(3, -1).T + np.random.default_rng(1).uniform(0.2, 0.8, (40**3, 3))) / 40
    x, found, expected, initial = profiles = uneven_diffusion(qmc.Halton(3, seed=1).random(40**3))
    report.at_most(
        "Disordered gas (Halton points), density contrast 4: rms error over rms change",
        change_error(*profiles),
        0.05,
        "%",
    )
    for name, points in (
        ("Poisson points", np.random.default_rng(1).uniform(size=(40**3, 3))),
        ("a lattice stretched into sheets", jittered),
    ):
        report.note(
            f"The same for {name}, which pressure would not leave in place",
            change_error(*uneven_diffusion(points)),
            "%",
        )
    with report.figure("diffusion_uneven") as figure:
        (axes,) = panels(figure, 1, 1, COLUMN, 2.6)
        axes.plot(x, initial, color=GREY, ls=":", label="Start")
        axes.plot(x, expected, color=BLACK, label="Finite volumes")
        axes.plot(x, found, "+", color=BLUE, label="Particles")
        axes.set(xlabel="x (densest at 0 and 1)", ylabel="X(Fe)", xlim=(0, 1))
        axes.legend(loc="upper right")

    positions, same = clustered(4000), True
    for box, mutual in itertools.product((np.ones(3), None), (False, True)):
        radii = static_density(positions, np.ones(len(positions)), box, 50.0)[1].smoothing
        edges, others = find_neighbours(positions, radii, box, mutual)
        same &= [sorted(row) for row in np.split(others, edges[1:-1])] == brute_force_neighbours(
            positions, radii, box, mutual
        )
    report.holds("Neighbour lists of clustered points equal brute force, periodic and open", same)


def change_error(_: Floats, found: Floats, expected: Floats, initial: Floats) -> float:
    return float(np.sqrt(np.mean((found - expected) ** 2) / np.mean((expected - initial) ** 2)))


def uneven_diffusion(positions: Floats, span: float = 0.006, bins: int = 20) -> tuple[Floats, Floats, Floats, Floats]:
    """A step in iron under ρ ∂X/∂t = ∇·(ρ D ∇X), on even points that are squeezed along x.

    Returns, in bins of x: x, the particles' iron, that of a fine 1-D solution, and that at the start.
    """
    cells = 400
    edges = np.linspace(0, 1, cells + 1)
    enclosed = edges + _CONTRAST * np.sin(2 * np.pi * edges) / (2 * np.pi)
    half_the_gas = positions[:, 0] < 0.5
    positions[:, 0] = np.interp(positions[:, 0], enclosed, edges)
    compositions = np.tile(PRIMORDIAL, (len(positions), 1))
    compositions[np.ix_(half_the_gas, np.array([FE, H]))] += 0.01, -0.01
    static_diffusion(positions, np.ones(len(positions)), np.ones(3), 50.0, span, 10_000).apply(compositions)

    conductance = np.diag(1 + _CONTRAST * np.cos(2 * np.pi * edges[1:])) * cells
    difference = np.roll(np.eye(cells), 1, axis=1) - np.eye(cells)
    start = 0.01 * (edges[1:] <= 0.5)
    fine = expm(-span * (difference.T @ conductance @ difference) / np.diff(enclosed)[:, None]) @ start
    centres, which = (edges[1:] + edges[:-1]) / 2, (positions[:, 0] * bins).astype(int)
    columns = positions[:, 0], compositions[:, FE], np.interp(positions[:, 0], centres, fine), 0.01 * half_the_gas
    x, found, expected, initial = (np.bincount(which, values) / np.bincount(which) for values in columns)
    return x, found, expected, initial
