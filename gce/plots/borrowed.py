"""Drawing any figure's panels into a user's own axes."""

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gce.errors import InputError


def own_axes(given: Any) -> list[Axes | None]:
    every = list(np.ravel(np.array(given, dtype=object)))
    if all(one is None for one in every) or not all(isinstance(one, Axes | None) for one in every):
        raise InputError("must be matplotlib axes, or a list with axes or None for each panel", "ax")
    return every


def draw_into(own: list[Axes | None], draw: Callable[[Any], Any]) -> bool:
    """Draw the whole figure aside, for the limits and labels that its panels share, and then those wanted."""
    if draw(whole := _Whole()) is False:
        return False
    kept = [place for place, axes in enumerate(whole.grid) if axes in whole.axes]
    if len(own) > len(kept):
        raise InputError(f"has {len(own)} axes, but this figure has only {len(kept)}", "ax")
    chosen = {place: axes for place, axes in zip(kept, own, strict=False) if axes is not None}
    draw(_Borrowed(chosen))
    for place, axes in chosen.items():
        model = whole.grid[place]
        for name, shared in (("x", model.get_shared_x_axes()), ("y", model.get_shared_y_axes())):
            labels = [getattr(other, f"get_{name}label")() for other in (model, *shared.get_siblings(model))]
            label = next(filter(None, [*labels, getattr(whole, f"get_sup{name}label")()]), "")
            if getattr(axes, f"get_{name}scale")() != (scale := getattr(model, f"get_{name}scale")()):
                axes.set(**{f"{name}scale": scale})
            axes.set(**{f"{name}label": label, f"{name}lim": getattr(model, f"get_{name}lim")()})
    first = next(iter(chosen.values()))
    legends = [*whole.legends, *filter(None, (axes.get_legend() for axes in whole.grid))]
    if not any(axes.get_legend() for axes in chosen.values()) and (whole.legends or len(legends) == 1):
        texts, title = [text.get_text() for text in legends[0].texts], legends[0].get_title().get_text()
        style: Any = {"fontsize": "x-small", "title_fontsize": "x-small", "alignment": "left", "frameon": False}
        first.legend(list(filter(None, legends[0].legend_handles)), texts, title=textwrap.fill(title, 36), **style)
    return True


class _Whole(Figure):
    """Remembers its panels, in order."""

    grid: list[Axes]

    def __init__(self) -> None:
        super().__init__(layout="constrained")

    def subplots(self, *arguments: Any, **options: Any) -> Any:
        grid = super().subplots(*arguments, **options)
        self.grid = list(grid.flat)
        return grid


class _Borrowed(_Whole):
    """Hands out the user's axes in place of its own. What is drawn on the figure itself is never seen."""

    def __init__(self, chosen: dict[int, Axes]) -> None:
        super().__init__()
        self._chosen = chosen

    def subplots(self, *arguments: Any, **options: Any) -> Any:
        grid = super().subplots(*arguments, **options)
        for place, axes in self._chosen.items():
            grid.flat[place] = axes
        return grid

    def colorbar(
        self, mappable: Any, cax: Any = None, ax: Any = None, use_gridspec: bool = True, **options: Any
    ) -> Any:
        if own := [axes for axes in np.ravel(ax) if axes in self._chosen.values()]:
            return own[0].figure.colorbar(mappable, ax=own, **options)
        return None
