"""`gce init`."""

import click

from gce.commands import settings_class
from gce.errors import InputError, suggest
from gce.io.toml import config_text
from gce.presets import PRESETS


@click.command(help=f"Print a config with every setting and its description. Presets: {', '.join(PRESETS)}.")
@click.argument("preset", shell_complete=lambda _, __, typed: [name for name in PRESETS if name.startswith(typed)])
def init(preset: str) -> None:
    if preset not in PRESETS:
        raise InputError(f"unknown name {preset!r}; {suggest(preset, PRESETS)}", "preset")
    command, changes = PRESETS[preset]
    click.echo(config_text(command, settings_class(command).parse(changes)), nl=False)
