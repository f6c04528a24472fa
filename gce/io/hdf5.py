"""Opening a user's HDF5 file, so that any damage becomes one clear error."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gce.errors import InputError


def is_hdf5(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return stream.read(8) == b"\x89HDF\r\n\x1a\n"
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", where=str(path)) from None


@contextmanager
def opened(path: Path, expected: str) -> Iterator[Any]:
    """The open file. Whatever it lacks or garbles within the block is reported as not being `expected`."""
    import h5py

    if not is_hdf5(path):
        raise InputError(f"is not an HDF5 file, so not {expected}", where=str(path))
    try:
        with h5py.File(path, "r") as file:
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, IndexError, OverflowError, RuntimeError) as error:
        reason = " ".join(str(error.args[-1] if error.args else error).split())[:200]
        raise InputError(f"is damaged, or not {expected}: {reason}", where=str(path)) from None
