"""What a model returns, and how that is saved and opened again."""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, overload

from astropy.table import Table

from gce import commands
from gce.analysis.ratios import ratio_from
from gce.arrays import Floats
from gce.citations import citations
from gce.errors import InputError, suggest
from gce.inputs.copies import copy_inputs
from gce.inputs.population import solar_for
from gce.io import runs
from gce.io.atomic import write_text
from gce.io.companions import copy_into_run, found_in_run
from gce.io.config import Config
from gce.io.ecsv import read_ecsv, write_ecsv
from gce.io.toml import config_text
from gce.settings.base import Settings
from gce.settings.fit import FitSettings
from gce.settings.population import PopulationSettings
from gce.settings.sweep import SweepSettings
from gce.version import FORMAT_VERSION, VERSION

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Run: TypeAlias = "Result | str | os.PathLike[str]"
Runs: TypeAlias = "Run | Iterable[Run]"


class _Tables(Mapping[str, Table]):
    """Tables that are built when first asked for, since a sweep wants none of them."""

    def __init__(self, makers: Mapping[str, Callable[[], Table]], meta: dict[str, str]) -> None:
        self._makers, self._meta = makers, meta
        self._made: dict[str, Table] = {}

    def __getitem__(self, name: str) -> Table:
        if name not in self._made:
            table = self._made[name] = self._makers[name]()
            table.meta = self._meta | dict(table.meta)
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)


class Result:
    """A finished run.

    `results` holds its summary numbers and `tables` its astropy tables; each table is also an attribute, as
    in `result.history["O_H"]`. `settings` holds every setting that it ran with, and `folder` is where it
    was saved.
    """

    def __init__(
        self,
        command: str,
        settings: Settings,
        results: Mapping[str, Any],
        tables: Mapping[str, Callable[[], Table]],
        sampled: Mapping[str, Table] | None = None,
        write_more: Callable[[Path], None] | None = None,
    ) -> None:
        self.command, self._write_more = command, write_more
        self.results = dict(results)
        self.folder: Path | None = None
        self._settings, self._sampled = settings, sampled or {}
        self._scale = {"solar": Path(solar).name} if (solar := getattr(settings, "solar", None)) else {}
        if isinstance(settings, PopulationSettings):
            self._scale["abundances"] = "whole elements" if settings.elements else "main isotopes"
        self.tables: Mapping[str, Table] = _Tables(tables, self._scale)

    def __repr__(self) -> str:
        return f"<Result of {self.command}: {', '.join(self.tables)}>"

    def __getattr__(self, name: str) -> Table:
        if name in self.__dict__.get("tables", ()):
            return self.tables[name]
        raise AttributeError(
            f"this Result has no {name!r}; its tables are {', '.join(self.__dict__.get('tables', ()))}"
        )

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __reduce__(self) -> tuple[Any, ...]:
        """For process pools: the tables travel built."""
        tables = {name: partial(Table, table, copy=False) for name, table in self.tables.items()}
        return Result, (self.command, self._settings, self.results, tables, self._sampled, self._write_more)

    @property
    def settings(self) -> dict[str, Any]:
        return self._settings.model_dump()

    def ratio(self, ratio: str, table: str = "history", *, kind: str = "bracket") -> Floats:
        """[N/O] for "N/O" in each row of a table, for any elements or isotopes that the run followed.

        `kind` "log" gives log10 of the ratio by number instead, and "epsilon" gives 12 + log(X/H).
        """
        if table not in self.tables:
            raise InputError(f"unknown name {table!r}; {suggest(str(table), self.tables)}", "table")
        if not isinstance(self._settings, PopulationSettings):
            raise InputError(f"a run of {self.command} follows no elements", "ratio")
        return ratio_from(self.tables[table], ratio, kind, solar_for(self._settings))

    def citations(self) -> list[str]:
        """The papers behind the method and the tables that this run used."""
        return citations(self.command, self._settings)

    @overload
    def plot(
        self, name: None = None, *, overlay: "Runs" = (), labels: Sequence[str] | None = None, show: bool = True
    ) -> "dict[str, Figure]": ...

    @overload
    def plot(
        self, name: str, *, ax: Any = None, overlay: "Runs" = (), labels: Sequence[str] | None = None, show: bool = True
    ) -> "Figure": ...

    def plot(
        self, name: str | None = None, *, ax: Any = None, overlay: "Runs" = (), labels: Sequence[str] | None = None,
        show: bool = True,
    ) -> "dict[str, Figure] | Figure":  # fmt: skip
        """Draw the run's figures with pyplot, show them where there is a screen, and return them by name.

        With a `name`, draw and return only that one. `ax` is then your own axes for its first panel, or a list
        with axes or None for each panel; your figure is not shown. `overlay` adds other runs, as results or
        folders, and `labels` names every run, this one first.
        """
        others: Any = [overlay] if isinstance(overlay, Result | str | os.PathLike) else overlay
        results = [self, *(run if isinstance(run, Result) else load(run) for run in others)]
        return commands.plotter().show(results, name, ax, labels, show)

    def save(
        self, out: str | os.PathLike[str] | None = None, *, force: bool = False, plot: bool = True, pdf: bool = False
    ) -> Path:
        """Write a run folder, by default a new one under runs/, and return it. Only `force` replaces a run."""
        with runs.claimed(None if out is None else Path(out), self.command, force) as folder:
            write_run(self, folder, plot, pdf)
        return folder


def write_run(result: Result, folder: Path, plot: bool, pdf: bool = False, kept: tuple[str, ...] = ()) -> None:
    """Fill a claimed folder. `kept` names files that the run has already written there."""
    with runs.staged(folder, kept) as stage:
        write_config(result.command, result._settings, stage, result._sampled)
        for name, table in result.tables.items():
            write_ecsv(table, stage / f"{name}.ecsv")
        if result._write_more:
            result._write_more(stage)
        if plot:
            commands.plotter().save([result], stage, ("png", "pdf") if pdf else ("png",))
        summary = {"format_version": FORMAT_VERSION, "version": VERSION, "command": result.command}
        summary |= {**result._scale, "results": result.results, "files": sorted([*runs.listing(stage), *kept])}
        write_text(stage / runs.SUMMARY, runs.summary_text(summary))
    result.folder = folder


def write_config(command: str, settings: Settings, folder: Path, sampled: Mapping[str, Table]) -> None:
    """Write config.toml, and copy the user's tables beside it so that the folder reruns wherever it goes."""
    copies = copy_inputs(settings, folder, sampled)
    if isinstance(settings, SweepSettings | FitSettings):
        settings = settings.with_files(partial(copy_into_run, folder=folder))
    write_text(folder / runs.CONFIG, config_text(command, settings, copies))


def load(folder: str | os.PathLike[str]) -> Result:
    """Open a run folder."""
    folder = Path(folder).absolute()
    summary = runs.read_summary(folder)
    model, config = commands.settings_class(summary["command"]), Config.read(folder / runs.CONFIG)
    if "command" not in model.model_fields:
        config.expect_command(summary["command"])
    config.anchor_files(model)
    names = [name for name in map(str, summary["files"]) if name.endswith(".ecsv") and Path(name).name == name]
    for name in names:
        if not (folder / name).is_file():
            raise InputError("is missing from the run", where=str(folder / name))
    results = {name: float("nan") if value is None else value for name, value in summary["results"].items()}
    tables = {name.removesuffix(".ecsv"): partial(_saved_table, folder / name) for name in names}
    settings = config.parse(model, files_needed=False)
    if isinstance(settings, SweepSettings | FitSettings):
        settings = settings.with_files(partial(found_in_run, folder=folder))
    copy_best = partial(_copy_best, folder) if runs.BEST in summary["files"] else None
    result = Result(summary["command"], settings, results, tables, write_more=copy_best)
    result.folder = folder
    return result


def _copy_best(source: Path, folder: Path) -> None:
    """A fit's best model, with the files that it names."""
    shutil.copyfile(source / runs.BEST, folder / runs.BEST)
    if (source / "inputs").is_dir():
        shutil.copytree(source / "inputs", folder / "inputs", dirs_exist_ok=True)


def _saved_table(path: Path) -> Table:
    """astropy masks empty text, such as the reason of a sweep's good rows."""
    table = read_ecsv(path)
    for column in list(table.itercols()):
        if column.dtype.kind == "U" and hasattr(column, "mask"):
            table.replace_column(column.name, column.filled(""))
    return table
