"""`gce yields`: list, show, export and check."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from gce.errors import GceWarning, InputError, suggest
from gce.settings.bundled import CHANNEL_TABLES, YIELD_SETS
from gce.settings.population import CALIBRATED_SETS, ROTATING_SETS, PopulationSettings
from gce.settings.yield_files import YieldFiles, is_pattern

from .options import read_config, setting_options

_NAMES = (*YIELD_SETS, *(name for names in CHANNEL_TABLES.values() for name in names))
_source = click.argument("source", default="paper")
_channel = click.option(
    "--channel", type=click.Choice(tuple(CHANNEL_TABLES)), help="Only this one; a file's, if it does not say."
)
_kind = click.option(
    "--kind",
    "--yields-kind",
    "kind",
    type=click.Choice(("gross", "net")),
    help="What a file holds, if it does not say.",
)
_net = click.option("--net", is_flag=True, help="Give net yields instead of gross ejecta.")
_force = click.option("--force", is_flag=True, help="Replace what is in --out.")


@click.group(help="Yield tables. SOURCE is a set, a bundled table, or your own file, folder or pattern.")
def yields() -> None:
    """The commands below."""


def _file_flags(command: click.Command) -> click.Command:
    """The flags that the models have for published files."""
    command.params += [option for option in setting_options(YieldFiles) if str(option.name).startswith("setting_")]
    return command


def _tables_of(source: str) -> list[str]:
    from gce.inputs.recipes import channel_sources

    return list(channel_sources(PopulationSettings(yields=source)).values()) if source in CALIBRATED_SETS else [source]


def _load(source: str, channel: str | None, kind: str | None, flags: dict[str, Any]) -> Any:
    from gce.inputs.recipes import parts_of
    from gce.inputs.yield_reports import load_source

    if source in (*CALIBRATED_SETS, *ROTATING_SETS):
        parts = ", ".join(part for name in _tables_of(source) for part in parts_of(name))
        raise InputError(f"{source} is a mixture; name one of {parts}, or see it whole with `gce ssp`", "source")
    if source not in _NAMES and not Path(source).suffix and not Path(source).exists() and not is_pattern(source):
        raise InputError(f"unknown name {source!r}; {suggest(source, _NAMES)}", "source")
    files = read_config("yields", YieldFiles, None, flags | {"assignments": (), "preset": None}).parse(YieldFiles)
    table = load_source(source, channel, kind, files)
    if channel and channel not in table.channels:
        raise InputError(f"{source} has no {channel} rows", "channel")
    return replace(table, channels={channel: table.channels[channel]}) if channel else table


def _warn(source: str, table: Any) -> None:
    if table.assumptions:
        warnings.warn(f"{source}: {'; '.join(table.assumptions)}", GceWarning, stacklevel=2)


@yields.command("list", help="The bundled sets and tables.")
def list_tables() -> None:
    from gce.io.ecsv import bundled

    click.echo("Sets, for --yields:")
    for name, parts in YIELD_SETS.items():
        click.echo(f"  {name:<10} {' + '.join(parts)}")
    for name in CALIBRATED_SETS:
        click.echo(f"  {name:<10} {' + '.join(_tables_of(name))} + the r-process, calibrated")
    click.echo(f"  {'constant':<10} the numbers in [constant_yields]")
    for channel, names in CHANNEL_TABLES.items():
        click.echo(f"For --{channel}-yields:")
        by_reference: dict[str, list[str]] = {}
        for name in names:
            by_reference.setdefault(bundled(f"yields/{name}").meta["reference"], []).append(name)
        for reference, same in by_reference.items():
            click.echo(f"  {', '.join(same)}\n      {reference}")
        if channel == "snii":
            click.echo(f"  {', '.join(ROTATING_SETS)}\n      Each set's three speeds, mixed by snii_rotation")


@_file_flags
@yields.command(help="Print a table by channel, metallicity and mass, and draw it.")
@_source
@_channel
@click.option("--z", type=float, help="Only the tabulated metallicity nearest to this.")
@click.option("--species", help="Elements or isotopes, for the columns and panels.  [default: He,C,N,O,Mg,Fe]")
@_net
@_kind
@click.option(
    "--out", type=click.Path(path_type=Path), metavar="DIR", help="For the figure.  [default: a new folder under runs/]"
)
@click.option("--no-plot", is_flag=True, help="Only print.")
@_force
def show(
    source: str,
    channel: str | None,
    z: float | None,
    species: str | None,
    net: bool,
    kind: str | None,
    out: Path | None,
    no_plot: bool,
    force: bool,
    **flags: Any,
) -> None:
    from gce.inputs.yield_reports import chosen

    if z is not None and not 0 <= z <= 1:
        raise InputError(f"must be between 0 and 1, not {z}", "z", "--z")
    loaded = _load(source, channel, kind, flags)
    if z is not None:
        nearest = {
            name: models.at(min(models.metallicities, key=lambda tabulated: abs(tabulated - z)))
            for name, models in loaded.channels.items()
        }
        loaded = replace(loaded, channels=nearest)
    table = chosen(loaded, None if species is None else [name.strip() for name in species.split(",")], net)
    _warn(source, loaded)
    click.echo(
        f"{table.meta['kind'].capitalize()} yields in Msun" + " (SN Ia: gross)" * (net and "snia" in loaded.channels)
    )
    click.echo("".join(f"{name:>11}" for name in table.colnames))
    for label, *values in table:
        click.echo(f"{label:>11}" + "".join(f"{value:>11.4g}".replace("nan", "  -") for value in values))
    if not no_plot and (names := table.colnames[4:]):
        _save_figure(table, names, "/".join(Path(source).parts[-1 - is_pattern(source) :]), out, force)


def _save_figure(table: Any, species: list[str], title: str, out: Path | None, force: bool) -> None:
    from matplotlib.figure import Figure

    from gce.io import runs
    from gce.io.atomic import replacing
    from gce.plots.style import styled
    from gce.plots.yields import draw_yields

    with runs.claimed(out, "yields", force) as folder, styled(), replacing(folder / "yields.png") as partial:
        draw_yields(figure := Figure(), table, species, title)
        figure.savefig(partial, format="png")
    click.echo(f"Saved {folder / 'yields.png'}", err=True)


@_file_flags
@yields.command(help="Write an editable copy, which --yields reads back to identical results.")
@_source
@click.argument("file", required=False, type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="The same as FILE: .ecsv or .csv.  [default: SOURCE.ecsv]",
)
@_channel
@_net
@_kind
@_force
def export(
    source: str,
    file: Path | None,
    out: Path | None,
    channel: str | None,
    net: bool,
    kind: str | None,
    force: bool,
    **flags: Any,
) -> None:
    from gce.inputs.yield_reports import as_table
    from gce.io.ecsv import bundled, write_csv, write_ecsv

    path = file or out or Path(f"{'yields' if is_pattern(source) else Path(source).absolute().stem}.ecsv")
    if path.suffix.lower() not in (".ecsv", ".csv"):
        raise InputError(f"must end in .ecsv or .csv, not {path.name!r}", "out")
    if path.exists() and not force:
        raise InputError(f"{str(path)!r} exists; choose another name, or use --force", "out")
    loaded = _load(source, channel, kind, flags)
    _warn(source, loaded)
    table = as_table(loaded, net)
    if source in _NAMES:
        table.meta["reference"] = "; ".join(
            bundled(f"yields/{name}").meta["reference"] for name in YIELD_SETS.get(source, (source,))
        )
    try:
        (write_csv if path.suffix.lower() == ".csv" else write_ecsv)(table, path)
    except OSError as error:
        raise InputError(f"cannot write {str(path)!r}: {error.strerror}", "out") from None
    click.echo(f"Saved {path}")


@_file_flags
@yields.command(help="Check ejecta plus remnant against the initial mass, and list gaps and extrapolations.")
@_source
@_channel
@_kind
def check(source: str, channel: str | None, kind: str | None, **flags: Any) -> None:
    from gce.inputs.yield_reports import findings

    click.echo("\n".join(findings(_load(source, channel, kind, flags))))
