"""Choosing among the figures of one run or several, and showing or saving them."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from gce import commands
from gce.errors import InputError, suggest
from gce.io.atomic import replacing
from gce.plots import elements, overlay
from gce.plots.borrowed import draw_into, own_axes
from gce.plots.style import StyledFigure, styled
from gce.result import Result

Drawings = dict[str, Callable[[Figure], Any]]


def show(
    results: list[Result], name: str | None, ax: Any, labels: Sequence[str] | None, on_screen: bool
) -> dict[str, Figure] | Figure:
    names = () if name is None else (name,)
    drawings = _chosen(results, names, labels)
    if ax is not None:
        if name is None:
            raise InputError(f"needs the name of a figure; {suggest('', drawings)}", "ax")
        if not draw_into(own := own_axes(ax), drawings[name]):
            raise _empty(name)
        return next(axes for axes in own if axes is not None).figure.figure
    from matplotlib import pyplot

    figures = dict(_drawn(drawings, bool(names), partial(pyplot.figure, FigureClass=StyledFigure), pyplot.close))
    if on_screen and pyplot.get_backend().lower() not in ("agg", "pdf", "ps", "svg", "cairo", "pgf", "template"):
        pyplot.show()
    return figures if name is None else figures[name]


def save(
    results: list[Result], folder: Path, formats: tuple[str, ...], names: Sequence[str] = (),
    labels: Sequence[str] | None = None,
) -> list[Path]:  # fmt: skip
    """Nothing is written unless every figure could be drawn."""
    written = []
    for name, figure in list(_drawn(_chosen(results, names, labels), bool(names), StyledFigure, Figure.clear)):
        _lay_out(figure)
        for suffix in formats:
            with replacing(path := folder / f"{name}.{suffix}") as unfinished:
                figure.savefig(unfinished, format=suffix)
            written.append(path)
    return written


def _lay_out(figure: Figure) -> None:
    """Once and for all. With a layout engine, `savefig` would draw everything twice for each file."""
    with styled():
        figure.set_dpi(matplotlib.rcParams["savefig.dpi"])
        FigureCanvasAgg(figure)
        figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
        matplotlib.rcParams.update({"figure.constrained_layout.use": False, "figure.autolayout": False})
        figure.set_layout_engine(None)


def _chosen(results: list[Result], names: Sequence[str], labels: Sequence[str] | None) -> Drawings:
    """A run that is alone and has no label gets its command's own figures."""
    if len(results) > 1 or labels is not None:
        drawings = overlay.figures(results, labels)
    else:
        own = commands.figures(results[0].command) | (elements.FIGURES if results[0].settings.get("elements") else {})
        drawings = {name: partial(_draw_one, draw, results[0]) for name, draw in own.items()}
    for name in names:
        if not isinstance(name, str) or name not in drawings:
            raise InputError(f"unknown figure {name!r}; {suggest(str(name), drawings)}")
    return {name: drawings[name] for name in names or drawings}


def _draw_one(draw: Callable[[Figure, Result], Any], result: Result, figure: Figure) -> Any:
    return draw(figure, result)


def _drawn(
    drawings: Drawings, by_name: bool, create: Callable[[], Figure], discard: Callable[[Figure], Any]
) -> Iterator[tuple[str, Figure]]:
    for name, draw in drawings.items():
        with styled():
            is_empty = draw(figure := create()) is False
        if not is_empty:
            yield name, figure
            continue
        discard(figure)
        if by_name:
            raise _empty(name)


def _empty(name: str) -> InputError:
    return InputError(f"there is nothing to draw in the figure {name!r}")
