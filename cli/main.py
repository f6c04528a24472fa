"""The entry point: finds a command without importing the others, and turns errors into one line."""

import gc
import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from importlib import import_module
from typing import Any

import click

from gce.errors import GceWarning, InputError, RunError, suggest
from gce.machine.launchers import are_joined, launched_as
from gce.version import VERSION

# Command: its module, and its line in `gce --help`.
_COMMANDS = {
    "ssp": ("simple", "One burst of stars and the gas that it returns."),
    "closed-box": ("simple", "A box of gas that forms stars, by particles and in the continuum."),
    "one-zone": ("simple", "A galaxy with inflow, outflow and a star formation law."),
    "multizone": ("simple", "A disk of rings fed by a halo (Mollá & Díaz 2005)."),
    "disk": ("simple", "The Milky Way with gas flows, migrating stars and a mock survey."),
    "cooling": ("simple", "Cooling curves that follow the gas's mixture."),
    "cooling-fit": ("simple", "Fit a new ζ cooling model to rates by element."),
    "diffusion-box": ("simple", "Metal diffusion against its analytic solution."),
    "cosmo": ("cosmo", "A cosmological SPH simulation with chemistry and cooling."),
    "galaxies": ("galaxies", "Find and measure the galaxies in snapshots."),
    "sweep": ("sweep", "Run a model over a grid or sample of settings."),
    "fit": ("fit", "Fit a model to observed stars."),
    "plot": ("plot", "Draw saved runs again, or overlay them."),
    "yields": ("yields", "List, show, export and check yield tables."),
    "init": ("init", "Print a commented config to start from."),
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            if ctx.resilient_parsing or cmd_name.startswith("-"):
                return None
            raise click.UsageError(f"unknown command {cmd_name!r}; {suggest(cmd_name, _COMMANDS)}")
        module, summary = _COMMANDS[cmd_name]
        command: click.Command = getattr(import_module(f".{module}", __package__), cmd_name.replace("-", "_"))
        command.short_help = summary
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except EOFError as error:  # click would take it for Ctrl-D at a prompt, and say "interrupted"
            raise RunError(f"a file or a stream ends too soon ({str(error) or 'no more data'})") from error

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in _COMMANDS.items()])


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(VERSION, prog_name="gce")
def gce() -> None:
    """Galactic chemical evolution, after Martínez-Serrano et al. (2008).

    Try `gce closed-box --n 200`.
    """


def run() -> int:
    """The installed command. Searching the big libraries for garbage, as they load and at exit, costs 0.4 s."""
    gc.set_threshold(1_000_000)  # more objects than the libraries make; after that, garbage must not pile up
    gc.callbacks.append(lambda *_: gc.set_threshold(100_000))
    status = main()
    gc.freeze()
    return status


def main(arguments: list[str] | None = None) -> int:
    """Run the command line and return its exit status: 0, 2 for bad input, or 1."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Configs and JSON are UTF-8 even when Windows redirects them to a file.
            stream.reconfigure(errors="replace", encoding=None if stream.isatty() else "utf-8")
    with warnings.catch_warnings(), _one_voice(sys.argv[1:] if arguments is None else arguments):
        warnings.simplefilter("default", GceWarning)
        warnings.showwarning = _show_warning
        try:
            return gce.main(arguments, "gce", standalone_mode=False) or 0
        except click.exceptions.NoArgsIsHelpError as bare:
            click.echo(bare.format_message())
            return 0
        except click.UsageError as error:
            return _fail(error.format_message(), 2)
        except InputError as error:
            return _fail(str(error), 2)
        except click.Abort:
            return _fail("interrupted", 1)
        except MemoryError:
            return _fail("out of memory; use fewer particles or steps", 1)
        except (RunError, OSError) as error:
            return _fail(str(error), 1)


@contextmanager
def _one_voice(arguments: list[str]) -> Iterator[None]:
    """The ranks of one simulation all have the same to say, so only the first does."""
    if launched_as()[0] == 0 or arguments[:1] != ["cosmo"] or "--no-mpi" in arguments or not are_joined():
        yield
        return
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        yield


def _fail(message: str, status: int) -> int:
    click.echo(f"gce: error: {' '.join(message.split(chr(10)))}", err=True)
    return status


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    click.echo(f"gce: warning: {message}", err=True)
