"""One model of a sweep, as a worker runs it."""

import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gce import commands
from gce.arrays import Floats
from gce.io.config import set_dotted


class Outcome(NamedTuple):
    """`history` is [column, row], in `columns`' units."""

    results: dict[str, Any]
    history: Floats | None = None
    columns: dict[str, str] | None = None


@dataclass(frozen=True)
class SweptModel:
    """Called with the settings that vary, by dotted name."""

    command: str
    base: dict[str, Any]
    with_history: bool = False

    def config(self, varied: dict[str, Any]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name, value in (self.base | varied).items():
            set_dotted(values, name, copy.deepcopy(value))
        return values

    def __call__(self, varied: dict[str, Any]) -> Outcome:
        result = commands.runner(self.command)(commands.settings_class(self.command).parse(self.config(varied)))
        # The thread count describes the machine, not the model.
        results = {name: value for name, value in result.results.items() if name not in ("threads", "threading")}
        if not self.with_history:
            return Outcome(results)
        history = result.history
        columns = {column.name: str(column.unit or "") for column in history.itercols()}
        return Outcome(results, np.array([history[name] for name in columns], dtype=float), columns)
