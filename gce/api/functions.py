"""The model commands as functions. Their keywords are the settings or the flags, and `preset`; a section is a dict."""

import math
import os
import warnings
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from astropy.table import Table

from gce import commands
from gce.api.population import Population
from gce.api.tables import as_file
from gce.errors import GceWarning, InputError
from gce.io import runs
from gce.io.config import Config, S, by_dotted_name, set_dotted
from gce.presets import preset_for
from gce.result import Result, load, write_run
from gce.settings.base import Settings, keyword_of
from gce.settings.cosmo import CosmoSettings
from gce.settings.fit import FitSettings
from gce.settings.population import PopulationSettings
from gce.settings.sweep import SweepSettings
from gce.settings.units import duration_in_seconds

if TYPE_CHECKING:
    from gce.studies.fit_problem import LogLikelihood


def ssp(stars: Population | None = None, **settings: Any) -> Result:
    """One burst of stars and the gas that it returns: `ssp(stars, z="solar", n=5000)`."""
    return _run("ssp", stars, settings)


def closed_box(stars: Population | None = None, **settings: Any) -> Result:
    """A box of gas with exponentially falling star formation: `closed_box(stars, n=200, tau=0.2, g1=0.4)`."""
    return _run("closed-box", stars, settings)


def one_zone(stars: Population | None = None, **settings: Any) -> Result:
    """A galaxy with inflow and outflow: `one_zone(stars, inflow=lambda t: 1.0, outflow={"mass_loading": 2})`."""
    return _run("one-zone", stars, settings)


def multizone(stars: Population | None = None, **settings: Any) -> Result:
    """A disk of independent rings fed by a halo: `multizone(compare="molla2005")`."""
    return _run("multizone", stars, settings)


def disk(stars: Population | None = None, **settings: Any) -> Result:
    """The Milky Way, in rings that exchange gas and stars: `disk(elements="Mg", flow={"speed": -1})`."""
    return _run("disk", stars, settings)


def cooling_curves(**settings: Any) -> Result:
    """What `gce cooling` makes: `cooling_curves(mixtures="mixtures.csv", model="ztot")`. See also `Cooling`."""
    return _run("cooling", None, settings)


def cooling_fit(rates: str | os.PathLike[str], **settings: Any) -> Result:
    """A ζ model fitted to rates by element. Save the result, and name its model.ecsv as a cooling model."""
    return _run("cooling-fit", None, {"rates": rates, **settings})


def diffusion_box(**settings: Any) -> Result:
    """Metals diffusing from one particle: `diffusion_box(n=32, diffusivity="4.63e29 cm2/s")`."""
    return _run("diffusion-box", None, settings)


def simulate(
    config: str | os.PathLike[str] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    stop_after: float | str | None = None,
    force: bool = False,
    plot: bool = True,
    comm: Any = None,
    **settings: Any,
) -> Result:
    """What `gce cosmo` does. Snapshots and checkpoints are written as it goes, so it always makes a run folder.

    With an mpi4py communicator as `comm`, all its ranks share the run. Each must make this call, and gets the result.
    """
    from gce.machine.launchers import ranks_of
    from gce.models.cosmo import run_cosmo
    from gce.models.cosmo_run import streamed_files

    path, given = (None if name is None else Path(name) for name in (config, out))
    with closing(ranks_of(comm)) as ranks, ranks.together():
        parsed = Config.read(path) if path else Config()
        parsed.expect_command("cosmo")
        checked = _overridden(parsed, "cosmo", CosmoSettings, settings)
        seconds = math.inf if stop_after is None else duration_in_seconds(stop_after, "stop_after")
        with runs.claimed_by_first(
            lambda: runs.claimed_or_resumed(given, path, "cosmo", force, resume), ranks
        ) as folder:
            result = run_cosmo(checked, None, folder, resume, seconds, ranks)
            ranks.first(lambda: write_run(result, folder, plot, kept=streamed_files(folder)))
    return result if ranks.is_first else load(folder)


def galaxies(*snapshots: str | os.PathLike[str], **settings: Any) -> Result:
    """The galaxies in a snapshot. Given several runs of one box, those of the others are matched to the first's."""
    return _run("galaxies", None, {"snapshots": snapshots, **settings})


def sweep(
    command: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    force: bool = False,
    plot: bool = True,
    **settings: Any,
) -> Result:
    """Run a command, or a sweep's config, over many settings: `sweep("closed-box", grid={"g1": [0.2, 0.4]})`.

    The other keywords are `base`, `grid`, `sample`, `seeds` and `histories`. Nothing is saved without `out`.
    """
    from gce.studies.sweep import run_sweep, streamed_files

    path, parsed = _study(command)
    checked = _overridden(parsed, "sweep", SweepSettings, settings)
    study = partial(run_sweep, checked, None, workers=workers, scheduler=scheduler, files_from=parsed.folder)
    return _in_folder("sweep", study, streamed_files, path, out, resume, force, plot)


def fit(
    command: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    force: bool = False,
    plot: bool = True,
    **settings: Any,
) -> Result:
    """Fit a command, or run a fit's config: `fit("one-zone", observed="stars.csv", base={...}, free={...})`.

    Nothing is saved without `out`.
    """
    from gce.studies.fit import run_fit, streamed_files

    path, parsed = _study(command)
    checked = _overridden(parsed, "fit", FitSettings, settings)
    study = partial(run_fit, checked, None, workers=workers, scheduler=scheduler, files_from=parsed.folder)
    return _in_folder("fit", study, streamed_files, path, out, resume, force, plot)


def log_likelihood(command: str | os.PathLike[str] | None = None, **settings: Any) -> "LogLikelihood":
    """For your own sampler, with the settings of `fit`: a function of the free values, in the order of its `names`.

    It can be pickled, gives -inf for an impossible model, and has the methods `log_prior` and `prior_transform`.
    """
    from gce.studies.fit_problem import LogLikelihood

    _, parsed = _study(command)
    return LogLikelihood(_overridden(parsed, "fit", FitSettings, settings), parsed.folder)


def _in_folder(
    command: str, study: Callable[[Path | None, bool], Result], streamed: Callable[[Path], tuple[str, ...]],
    config: Path | None, out: str | os.PathLike[str] | None, resume: bool, force: bool, plot: bool,
) -> Result:  # fmt: skip
    """Run a study, which is saved only if it is given a folder or resumes in one."""
    if out is None and not resume:
        return study(None, False)
    with runs.claimed_or_resumed(None if out is None else Path(out), config, command, force, resume) as folder:
        result = study(folder, resume)
        write_run(result, folder, plot, kept=streamed(folder))
    return result


def _study(command: str | os.PathLike[str] | None) -> tuple[Path | None, Config]:
    """From the name of the command to study, or from a config's."""
    if command is None:
        return None, Config()
    if isinstance(command, str) and not command.endswith(".toml"):
        return None, Config({"command": command})
    return Path(command), Config.read(Path(command))


def run(config: str | os.PathLike[str], **settings: Any) -> Result:
    """Run a config file that names its `command`, such as the config.toml of a run. Keywords override it."""
    parsed = Config.read(Path(config))
    if "command" not in parsed.values:
        raise InputError('is required, as in command = "closed-box"', "command", str(config))
    command = parsed.values.pop("command")
    return commands.runner(command)(_overridden(parsed, command, commands.settings_class(command), settings))


def _overridden(parsed: Config, command: str, model: type[S], settings: dict[str, Any]) -> S:
    parsed.anchor_files(model)
    parsed.start_from(settings.get("preset"), command, model)
    given = {name: value for name, value in settings.items() if name != "preset"}
    flags, seen = {keyword_of(field): name for name, field in model.declared()}, set()
    for keyword, value in by_dotted_name(given, model):
        if (name := keyword if isinstance(value, Settings) else flags.get(keyword, keyword)) in seen:
            raise InputError("is given twice", name)
        is_table = name == "observed" and isinstance(value, Table)
        set_dotted(parsed.values, name, as_file(value, name) if is_table else value)
        parsed.origins[name] = "keyword" if parsed.folder else ""
        seen.add(name)
    return parsed.parse(model)


def _run(command: str, stars: Population | None, settings: dict[str, Any]) -> Result:
    if stars is not None and not isinstance(stars, Population):
        raise InputError(f"must be a gce.Population, not {stars!r}; settings are given as keywords", "stars")
    model, preset = commands.settings_class(command), settings.get("preset")
    if stars is not None:
        usual = {name: field.default for name, field in model.model_fields.items()}
        usual |= preset_for(preset, command) if preset else {}
        for name in PopulationSettings.model_fields.keys() - stars._settings.model_fields_set - settings.keys():
            if (own := getattr(stars._settings, name)) != usual[name]:
                swap = f"the Population's default {name}, {own!r}, replaces {preset or command}'s {usual[name]!r}"
                warnings.warn(f"{swap}; name the one that you want", GceWarning, stacklevel=3)
        settings = stars.settings | settings
    return commands.runner(command)(_overridden(Config(), command, model, settings))
