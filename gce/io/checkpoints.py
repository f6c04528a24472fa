"""Checkpoints of a simulation. The one before the latest is kept, in case the latest is damaged.

Every array has the baryons of all ranks first. A run on several also stores `pieces`, each rank's numbers of baryons
and of other particles, and has a checksum for each piece.
"""

import hashlib
import json
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gce.arrays import Array
from gce.cosmo.state import State
from gce.errors import GceWarning, InputError
from gce.io.config import check_format_version
from gce.io.hdf5 import opened
from gce.io.shared_files import Column, write_together
from gce.machine.ranks import ALONE, Ranks, check_enough
from gce.version import FORMAT_VERSION

LATEST, PREVIOUS, DAMAGED = "checkpoint.hdf5", "checkpoint.previous.hdf5", "checkpoint.damaged.hdf5"
_SCALARS = ("moment", "step", "undiffused", "history")
_COMMON = ("produced", "tallies", "scalars")  # the arrays that are the same on every rank
_ROWS_AT_ONCE = 2**16

_Rows = tuple[slice, slice]  # of baryons, and of other particles


def save_checkpoint(folder: Path, state: State, notes: dict[str, Any]) -> None:
    """`notes` is anything else that JSON can hold. Those of the first rank are kept."""
    ranks, arrays, baryons = state.ranks, state.arrays(), state.baryon_count
    if ranks.any(len(state.work)):
        arrays["work"] = state.work
    scalars = {name: getattr(state, name) for name in _SCALARS}
    scalars |= {"box": None if state.box is None else state.box.tolist(), "notes": ranks.first(lambda: notes)}
    common = {"produced": state.produced, "tallies": state.tallies}
    common["scalars"] = np.frombuffer(json.dumps(scalars).encode(), np.uint8)
    digests = ranks.gathered(_digest(arrays | common, lambda name: [slice(0, len((arrays | common)[name]))]))
    pieces = ranks.gathered(np.array([baryons, len(state.bodies.mass) - baryons]))
    common |= {"sha256": digests, "pieces": pieces} if ranks.count > 1 else {"sha256": digests[0]}
    first, second = (rows.start for rows in _rows_of(pieces, ranks.number))

    def describe(file: Any) -> None:
        file.attrs["format_version"] = FORMAT_VERSION
        file.update(common)

    def runs(array: Array) -> list[tuple[int, Array]]:
        return [(first, array[:baryons]), (second, array[baryons:])]

    totals = {name: int(pieces[:, : 1 if name.startswith(State.BARYONIC) else 2].sum()) for name in arrays}
    columns = {name: Column(array, totals[name], runs) for name, array in arrays.items()}
    write_together(folder / LATEST, columns, describe, ranks, keep_as=folder / PREVIOUS)


def load_checkpoint(folder: Path, ranks: Ranks = ALONE) -> tuple[State, dict[str, Any]] | None:
    """The newest whole checkpoint with its notes, or None if the run never wrote one."""
    paths = [
        folder / name for name in ranks.first(lambda: [one for one in (LATEST, PREVIOUS) if (folder / one).exists()])
    ]
    if not paths:
        return None
    try:
        ranks.each(partial(_verify, paths[0], ranks))
    except InputError as damage:
        if len(paths) == 1 or damage.setting == "format_version":
            raise
        ranks.each(partial(_verify, paths[1], ranks))
        warnings.warn(f"{damage}; going on from {PREVIOUS}", GceWarning, stacklevel=2)
        # Out of the way, so that the next checkpoint does not keep it in place of the good one.
        ranks.first(lambda: (folder / LATEST).replace(folder / DAMAGED))
        del paths[0]
    return _read(paths[0], ranks)


def _rows_of(pieces: Array, number: int) -> _Rows:
    baryons, others = pieces[:number].sum(axis=0) + np.array([0, pieces[:, 0].sum()])
    return slice(baryons, baryons + pieces[number, 0]), slice(others, others + pieces[number, 1])


def _contents(file: Any) -> tuple[list[str], Array]:
    """The arrays by particle, and the pieces."""
    names = [f"{group}/{name}" for group, kind in State.GROUPS for name in kind._fields]
    names = [name for name in (*names, "work") if name in file or name not in (*State.OPTIONAL, "work")]
    baryons, count = len(file["baryons/entropy"]), len(file["bodies/mass"])
    pieces = file["pieces"][:] if "pieces" in file else np.array([[baryons, count - baryons]])
    if pieces.sum(axis=0).tolist() != [baryons, count - baryons] or pieces.min() < 0:
        raise ValueError("its pieces do not add up")
    return names, pieces


def _runs_in(name: str, rows: _Rows) -> tuple[slice, ...]:
    return rows[:1] if name.startswith(State.BARYONIC) else rows


def _verify(path: Path, ranks: Ranks) -> None:
    with opened(path, "a checkpoint") as file:
        check_format_version(int(file.attrs["format_version"]), str(path))
        names, pieces = _contents(file)
        arrays, stored = {name: file[name] for name in (*names, *_COMMON)}, file["sha256"][:].reshape(len(pieces), -1)
        for number in range(ranks.number, len(pieces), ranks.count):

            def runs(name: str, rows: _Rows = _rows_of(pieces, number)) -> Iterable[slice]:  # noqa: B008
                return [slice(0, len(arrays[name]))] if name in _COMMON else _runs_in(name, rows)

            if not np.array_equal(stored[number], _digest(arrays, runs)):
                raise ValueError("its checksum is wrong")


def _read(path: Path, ranks: Ranks) -> tuple[State, dict[str, Any]]:
    with opened(path, "a checkpoint") as file:
        names, pieces = _contents(file)
        if len(pieces) != ranks.count:
            check_enough(int(pieces.sum()), ranks)
            pieces = np.diff(np.outer(np.arange(ranks.count + 1), pieces.sum(axis=0)) // ranks.count, axis=0)
        rows = _rows_of(pieces, ranks.number)
        arrays = {name: np.concatenate([file[name][run] for run in _runs_in(name, rows)]) for name in names}
        scalars = json.loads(file["scalars"][:].tobytes())
        others = {name: scalars[name] for name in _SCALARS} | {name: file[name][:] for name in ("produced", "tallies")}
    for name in ("bodies/begin", "bodies/end"):  # release 0.1 stored 64 bits
        arrays[name] = arrays[name].astype(np.int32, copy=False)
    if "work" in arrays and ranks.count > 1:
        others["work"] = arrays["work"]
    box = None if scalars["box"] is None else np.array(scalars["box"])
    return State(**State.grouped(arrays), **others, box=box, ranks=ranks), scalars["notes"]


def _digest(arrays: Mapping[str, Any], runs_of: Callable[[str], Iterable[slice]]) -> Array:
    """Of some runs of rows of each array, as if they were all that it had."""
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        runs = [range(len(array))[run] for run in runs_of(name)]
        digest.update(f"{name} {array.dtype} {(sum(map(len, runs)), *array.shape[1:])}".encode())
        for run in runs:
            for start in run[::_ROWS_AT_ONCE]:
                rows = array[start : min(start + _ROWS_AT_ONCE, run.stop)]
                digest.update(np.ascontiguousarray(rows).ravel().view(np.uint8).data)
    return np.frombuffer(digest.digest(), np.uint8)
