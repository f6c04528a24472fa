"""The cosmological code: one force beside pytreegrav, and compilation."""

import tempfile
from functools import partial
from importlib.util import find_spec

import numpy as np

import gce
from gce.arrays import Floats
from gce.dynamics.gravity import Law, static_field
from gce.settings.cosmo import Gravity
from validation.benchmarks.timing import as_toml, cpu_seconds, whole_process
from validation.clouds import clustered
from validation.ewald import direct_acceleration
from validation.experiments import TINY_BOX
from validation.report import Report


def check(report: Report) -> None:
    _one_force(report)
    with tempfile.TemporaryDirectory() as cache:
        tiny = as_toml(TINY_BOX)
        first, later = (whole_process("cosmo config.toml", config=tiny, NUMBA_CACHE_DIR=cache) for _ in range(2))
    report.at_most("Compilation on the first run", first.seconds - later.seconds, 90, "s")
    report.holds("None on the second", "Compiling" in first.stderr and "Compiling" not in later.stderr)


def _one_force(report: Report) -> None:
    if not find_spec("pytreegrav"):
        report.skip("The comparison with pytreegrav", "pip install pytreegrav")
        return
    import pytreegrav

    # The softening is too small to matter, since the two codes soften differently.
    points, softening = clustered(100_000), 1e-9
    masses = np.ones(len(points))
    exact, found = direct_acceleration(points[:500], points, masses, softening), {}

    def error(acceleration: Floats) -> float:
        return float(np.sqrt(np.mean(((acceleration[:500] - exact) ** 2).sum(axis=1) / (exact**2).sum(axis=1))))

    def own() -> None:
        found["gce"] = error(
            static_field(points, masses, None, Law(1.0, softening, np.inf, Gravity().tolerance)).acceleration
        )

    def theirs(theta: float, quadrupole: bool, count: int = 100_000) -> None:
        options = {"theta": theta, "quadrupole": quadrupole, "method": "tree", "parallel": False}
        found["peer"] = error(pytreegrav.Accel(points[:count], masses[:count], np.full(count, softening), **options))

    gce.set_threads(1)
    own()
    peers = []
    for quadrupole in (False, True):
        theirs(0.7, quadrupole, 1000)
        # The last opening angle that is still less accurate than gce, which favours the peer.
        best = None
        for theta in (1.0, 0.85, 0.7, 0.6, 0.5, 0.4, 0.3):
            taken = cpu_seconds(partial(theirs, theta, quadrupole))
            if best and found["peer"] < found["gce"]:
                break
            best = taken, found["peer"], theta, quadrupole
        peers += [best] if best else []
    _, peer_error, theta, quadrupole = min(peers, key=lambda peer: peer[0] * np.sqrt(peer[1]))
    # In turns, so that a slow spell of the host falls on both.
    seconds, taken = np.min([[cpu_seconds(own), cpu_seconds(partial(theirs, theta, quadrupole))] for _ in range(7)], 0)
    gce.set_threads(None)
    what = f"One force on 100,000 clustered particles: {seconds:.2g} s at {found['gce']:.2%} rms, "
    what += f"against pytreegrav's {taken:.2g} s at {peer_error:.2%}"
    report.at_least(what, taken / seconds if found["gce"] <= peer_error else np.nan, 4, "×")
