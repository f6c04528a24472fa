"""What a command shows while it runs (on stderr) and when it ends (on stdout)."""

import math
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import click

_SECONDS_BETWEEN_LINES = 15.0
_LABELS = {"O_H": "[O/H]", "Fe_H": "[Fe/H]", "O_Fe": "[O/Fe]"}
_LABELS |= {"stellar_O_H": "stellar [O/H]", "stellar_Fe_H": "stellar [Fe/H]"}
_UNITS = {
    "gas_mass": "Msun",
    "stellar_mass": "Msun",
    "mdf_distance": "dex",
    "O_H_gradient": "dex/kpc",
    "age_distance": "Gyr",
}


@contextmanager
def progress_bar(title: str, quiet: bool) -> Iterator[Callable[[float, str], None] | None]:
    """A bar on a terminal, and an occasional line in a log."""
    if quiet:
        yield None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

        text, note = TextColumn(title), TextColumn("{task.description}", markup=False)
        columns = text, BarColumn(), TaskProgressColumn(), note, TimeRemainingColumn(), TextColumn("left")
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("", total=1.0)
            yield lambda fraction, note: bar.update(task, completed=fraction, description=note)
    else:
        last_time, last_fraction = 0.0, -1.0

        def log(fraction: float, note: str) -> None:
            nonlocal last_time, last_fraction
            if last_fraction < 0:  # the pace counts from here, past compilation and the steps before a checkpoint
                last_time, last_fraction = time.monotonic(), fraction
            elif (elapsed := time.monotonic() - last_time) > _SECONDS_BETWEEN_LINES and fraction > last_fraction:
                left = elapsed * (1 - fraction) / (fraction - last_fraction)
                click.echo(f"{title}: {fraction:.0%} {note}, about {left:.0f} s left", err=True)
                last_time, last_fraction = time.monotonic(), fraction

        yield log


@contextmanager
def announcing_compilation(quiet: bool) -> Iterator[None]:
    """Say so, once, if Numba finds no cached kernel and starts to compile."""
    if quiet:
        yield
        return
    from numba.core import event

    class Announcer(event.Listener):
        done = False

        def on_start(self, _: Any) -> None:
            if not self.done:
                self.done = True
                # Not click.echo: a live progress bar makes room only for what goes through sys.stderr.
                print("Compiling for this machine; later runs skip this.", file=sys.stderr, flush=True)

        def on_end(self, _: Any) -> None:
            """Nothing to add."""

    with event.install_listener("numba:compile", Announcer()):
        yield


def print_results(heading: str, results: Mapping[str, Any]) -> None:
    click.echo(heading)
    width = max((len(_LABELS.get(name, name)) for name in results), default=0)
    for name, value in results.items():
        text = f"{value:.4g}" if isinstance(value, float) else str(value)
        if name in _LABELS and math.isfinite(value):
            text = f"{value:+.3f}"
        elif name in ("log_likelihood", "log_evidence"):
            text = f"{value:.2f}"
        unit = _UNITS.get(name, "dex" if name.endswith(("_rms", "_offset", "_distance")) else "")
        click.echo(f"  {_LABELS.get(name, name):<{width}}  {text} {unit}".rstrip())
