"""`gce init`."""

import click

from gce.commands import COMMANDS, settings_class
from gce.errors import InputError, suggest
from gce.io.toml import config_text
from gce.presets import DESCRIPTIONS, PRESETS


@click.command(help="Print a config with every setting and its description. Without a name, list the presets.")
@click.argument(
    "preset", required=False, shell_complete=lambda _, __, typed: [name for name in PRESETS if name.startswith(typed)]
)
def init(preset: str | None) -> None:
    if preset is None:
        for name, (command, _) in sorted(PRESETS.items(), key=lambda item: COMMANDS.index(item[1][0])):
            click.echo(f"{name:<20} gce {command:<14} {DESCRIPTIONS.get(name, 'The defaults')}")
        return
    if preset not in PRESETS:
        raise InputError(f"unknown name {preset!r}; {suggest(preset, PRESETS)}", "preset")
    command, changes = PRESETS[preset]
    click.echo(config_text(command, settings_class(command).parse(changes)), nl=False)
