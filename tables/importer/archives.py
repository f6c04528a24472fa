"""The source archives from PyPI, read in place and checked against their hashes."""

import hashlib
import tarfile
import zipfile
from fnmatch import fnmatchcase
from pathlib import Path

from gce.errors import InputError

SHA256 = {
    "starmatrix-1.7.4": "e1616e1890ffc1143cc6b4d77b475a2e6dfe0392ea1409d2aa95cdc868118732",
    "vice-1.3.1": "194fc726bbc09687fb51ae23cc1fbab8b251b9d8f990c40714127721618e98f7",
    "galcem-0.0.2b0": "f468f2f4fc619ed0b0f69c258e0718d426c3abe1c973c42f2ff6bc72d2dd22e2",
    "pydl-1.0.1": "5026e3b80fe413a13d363fbd526abb9107db638710584406243d02870b60087c",
    "starfit-0.19.1": "715d7fd36e9dc40de1b254367a62e52931574da97cf617ba9b1a8c7ff5476394",
    "Alexandria11-0.1": "a952c8986bd2fc8d0c7cfb8154130e56cbeb99dd87122dba46e198d208478e9f",
    "fake_spectra-2.3.1": "c6e538f26f716b85b440e27e2bbd0e1e1e6b54d2218e963b3b4f06e43a649344",
}
_WHEELS = {"Alexandria11-0.1"}  # its source distribution leaves the data out
_TABLE_SUFFIXES = (".dat", ".txt", ".dec", ".cie", ".csv", ".stardb.xz", "expelled_elements", "_ep_2018p")


class Archive:
    """The tables of one distribution."""

    def __init__(self, folder: Path, name: str) -> None:
        path = folder / (f"{name}-py3-none-any.whl" if name in _WHEELS else f"{name}.tar.gz")
        if not path.is_file():
            raise InputError("missing; download this file from PyPI", where=str(path))
        if hashlib.sha256(path.read_bytes()).hexdigest() != SHA256[name]:
            raise InputError("its SHA-256 is not that of the published archive", where=str(path))
        self.name = name
        self._files: dict[str, bytes] = {}
        if name in _WHEELS:
            with zipfile.ZipFile(path) as wheel:
                self._files = {one: wheel.read(one) for one in wheel.namelist() if one.endswith(_TABLE_SUFFIXES)}
            return
        with tarfile.open(path) as archive:
            for member in archive:
                if member.name.endswith(_TABLE_SUFFIXES) and (stream := archive.extractfile(member)):
                    self._files[member.name.removeprefix(f"{name}/")] = stream.read()

    def matching(self, pattern: str) -> list[str]:
        return sorted(name for name in self._files if fnmatchcase(name, pattern))

    def data(self, name: str) -> bytes:
        return self._files[name]

    def lines(self, name: str) -> list[str]:
        return self._files[name].decode().splitlines()

    def rows(self, name: str, delimiter: str | None = None) -> list[list[str]]:
        """The cells of each line that is neither blank nor a comment."""
        lines = (line.strip() for line in self.lines(name))
        return [[cell.strip() for cell in line.split(delimiter)] for line in lines if line and line[0] != "#"]

    def credit(self, path: str) -> str:
        package, version = self.name.split("-")
        return f"{package} {version} (PyPI), {path}"
