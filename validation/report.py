"""Measured values beside their targets, on the screen and in the docs."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure

from gce.io.atomic import write_text
from gce.plots.style import styled

DOCS = Path(__file__).parents[1] / "docs"
SCRATCH = Path("runs/validation")


@dataclass
class Report:
    """One topic's rows. `paths` holds the outside data and programs that were given, by option name."""

    figures: Path
    paths: dict[str, Path] = field(default_factory=dict)
    rows: list[tuple[str, str, str, str]] = field(default_factory=list)

    def at_most(self, what: str, measured: float, limit: float, unit: str = "") -> None:
        self._add(what, _text(measured, unit), f"≤ {_text(limit, unit)}", measured <= limit)

    def at_least(self, what: str, measured: float, limit: float, unit: str = "") -> None:
        self._add(what, _text(measured, unit), f"≥ {_text(limit, unit)}", measured >= limit)

    def near(self, what: str, measured: float, expected: float, tolerance: float, unit: str = "") -> None:
        target = f"{_text(expected)} ± {_text(tolerance, unit)}"
        self._add(what, _text(measured, unit), target, abs(measured - expected) <= tolerance)

    def holds(self, what: str, truth: bool) -> None:
        self._add(what, "yes" if truth else "no", "yes", truth)

    def note(self, what: str, measured: float | str, unit: str = "", beside: str = "") -> None:
        """A value that is reported as it comes out."""
        self._add(what, measured if isinstance(measured, str) else _text(measured, unit), beside, None)

    def skip(self, what: str, needs: str) -> None:
        self.rows.append((what, "", f"needs {needs}", "skipped"))
        print(f"  skipped  {what}: needs {needs}", flush=True)

    def reference(self, name: str, what: str) -> Path | None:
        """A file of the outside data, or else None after saying that `what` is skipped."""
        if "reference" in self.paths and (path := self.paths["reference"] / name).exists():
            return path
        self.skip(what, f"--reference with {name}")
        return None

    @contextmanager
    def figure(self, name: str) -> Iterator[Figure]:
        self.figures.mkdir(parents=True, exist_ok=True)
        with styled():
            figure = Figure()
            yield figure
            figure.savefig(self.figures / f"{name}.png", dpi=130)

    def count(self, verdict: str) -> int:
        return sum(row[3] == verdict for row in self.rows)

    def _add(self, what: str, measured: str, target: str, passed: bool | None) -> None:
        verdict = "" if passed is None else "ok" if passed else "MISS"
        self.rows.append((what, measured, target, verdict))
        print(f"  {verdict:<7}  {what}: {measured}" + (f"  ({target})" if target else ""), flush=True)


def run_topics(
    topics: Mapping[str, Callable[[Report], None]], paths: dict[str, Path], figures: Path, page: Path | None
) -> int:
    """Run each topic, rewrite its table in `page` if nothing was skipped, and return the exit status."""
    reports = []
    for name, topic in topics.items():
        print(name, flush=True)
        reports.append(report := Report(figures, paths))
        topic(report)
        if page and not report.count("skipped"):
            _replace_table(page, name, report)
    passed, missed, skipped = (
        sum(report.count(verdict) for report in reports) for verdict in ("ok", "MISS", "skipped")
    )
    print(f"{passed} passed, {missed} failed, {skipped} skipped")
    return int(missed > 0)


def _replace_table(page: Path, name: str, report: Report) -> None:
    rows = [("Quantity", "Measured", "Target", ""), ("---",) * 4, *report.rows]
    table = "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows)
    block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.S)
    text = page.read_text(encoding="utf-8")
    if not block.search(text):
        raise LookupError(f"{page} has no block <!-- {name} --> ... <!-- end -->")
    write_text(page, block.sub(lambda found: f"{found[1]}{table}\n{found[2]}", text))


def _text(value: float, unit: str = "") -> str:
    if unit == "%":
        return f"{100 * value:.3g}%"
    number = f"{value:,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.3g}"
    return number + ("×" if unit == "×" else f" {unit}" if unit else "")
