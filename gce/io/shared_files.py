"""One ordinary HDF5 file, written by all ranks at once, without a parallel build of HDF5.

The first rank lays the file out, with room for every dataset. Each rank then writes its rows straight to their places.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

import h5py
import numpy as np

from gce.arrays import Array
from gce.io.atomic import replacing
from gce.machine.ranks import Ranks


class Column(NamedTuple):
    """A dataset of `total` rows. From a rank's `values`, `runs` makes the rows that it writes, each with its start."""

    values: Array
    total: int
    runs: Callable[[Array], Iterable[tuple[int, Array]]]


def write_together(
    path: Path,
    columns: Mapping[str, Column],
    describe: Callable[[Any], None],
    ranks: Ranks,
    keep_as: Path | None = None,
) -> None:
    """`describe` adds the rest to the open file. It takes the place of `path` only once every rank has finished."""
    with ExitStack() as stack:
        partial = ranks.first(lambda: stack.enter_context(replacing(path, keep_as)))
        offsets = ranks.first(lambda: _lay_out(partial, columns, describe))
        with partial.open("r+b") as stream:
            for name, (values, _, runs) in columns.items():
                for start, rows in runs(values):
                    if rows.size:
                        _write(stream, offsets[name] + start * rows[:1].nbytes, np.ascontiguousarray(rows), ranks)
            if not ranks.is_first:
                os.fsync(stream.fileno())
        ranks.first(lambda: None)  # all have written
        ranks.first(stack.close)


def _lay_out(path: Path, columns: Mapping[str, Column], describe: Callable[[Any], None]) -> dict[str, int]:
    with path.open("w+b") as stream, h5py.File(stream, "w") as file:
        for name, (values, total, _) in columns.items():
            options = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            options.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            options.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            file.create_dataset(name, (total, *values.shape[1:]), values.dtype, dcpl=options)
        describe(file)
        return {name: file[name].id.get_offset() for name in columns}


def _write(stream: IO[bytes], offset: int, rows: Array, ranks: Ranks) -> None:
    with _locked(stream, offset, rows.nbytes * (ranks.count > 1)):
        stream.seek(offset)
        stream.write(rows.reshape(-1).view(np.uint8).data)
        stream.flush()


@contextmanager
def _locked(stream: IO[bytes], offset: int, size: int) -> Iterator[None]:
    """NFS keeps two hosts' writes to one page apart only under locks. File systems without locks have no such need."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            if size:
                fcntl.lockf(stream, fcntl.LOCK_EX, size, offset)
                stack.callback(fcntl.lockf, stream, fcntl.LOCK_UN, size, offset)
        yield
