"""The loop over global steps, with its snapshots, checkpoints and results."""

import math
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from gce.analysis import simulation as tables
from gce.cosmo import ledger
from gce.cosmo.integrator import Integrator
from gce.cosmo.snapshot import STAR, Snapshot
from gce.cosmo.state import COOLED, FLOORED, SUBSTEPS, UPDATES, State
from gce.errors import GceWarning, InputError
from gce.inputs.initial_conditions import initial_state
from gce.inputs.population import solar_for
from gce.inputs.simulation import output_moments, physics_of
from gce.inputs.stellar import sampled_tables
from gce.io import checkpoints, runs
from gce.io.ecsv import write_ecsv
from gce.io.gadget.writing import write_snapshot
from gce.machine.memory import keep_no_freed_arrays
from gce.machine.ranks import ALONE, Ranks
from gce.machine.signals import Signalled, stopping_the_compiler
from gce.machine.threads import thread_count
from gce.progress import Progress
from gce.result import Result, write_config
from gce.settings.cosmo import CosmoSettings

_SECONDS_BETWEEN_REPORTS = 0.2
_LARGE_ENERGY_ERROR = 0.1
_FREE_TO_CHANGE = ("output.checkpoint_interval", "zoom.parent")  # on resuming
# With more particles than this, a step takes over the memory of the one before, so it cannot be given up.
LARGE_RUN = 2**20


def streamed_files(folder: Path) -> tuple[str, ...]:
    """What a run writes as it goes."""
    return tuple(
        sorted(path.name for pattern in ("snapshot_*.hdf5", "checkpoint*.hdf5") for path in folder.glob(pattern))
    )


def _fingerprint(settings: CosmoSettings) -> dict[str, Any]:
    """A function counts as the table that the run folder keeps of it."""
    with tempfile.TemporaryDirectory() as scratch:
        files = {}
        for name, table in sampled_tables(settings).items():
            write_ecsv(table, path := Path(scratch, f"{name}.ecsv"))
            files[name] = str(path)
        return runs.fingerprint(settings.model_copy(update=files), ignoring=_FREE_TO_CHANGE)


def make_way(settings: CosmoSettings, folder: Path, is_new: bool) -> None:
    runs.make_way(folder, streamed_files(folder) if is_new else (), outputs_too=is_new)
    with runs.staged(folder) as stage:
        write_config("cosmo", settings, stage, {})


def _first_state(settings: CosmoSettings, parent: Path, ranks: Ranks) -> tuple[State, dict[str, Any]]:
    """With the record of a zoom's halo."""
    if not settings.zoom.refinement:
        return initial_state(settings, ranks=ranks), {}
    from gce.models.zoom import zoom_start  # zooms and disks need parts of SciPy that are slow to import

    return zoom_start(settings, parent, ranks)


class Run:
    def __init__(
        self, settings: CosmoSettings, folder: Path | None, resume: bool, ranks: Ranks, parent: Path = Path()
    ) -> None:
        self.settings, self.folder, self.ranks, self.solar = settings, folder, ranks, solar_for(settings)
        fingerprint = _fingerprint(settings)
        for number, theirs in enumerate(everyones := ranks.collected(fingerprint)):
            for name in (name for name in theirs if theirs[name] != everyones[0][name]):
                problem = f"is {everyones[0][name]} on rank 0 but {theirs[name]} on rank {number}"
                raise InputError(f"{problem}; for independent runs, give --no-mpi", name)
        if resume and folder and (loaded := checkpoints.load_checkpoint(folder, ranks)):
            self.state, self.notes = loaded
            # A setting that is newer than the checkpoint had its default.
            runs.check_same_settings(_fingerprint(CosmoSettings()) | self.notes["settings"], fingerprint)
        else:
            self.state, halo = _first_state(settings, parent, ranks)
            self.notes = {"settings": fingerprint, "start": self.state.moment, "seconds": {}, "halo": halo}
        self.outputs = output_moments(settings, self.notes["start"])
        # A run that release 0.1.0 began keeps its one softening.
        knows_zooms = "gravity.coarse_softening" in self.notes["settings"]
        self.physics = physics_of(settings, self.state, self.outputs[-1] - self.notes["start"], knows_zooms)
        self.seconds: dict[str, float] = defaultdict(float, self.notes["seconds"])
        self._saved = self.state.moment if self.state.history else None  # the moment of the last checkpoint
        self._is_large = ranks.sum(len(self.state.bodies.mass)) > LARGE_RUN
        if self._is_large:
            keep_no_freed_arrays()
        self._has_warned = False
        if folder:
            # Only now that all the input is known to be good does an earlier run make way.
            ranks.first(lambda: make_way(settings, folder, is_new=not self.state.history))

    def go(self, progress: Progress | None, deadline: float, received: list[str]) -> None:
        # Not an attribute: the Result keeps this object, and should not keep the integrator's threads and trees.
        integrator = Integrator(self.physics, len(self.state.bodies.mass), self.seconds)
        if not self.state.history:
            with stopping_the_compiler(received):
                self.state = integrator.start(self.state, takes_over=True)
            ledger.record(self.state, self.physics.background, self.solar.passengers)
            self._snapshot_if_due()
            self.checkpoint()
        last_report = last_checkpoint = time.monotonic()
        while self.state.moment < self.outputs[-1]:
            start = self.state.moment
            end = integrator.next_moment(self.state, next(moment for moment in self.outputs if moment > start))

            def watch(fraction: float, start: float = start, end: float = end) -> None:
                nonlocal last_report
                if len(received) > self._is_large:
                    raise Signalled(received[0])
                if progress and time.monotonic() - last_report > _SECONDS_BETWEEN_REPORTS:
                    moment, last_report = start + fraction * (end - start), time.monotonic()
                    first, now, last = self.physics.background.time(
                        np.array([self.notes["start"], moment, self.outputs[-1]])
                    )
                    progress(float((now - first) / (last - first)), self.when(moment))

            with stopping_the_compiler(received):
                state = integrator.advance(self.state, end, watch, takes_over=self._is_large)
            began = time.monotonic()
            ledger.record(state, self.physics.background, self.solar.passengers)
            self.state = state
            self._snapshot_if_due()
            self._warn_of_energy()
            clocks = began - last_checkpoint >= self.settings.output.checkpoint_interval, began > deadline
            is_due, is_late = self.ranks.max(clocks)
            if is_due:
                self.checkpoint()
                last_checkpoint = time.monotonic()
            self.seconds["logs and files"] += time.monotonic() - began
            if received and end < self.outputs[-1]:
                raise Signalled(received[0])
            if is_late:
                break
        self._threading = integrator.courtesy.threading
        self.checkpoint()

    def when(self, moment: float | None = None) -> str:
        moment = self.state.moment if moment is None else moment
        return f"z = {abs(math.expm1(-moment)):.2f}" if self.settings.expansion else f"t = {moment:.4g} Gyr"

    def save_what_is_whole(self) -> str | None:
        """After a failure: write the last whole step if every rank still has it. Say when the checkpoint is, if any."""
        is_whole = self.state.history and len(self.state.bodies.mass)
        if len(set(self.ranks.collected((self.state.moment, self._saved) if is_whole else None))) == 1 and is_whole:
            self.checkpoint()
        return None if self._saved is None else self.when(self._saved)

    def checkpoint(self) -> None:
        if self.folder and self._saved != self.state.moment:
            notes = self.notes | {"seconds": self.seconds}
            self._writing("a checkpoint", checkpoints.save_checkpoint, self.folder, self.state, notes)
            self._saved = self.state.moment
            for name, table in self._logs().items() if self.ranks.is_first else ():
                self._writing("the logs", write_ecsv, table(), self.folder / f"{name}.ecsv")

    def _snapshot_if_due(self) -> None:
        if self.folder and self.state.moment in self.outputs:
            snapshot = tables.snapshot_of(self.state, self.physics)
            path = self.folder / f"snapshot_{self.outputs.index(self.state.moment):03d}.hdf5"
            snapshot.header["SolarScale"] = Path(self.settings.solar).name
            if self.settings.zoom.refinement and snapshot.baryons:  # coarse particles hold the rest of the baryons
                snapshot.header["OmegaBaryon"] = self.settings.cosmology.omega_b
            names = dict.fromkeys((*self.solar.passengers, *self.solar.elements))
            elements = {name: self.solar.amount(snapshot.composition, name) for name in names}
            self._writing(path.name, write_snapshot, snapshot, path, elements)

    def _warn_of_energy(self) -> None:
        error = abs(self.state.history[-1]["energy_error"])
        if error > _LARGE_ENERGY_ERROR and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"the energy error has grown to {error:.0%} at {self.when()}, so the dynamics cannot be trusted; look "
                "for particles that start on top of each other, raise gravity.softening, or lower time_step.accuracy "
                "and time_step.courant",
                GceWarning,
                stacklevel=2,
            )

    def _writing(self, what: str, write: Callable[..., None], *arguments: Any) -> None:
        try:
            write(*arguments)
        except OSError as error:
            problem = f"could not write {what} in {self.folder} ({error.strerror or error})"
            raise OSError(f"{problem}; --resume goes on from the last checkpoint") from None

    def _logs(self) -> dict[str, Callable[[], Table]]:
        return {
            "history": lambda: tables.history(self.state, self.settings.cosmology.h, self.solar),
            "timings": lambda: tables.timings(self.seconds),
        }

    def _disk_tables(self, snapshot: Callable[[], Snapshot]) -> dict[str, Callable[[], Table]]:
        """All ranks give their particles, and the first has the tables."""
        from gce.analysis.isolated_disk import disk_tables

        whole = partial(replace, snapshot().gathered(), ranks=ALONE) if self.ranks.count > 1 else snapshot
        return disk_tables(whole, self.settings) if self.ranks.is_first else {}

    def result(self) -> Result:
        state, last, ranks = self.state, self.state.history[-1], self.ranks
        snapshot = cache(lambda: tables.snapshot_of(state, self.physics))
        makers: dict[str, Callable[[], Table]] = {
            "maps": lambda: tables.maps(snapshot()),
            "phases": lambda: tables.phases(snapshot()),
        }
        if ranks.count > 1:  # all must take part, so nothing can wait until it is asked for
            makers = {name: partial(Table, make(), copy=False) for name, make in makers.items()}
        makers = self._logs() | makers
        if self.settings.isolated_disk.enabled:
            makers |= self._disk_tables(snapshot)
        results = {
            "finished": state.moment >= self.outputs[-1],
            "redshift": 1 / last["a"] - 1,
            "time": last["time"],
            "star_particles": int(ranks.sum(np.sum(state.bodies.kind == STAR))),
            "stellar_mass": float(self._logs()["history"]()["stellar_mass"][-1]),
            "energy_error": abs(last["energy_error"]),
            "mass_error": max(row["mass_error"] for row in state.history),
            "floor_share": float(state.tallies[FLOORED] / max(state.tallies[COOLED], 1)),
            "substeps": int(state.tallies[SUBSTEPS]),
            "updates": int(state.tallies[UPDATES]),
            "ranks": ranks.count,
            "threads": thread_count(),
            "threading": self._threading,
        }
        if self.settings.zoom.refinement:
            from gce.models.zoom import zoom_outputs

            paths = sorted(self.folder.glob("snapshot_*.hdf5")) if self.folder else []
            numbers, more = zoom_outputs(self.settings, state, self.notes["halo"], paths)
            results, makers = results | numbers, makers | more
        return Result("cosmo", self.settings, results, makers)
