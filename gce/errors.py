"""The errors and the warning that gce raises."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A setting or a file is wrong. `setting` is its dotted name, `where` its file and line or its flag."""

    def __init__(self, problem: str, setting: str | None = None, where: str | None = None) -> None:
        super().__init__(problem, setting, where)
        self.problem = problem
        self.setting = setting
        self.where = where

    def __str__(self) -> str:
        if self.setting and self.where and self.where.startswith("-"):
            return f"{self.setting} ({self.where}): {self.problem}"
        return ": ".join(part for part in (self.where, self.setting, self.problem) if part)


class Unrecognised(InputError):
    """A name, a unit or a file that means nothing, as against a value that is out of range."""


class Idle(InputError):
    """A setting that the others leave without effect."""


class RunError(RuntimeError):
    """A run with valid input could not go on."""


class GceWarning(UserWarning):
    """The run goes on, but part of the input may not do what was meant."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of an error message: the nearest known word, or else all of them."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower()[:100], by_lower_case, n=1, cutoff=0.6)
    if nearest:
        return f"did you mean {by_lower_case[nearest[0]]!r}?"
    return "choose from " + ", ".join(by_lower_case.values())
