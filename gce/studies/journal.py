"""A sweep's outcomes on disk as they arrive: a line of JSON each, and their histories' raw numbers beside them."""

import json
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gce.errors import InputError, RunError
from gce.io import runs
from gce.io.atomic import replacing, write_text
from gce.io.config import check_format_version
from gce.studies.parcels import Done
from gce.version import FORMAT_VERSION

ROWS, NUMBERS, HISTORIES = "checkpoint.jsonl", "checkpoint.bin", "histories.hdf5"
_SECONDS_BETWEEN_SYNCS = 2.0


class Journal:
    """Opening one drops whatever a kill left half written at its end, and the failures, which deserve another try.

    A full disk, a lost mount or too little memory can surface as any kind of error, so no failure is taken as final.
    """

    def __init__(self, folder: Path, fingerprint: dict[str, Any], models: int, resume: bool) -> None:
        self._rows, self._numbers = folder / ROWS, folder / NUMBERS
        self.done, self.failed_before = np.zeros(models, np.bool_), np.zeros(models, np.bool_)
        self._synced = time.monotonic()
        if resume and self._rows.exists():
            with replacing(self._rows) as partial, self._rows.open("rb") as old, partial.open("wb") as new:
                self._check_header(header := old.readline(), fingerprint)
                new.write(header)
                new.writelines(self._successes(old))
        else:
            write_text(self._rows, json.dumps({"format_version": FORMAT_VERSION, "settings": fingerprint}) + "\n")
            self._numbers.unlink(missing_ok=True)

    def _check_header(self, line: bytes, fingerprint: dict[str, Any]) -> None:
        try:
            header = json.loads(line)
            check_format_version(header["format_version"], str(self._rows))
            then = {"together": {}} | header["settings"]
            runs.check_same_settings(then, fingerprint)
            for section in ("grid", "sample.ranges"):  # their order numbers the models
                runs.check_same_settings({section: list(then[section])}, {section: list(fingerprint[section])})
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
            raise InputError("is damaged; start the sweep again with --force", where=f"{self._rows}, line 1") from None

    def _successes(self, lines: Iterator[bytes]) -> Iterator[bytes]:
        stored = self._stored()
        for line in lines:
            try:
                row = json.loads(line)
                if not line.endswith(b"\n") or row.get("end", 0) > stored:
                    return
                (self.failed_before if row["results"] is None else self.done)[row["model"]] = True
            except (ValueError, LookupError, AttributeError):
                return
            if row["results"] is not None:
                yield line

    def _stored(self) -> int:
        return self._numbers.stat().st_size if self._numbers.exists() else 0

    def add(self, finished: dict[int, Done]) -> None:
        """By model, each with an Outcome or an error. A row's reason is why it failed, or else its warnings."""
        lines, numbers, stored = [], bytearray(), self._stored()
        for model, (outcome, error, said) in finished.items():
            if error is None:
                row = {"model": model, "results": outcome.results, "reason": "; ".join(said)}
            else:
                reason = str(error) if isinstance(error, InputError | RunError) else repr(error)
                row = {"model": model, "results": None, "reason": reason}
            if error is None and outcome.history is not None:
                start = stored + len(numbers)
                numbers += outcome.history.astype("<f8").tobytes()
                row |= {"columns": outcome.columns, "start": start, "end": stored + len(numbers)}
            lines.append(json.dumps(row) + "\n")
            self.done[model] = True
        if numbers:
            # Synced at once: after a power cut, a row must not point at numbers that never reached the disk.
            _append(self._numbers, numbers, sync=True)
        if sync := time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
            self._synced = time.monotonic()
        _append(self._rows, "".join(lines).encode(), sync)

    def rows(self) -> Iterator[dict[str, Any]]:
        with self._rows.open(encoding="utf-8") as stream:
            next(stream)
            yield from map(json.loads, stream)

    def write_histories(self) -> None:
        """One dataset a model, named by its number, with a field for each column."""
        import h5py

        with (
            replacing(self._rows.with_name(HISTORIES)) as partial,
            partial.open("w+b") as stream,
            h5py.File(stream, "w", libver="v110") as file,
        ):
            file.attrs["format_version"] = FORMAT_VERSION
            for row in (row for row in self.rows() if "columns" in row):
                values = np.fromfile(self._numbers, "<f8", (row["end"] - row["start"]) // 8, offset=row["start"])
                by_time = np.ascontiguousarray(values.reshape(len(row["columns"]), -1).T)
                file[str(row["model"])] = by_time.view([(name, "<f8") for name in row["columns"]])[:, 0]
                if "units" not in file.attrs:
                    file.attrs["units"] = json.dumps(row["columns"])


def _append(path: Path, data: bytes | bytearray, sync: bool) -> None:
    with path.open("ab") as stream:
        stream.write(data)
        if sync:
            stream.flush()
            os.fsync(stream.fileno())
