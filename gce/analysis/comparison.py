"""What a command supplies in order to be fitted. `gce/commands.py` finds it by name."""

from typing import Any, ClassVar, NamedTuple, Protocol

from gce.arrays import Array, Floats

Curves = dict[str, tuple[Floats, Floats]]


class Panel(NamedTuple):
    """The data of one panel of a fit's figure: single objects, or with `is_binned` a profile or a distribution.

    Errors and limits (-1 upper, +1 lower, of y) may be left out.
    """

    x_label: str
    y_label: str
    x: Floats
    y: Floats
    x_error: Floats | None = None
    y_error: Floats | None = None
    is_binned: bool = False
    limit: Array | None = None


class Comparison(Protocol):
    """Made once from a model's settings, when it reads the data and refuses what cannot be fitted; then pickled.

    The settings have `steps`, which a fit multiplies by four at its end to measure their error.
    """

    # Settings that make a model quick, unless the user gives others. The best model's config goes without them.
    LEAN: ClassVar[dict[str, Any]]
    # Those it was made from, with whatever the data add, such as elements. Later calls get changed copies of them.
    settings: Any
    label: str  # of the data

    def __init__(self, settings: Any) -> None: ...

    def log_likelihood(self, settings: Any) -> float:
        """Raises InputError for an impossible model."""

    def panels(self) -> dict[str, Panel]: ...

    def curves(self, settings: Any) -> Curves:
        """By panel, the model's x and y, with the same number of points for every model."""
