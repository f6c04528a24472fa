"""`cosmo`: a run from its start or its checkpoint to its result, after a zoom's parent if it needs one."""

import math
import tempfile
import time
from pathlib import Path

from gce.errors import RunError
from gce.inputs.zoom_parent import parent_settings
from gce.io import checkpoints, runs
from gce.machine.kernel_cache import taking_turns
from gce.machine.ranks import ALONE, Ranks
from gce.machine.signals import Signalled, noting_signals
from gce.machine.threads import sharing_cores
from gce.models.cosmo_run import Run, make_way, streamed_files
from gce.progress import Progress
from gce.result import Result, write_run
from gce.settings.cosmo import CosmoSettings


def run_cosmo(
    settings: CosmoSettings, progress: Progress | None = None, folder: Path | None = None, resume: bool = False,
    stop_after: float = math.inf, ranks: Ranks = ALONE,
) -> Result:  # fmt: skip
    """Run to the last output, or for `stop_after` seconds and to the end of that global step.

    Snapshots and checkpoints go to `folder`, if there is one. Several `ranks` need one, and the first has the tables.
    """
    deadline, zoom = time.monotonic() + stop_after, settings.zoom
    with sharing_cores(ranks.on_these_cores), taking_turns(ranks.count > 1):
        has_begun = ranks.first(lambda: bool(resume and folder and any(folder.glob("checkpoint*.hdf5"))))
        if not zoom.refinement or zoom.parent or has_begun:
            return _finish(Run(settings, folder, resume, ranks, Path(zoom.parent or "")), progress, deadline)
        with tempfile.TemporaryDirectory() as scratch:
            place = (folder or Path(scratch)) / runs.PARENT
            parent = _run_parent(settings, progress, folder, place, resume, deadline, ranks).results
            if not parent["finished"]:
                return Result("cosmo", settings, {"finished": False, "parent_redshift": parent["redshift"]}, {})
            return _finish(Run(settings, folder, resume, ranks, place), progress, deadline)


def _run_parent(
    settings: CosmoSettings, progress: Progress | None, folder: Path | None, place: Path, resume: bool, deadline: float,
    ranks: Ranks,
) -> Result:  # fmt: skip
    """`place` is its folder, and `folder` the zoom's."""
    from gce.models.zoom import check_before_parent  # whose SciPy is slow to import

    check_before_parent(settings, ranks)
    with runs.claimed_by_first(lambda: runs.claimed(place, "cosmo", force=True), ranks):
        parent = Run(parent_settings(settings), place, resume, ranks)
        if folder:
            ranks.first(lambda: make_way(settings, folder, is_new=True))
        result = _finish(parent, progress and (lambda done, note: progress(done, f"the parent, {note}")), deadline)
        ranks.first(lambda: write_run(result, place, plot=False, kept=streamed_files(place)))
    return result


def _finish(run: Run, progress: Progress | None, deadline: float) -> Result:
    with noting_signals() as received:
        try:
            with run.ranks.together():
                run.go(progress, deadline, received)
        except (Signalled, RunError) as stop:
            cause = f"stopped by {stop}" if isinstance(stop, Signalled) else str(stop)
            if run.folder and (saved := run.save_what_is_whole()):
                cause += f"; the state at {saved} is in {run.folder / checkpoints.LATEST}"
                cause += ", and --resume goes on from there" * isinstance(stop, Signalled)
            raise RunError(cause) from None
    return run.result()
