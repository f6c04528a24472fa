"""Checkpoints of a simulation. The one before the latest is kept, in case the latest is damaged."""

import hashlib
import json
import warnings
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gce.arrays import Array
from gce.cosmo.state import State
from gce.errors import GceWarning, InputError
from gce.io.atomic import replacing
from gce.io.config import check_format_version
from gce.io.hdf5 import opened
from gce.version import FORMAT_VERSION

LATEST, PREVIOUS, DAMAGED = "checkpoint.hdf5", "checkpoint.previous.hdf5", "checkpoint.damaged.hdf5"
_SCALARS = ("moment", "step", "undiffused", "history")
_OPTIONAL = ("gas/switch", "gas/shear")  # left out of a run that has no use for them


def save_checkpoint(folder: Path, state: State, notes: dict[str, Any]) -> None:
    """`notes` is anything else that JSON can hold."""
    arrays = {
        f"{group}/{name}": array for group, _ in State.GROUPS for name, array in getattr(state, group)._asdict().items()
    }
    arrays = {name: array for name, array in arrays.items() if len(array) or name not in _OPTIONAL}
    scalars = {name: getattr(state, name) for name in _SCALARS}
    scalars |= {"box": None if state.box is None else state.box.tolist(), "notes": notes}
    arrays |= {"produced": state.produced, "tallies": state.tallies}
    arrays["scalars"] = np.frombuffer(json.dumps(scalars).encode(), np.uint8)
    with (
        replacing(folder / LATEST, keep_as=folder / PREVIOUS) as partial,
        partial.open("w+b") as stream,
        h5py.File(stream, "w") as file,
    ):
        file.attrs["format_version"] = FORMAT_VERSION
        for name, array in (arrays | {"sha256": _digest(arrays)}).items():
            file[name] = array


def load_checkpoint(folder: Path) -> tuple[State, dict[str, Any]] | None:
    """The newest whole checkpoint with its notes, or None if the run never wrote one."""
    if (folder / LATEST).exists():
        try:
            return _read(folder / LATEST)
        except InputError as damage:
            if not (folder / PREVIOUS).exists() or damage.setting == "format_version":
                raise
            loaded = _read(folder / PREVIOUS)
            warnings.warn(f"{damage}; going on from {PREVIOUS}", GceWarning, stacklevel=2)
            # Out of the way, so that the next checkpoint does not keep it in place of the good one.
            (folder / LATEST).replace(folder / DAMAGED)
            return loaded
    return _read(folder / PREVIOUS) if (folder / PREVIOUS).exists() else None


def _read(path: Path) -> tuple[State, dict[str, Any]]:
    names = [f"{group}/{name}" for group, kind in State.GROUPS for name in kind._fields]
    with opened(path, "a checkpoint") as file:
        check_format_version(int(file.attrs["format_version"]), str(path))
        names = [name for name in names if name in file or name not in _OPTIONAL]
        arrays = {name: file[name][:] for name in (*names, "produced", "tallies", "scalars")}
        if not np.array_equal(file["sha256"][:], _digest(arrays)):
            raise ValueError("its checksum is wrong")
    arrays = dict.fromkeys(_OPTIONAL, np.zeros(0)) | arrays
    scalars = json.loads(arrays["scalars"].tobytes())
    groups: dict[str, Any] = {
        group: kind(*(arrays[f"{group}/{name}"] for name in kind._fields)) for group, kind in State.GROUPS
    }
    groups |= {name: scalars[name] for name in _SCALARS} | {name: arrays[name] for name in ("produced", "tallies")}
    return State(**groups, box=None if scalars["box"] is None else np.array(scalars["box"])), scalars["notes"]


def _digest(arrays: dict[str, Array]) -> Array:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(f"{name} {arrays[name].dtype} {arrays[name].shape}".encode())
        digest.update(np.ascontiguousarray(arrays[name]).ravel().view(np.uint8).data)
    return np.frombuffer(digest.digest(), np.uint8)
