"""The files that must go along when a user's file is copied or sent."""

import hashlib
import re
import shutil
from pathlib import Path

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


def copy_into_run(setting: str, name: str, folder: Path) -> str:
    """Copy a small file to inputs/, under its own name, and return its path from `folder`. Any other stays as it is.

    The subfolder is named by the content, so that files of one name never take each other's place.
    """
    if not (Path(name).is_absolute() and Path(name).is_file()):
        return name
    files = with_companions(Path(name))
    if sum(file.stat().st_size for file in files) > SMALL_BYTES:
        return name
    place = f"inputs/{setting}-{hashlib.sha256(b''.join(file.read_bytes() for file in files)).hexdigest()[:8]}"
    (folder / place).mkdir(parents=True, exist_ok=True)
    for file in files:
        shutil.copyfile(file, folder / place / file.name)
    return f"{place}/{files[0].name}"


def found_in_run(_setting: str, name: str, folder: Path) -> str:
    """The absolute path of such a copy."""
    return str(folder.absolute() / name) if name.startswith("inputs/") else name
