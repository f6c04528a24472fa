"""Reading a user's file as text, whichever editor saved it."""

import codecs
import re
import warnings
from pathlib import Path

from gce.errors import GceWarning, InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKED = {b"PK\x03\x04": "a spreadsheet or zip file; save it as CSV", b"\x1f\x8b": "compressed; unpack it first"}


def read_start(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as stream:
            # read() sets aside all the memory that it is asked for.
            return stream.read(min(size, path.stat().st_size + 1) if path.is_file() else size)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", where=str(path)) from None


def read_bytes(path: Path, megabytes: int) -> bytes:
    data = read_start(path, megabytes * 2**20 + 1)
    if len(data) > megabytes * 2**20:
        raise InputError(f"is larger than the limit of {megabytes} MB", where=str(path))
    return data


def decode(data: bytes, path: Path) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    for mark, problem in _PACKED.items():
        if data.startswith(mark):
            raise InputError(f"is {problem}", where=str(path))
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        text = data.decode("cp1252", errors="replace") if encoding == "utf-8" else "\0"
        if "\0" not in text:
            line = data.count(b"\n", 0, error.start) + 1
            warnings.warn(f"{path}, line {line}: not UTF-8, so read as Windows-1252", GceWarning, stacklevel=2)
    if "\0" in text:
        raise InputError("is not a text file", where=str(path))
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text
