"""Reporting progress from a model, which never prints."""

from collections.abc import Callable, Iterator

# Called with the fraction done and a short note.
Progress = Callable[[float, str], None]
_STEPS_PER_CHUNK = 2000


def in_chunks(steps: int, progress: Progress | None) -> Iterator[tuple[int, int]]:
    """Ranges of steps short enough for Ctrl-C and a progress bar to get a turn."""
    for first in range(0, steps, _STEPS_PER_CHUNK):
        end = min(first + _STEPS_PER_CHUNK, steps)
        yield first, end
        if progress:
            progress(end / steps, "")


def part_of(progress: Progress | None, start: float, end: float, note: str) -> Progress | None:
    """Progress through one stage, which spans `start` to `end` of the whole."""
    if progress is None:
        return None
    return lambda fraction, _: progress(start + fraction * (end - start), note)
