"""What a command shows while it runs (on stderr) and when it ends (on stdout)."""

import math
import re
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import click

_SECONDS_BETWEEN_LINES = 15.0
_ELEMENT = re.compile(r"[A-Z][a-z]?\d*_H")
_RATIO = re.compile(r"^(stellar_)?([A-Z][a-z]?\d*)_(H|Fe)$")
_UNITS = {
    **dict.fromkeys(("m200", "parent_m200", "dark_particle_mass", "gas_particle_mass"), "Msun"),
    **dict.fromkeys(("parent_isolation", "clean_radius"), "R200"),
    "gas_mass": "Msun",
    "stellar_mass": "Msun",
    "mdf_distance": "dex",
    "O_H_gradient": "dex/kpc",
    "Fe_H_gradient": "dex/kpc",
    "sfr": "Msun/yr",
    "sigma_gas": "Msun/pc²",
    "sigma_stars": "Msun/pc²",
    "sigma_sfr": "Msun/pc²/Gyr",
    "age_distance": "Gyr",
}


@contextmanager
def progress_bar(title: str, quiet: bool) -> Iterator[Callable[[float, str], None] | None]:
    """A bar on a terminal, and an occasional line in a log. A fraction of NaN changes only the bar's note."""
    if quiet:
        yield None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

        text, note = TextColumn(title), TextColumn("{task.description}", markup=False)
        columns = text, BarColumn(), TaskProgressColumn(), note, TimeRemainingColumn(), TextColumn("left")
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("", total=1.0)
            yield lambda done, note: bar.update(task, completed=None if math.isnan(done) else done, description=note)
    else:
        last_time, last_fraction = 0.0, -1.0

        def log(fraction: float, note: str) -> None:
            nonlocal last_time, last_fraction
            # The pace counts from here: past compilation, the steps before a checkpoint, and a zoom's parent.
            if last_fraction < 0 or fraction < last_fraction:
                last_time, last_fraction = time.monotonic(), fraction
            elif (elapsed := time.monotonic() - last_time) > _SECONDS_BETWEEN_LINES and fraction > last_fraction:
                left = elapsed * (1 - fraction) / (fraction - last_fraction)
                click.echo(f"{title}: {fraction:.0%} {note}, about {left:.0f} s left", err=True)
                last_time, last_fraction = time.monotonic(), fraction

        yield log


@contextmanager
def announcing_compilation(quiet: bool, progress: Callable[[float, str], None] | None = None) -> Iterator[None]:
    """Say so if Numba finds no cached kernel, and then how far it has got: on the bar of `progress`, or in lines."""
    if quiet:
        yield
        return
    from numba.core import event

    class Announcer(event.Listener):
        began = last_line = math.nan
        count = depth = 0

        def on_start(self, started: Any) -> None:
            now, function = time.monotonic(), started.data["dispatcher"].py_func
            self.depth += 1
            if math.isnan(self.began):
                self.began = self.last_line = now
                _say("Compiling for this machine; later runs skip this.")
            if not function.__module__.startswith("gce."):
                return
            self.count += 1
            where = function.__module__.rpartition(".")[2].replace("_", " ")
            note = f"compiling kernel {self.count} ({where}), {now - self.began:.0f} s so far"
            if progress and sys.stderr.isatty():
                progress(math.nan, note)
            elif now - self.last_line > _SECONDS_BETWEEN_LINES:
                self.last_line = now
                _say(f"  {note}")

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            if not self.depth and progress and sys.stderr.isatty():
                progress(math.nan, "")

    with event.install_listener("numba:compile", Announcer()):
        yield


def _say(text: str) -> None:
    """Not click.echo: a live progress bar makes room only for what goes through sys.stderr."""
    print(text, file=sys.stderr, flush=True)


def print_results(heading: str, results: Mapping[str, Any]) -> None:
    """The elements beyond O and Fe come last, in a table of their own."""
    click.echo(heading)
    elements = [name[:-2] for name in results if _ELEMENT.fullmatch(name) and f"{name[:-2]}_Fe" in results]
    elements = [name for name in elements if name not in ("O", "Fe")]
    tabled = {f"{name}_{below}" for name in elements for below in ("H", "Fe")} if len(elements) > 2 else set()
    labels = {name: _RATIO.sub(_bracketed, name) for name in results if name not in tabled}
    width = max(map(len, labels.values()), default=0)
    for name, label in labels.items():
        value = results[name]
        text = f"{value:.4g}" if isinstance(value, float) else str(value)
        if label != name and math.isfinite(value):
            text = f"{value:+.3f}"
        elif name in ("log_likelihood", "log_evidence"):
            text = f"{value:.2f}"
        unit = _UNITS.get(name, "dex" if name.endswith(("_rms", "_offset", "_distance")) else "")
        click.echo(f"  {label:<{width}}  {text} {unit}".rstrip())
    if tabled:
        _print_elements(elements, results)


def _bracketed(match: re.Match[str]) -> str:
    return "stellar " * bool(match[1]) + f"[{match[2]}/{match[3]}]"


def _print_elements(elements: list[str], results: Mapping[str, Any]) -> None:
    """Down one column and then the next, in 80 characters."""
    width = max(map(len, elements))
    cells = [f"{name:<{width}} {results[f'{name}_H']:+6.2f} {results[f'{name}_Fe']:+6.2f}" for name in elements]
    rows = max(-(-len(cells) // (81 // (width + 17))), min(len(cells), 4))
    click.echo("  " + "   ".join([f"{'X':<{width}}  [X/H] [X/Fe]"] * -(-len(cells) // rows)))
    for row in range(rows):
        click.echo("  " + "   ".join(cells[row::rows]).replace("+nan", "   -"))
