"""The files that must go along when a user's file is copied or sent."""

import hashlib
import re
import shutil
from pathlib import Path

from gce.settings.yield_files import files_of, is_pattern

SMALL_BYTES = 50 * 2**20
_PIECE = re.compile(r"(.*\.)\d+(\.hdf5|(?<=\d))")


def is_piece(path: Path) -> bool:
    return ".hdf5" in path.name and bool(_PIECE.fullmatch(path.name))


def with_companions(path: Path) -> list[Path]:
    """The file, and then the other pieces of a snapshot, or the ReadMe that describes a table from the CDS."""
    if ".hdf5" in path.name and (piece := _PIECE.fullmatch(path.name)):
        pattern = re.compile(rf"{re.escape(piece[1])}\d+{re.escape(piece[2])}")
        others = sorted(other for other in path.parent.iterdir() if pattern.fullmatch(other.name))
    else:
        others = [path.with_name("ReadMe")]
    return [path, *(other for other in others if other != path and other.is_file())]


def files_behind(name: str) -> list[Path]:
    """What an absolute path stands for: one file, or those of a folder or a pattern. Any other text has none."""
    return [path for path in files_of(name) if path.is_file()] if Path(name).is_absolute() else []


def copy_into_run(setting: str, name: str, folder: Path) -> str:
    """Copy small files to inputs/, under their own names, and return the new name from `folder`. Large ones stay.

    The subfolder is named by the content, so that files of one name never take each other's place.
    """
    files = list(dict.fromkeys(file for path in files_behind(name) for file in with_companions(path)))
    if not files or sum(file.stat().st_size for file in files) > SMALL_BYTES:
        return name
    # The names of a pattern's folders may hold masses or metallicities, so they go along.
    root = next(parent for parent in Path(name).parents if not is_pattern(str(parent)))
    root = root.parent if is_pattern(name) else root
    place = f"inputs/{setting}-{hashlib.sha256(b''.join(file.read_bytes() for file in files)).hexdigest()[:8]}"
    for file in files:
        (copy := folder / place / file.relative_to(root)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
    return f"{place}/{Path(name).relative_to(root).as_posix()}"


def found_in_run(_setting: str, name: str, folder: Path) -> str:
    """The absolute path of such a copy."""
    return str(folder.absolute() / name) if name.startswith("inputs/") else name
