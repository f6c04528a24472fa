"""What a user may have to say about yield files as they were published."""

import glob
import os
from pathlib import Path

from gce.settings.base import Settings, setting


class YieldFiles(Settings):
    """Each applies only to the files that leave its question open, so one set of values serves all channels."""

    yields_z: float | None = setting(
        None, "The metallicity of yield files that state none.", ge=0, le=0.2, flag="--yields-z"
    )
    yields_model: str | None = setting(
        None, "Which to take where a file has several models for a star, such as W7 or v150,W7.", flag="--yields-model"
    )
    yields_unclosed: str = setting(
        "refuse", "Models whose ejecta and remnant miss their mass: skip them, or add the missing wind.",
        choices=("refuse", "skip", "wind"), flag="--yields-unclosed",
    )  # fmt: skip
    yields_radioactive: str = setting(
        "auto", "Radioactive isotopes decay, or are skipped as already counted in their products.",
        choices=("auto", "decay", "skip"), flag="--yields-radioactive",
    )  # fmt: skip


def is_pattern(source: str) -> bool:
    return any(mark in source for mark in "*?[") and not os.path.exists(source)  # noqa: PTH110


def files_of(source: str) -> list[Path]:
    """The files of a folder or a pattern, without ReadMes, hidden files and backups; or else the one file."""
    if not is_pattern(source) and not os.path.isdir(source):  # noqa: PTH112
        return [Path(source)]
    pattern = source if is_pattern(source) else str(Path(glob.escape(source), "*"))
    paths = map(Path, sorted(glob.glob(os.path.expanduser(pattern))))  # noqa: PTH111, PTH207
    return [path for path in paths if path.is_file() and "readme" not in path.name.lower() and path.name[-1] != "~"]
