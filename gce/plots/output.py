"""Showing a run's figures, and saving them."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from gce import commands
from gce.plots import elements
from gce.plots.style import styled
from gce.result import Result


def show(result: Result, on_screen: bool) -> dict[str, Figure]:
    from matplotlib import pyplot

    figures = dict(_drawn(result, pyplot.figure, pyplot.close))
    if on_screen and pyplot.get_backend().lower() not in ("agg", "pdf", "ps", "svg", "cairo", "pgf", "template"):
        pyplot.show()
    return figures


def save(result: Result, folder: Path, formats: tuple[str, ...]) -> None:
    for name, figure in _drawn(result, Figure, Figure.clear):
        for suffix in formats:
            figure.savefig(folder / f"{name}.{suffix}")


def _drawn(
    result: Result, create: Callable[[], Figure], discard: Callable[[Figure], Any]
) -> Iterator[tuple[str, Figure]]:
    drawings = commands.figures(result.command)
    if result.settings.get("elements"):
        drawings = drawings | elements.FIGURES
    for name, draw in drawings.items():
        with styled():
            if draw(figure := create(), result) is False:
                discard(figure)
            else:
                yield name, figure
