"""`gce galaxies`."""

from pathlib import Path
from typing import Any

import click

from gce.settings.galaxies import GalaxySettings

from .help import CommandByTopic
from .model import run_and_report
from .options import output_options, read_config, setting_options


def _find(snapshots: tuple[Path, ...], **flags: Any) -> None:
    config = snapshots[0] if snapshots[0].suffix.lower() == ".toml" else None
    parsed = read_config("galaxies", GalaxySettings, config, flags)
    if given := snapshots[config is not None :]:
        parsed.values["snapshots"] = given
    run_and_report("galaxies", parsed, flags)


galaxies = CommandByTopic(
    "galaxies",
    callback=_find,
    help="Find the haloes and galaxies in a snapshot and measure them. Given several runs of one box, match and "
    "overlay their galaxies. A config may come first.",
    params=[
        click.Argument(["snapshots"], nargs=-1, required=True, type=click.Path(path_type=Path)),
        *setting_options(GalaxySettings),
        *output_options(),
    ],
)
