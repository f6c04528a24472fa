"""What a user may have to say about yield files as they were published."""

import os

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
