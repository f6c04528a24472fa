"""A zoom's parent: the settings of one that is to be run, and the snapshots of one that has been."""

import math
from pathlib import Path

from gce.errors import InputError
from gce.io import runs
from gce.io.config import Config
from gce.io.gadget.header import read_header
from gce.settings.cosmo import Cosmology, CosmoSettings, Gravity, Output

_SOFTENING_PER_SPACING = 1 / 25  # only the haloes' masses matter
_EARLIER = (2.0, 1.0, 0.5)  # redshifts that show how a halo grew
# What decides the waves.
_SHARED = (
    "seed",
    *(f"cosmology.{name}" for name in Cosmology.model_fields),
    *(f"initial_conditions.{name}" for name in ("box_size", "n", "power_spectrum", "fixed_amplitudes")),
)


def parent_settings(settings: CosmoSettings) -> CosmoSettings:
    """The same box in dark matter alone, up to the zoom's last output."""
    initial, last = settings.initial_conditions, min(settings.output.redshifts)
    return CosmoSettings(
        seed=settings.seed,
        cosmology=settings.cosmology,
        initial_conditions=initial.model_copy(update={"gas": False}),
        gravity=Gravity(softening=1e3 * initial.box_size / initial.n * _SOFTENING_PER_SPACING),
        output=Output(
            redshifts=(*(z for z in _EARLIER if last < z < initial.redshift), last),
            checkpoint_interval=settings.output.checkpoint_interval,
        ),
    )


def parent_snapshots(settings: CosmoSettings, place: Path) -> list[Path]:
    """In order of time, up to the one in which the halo is picked. `place` is that one, or its run's folder."""
    folder = place if place.is_dir() else place.parent
    if not place.exists():
        raise InputError(f"there is no folder or file {str(place)[:500]!r}", "zoom.parent")
    parent, snapshots = _settings_in(folder, settings), sorted(folder.glob("snapshot_*.hdf5"))
    if not place.is_dir():
        if place not in snapshots:
            raise InputError(f"{place} is not a snapshot_*.hdf5 of the run in {folder}", "zoom.parent")
        return snapshots[: snapshots.index(place) + 1]
    last = 1 / (1 + min(parent.output.redshifts))
    if not snapshots or not math.isclose(read_header(snapshots[-1]).time, last, rel_tol=1e-5):
        raise InputError(f"the run in {folder} has no last snapshot; resume it, or name an earlier one", "zoom.parent")
    return snapshots


def _settings_in(folder: Path, zoom: CosmoSettings) -> CosmoSettings:
    """A snapshot does not say which waves it grew from, but its run's config does."""
    if not (path := folder / runs.CONFIG).is_file():
        raise InputError(f"{folder} has no {runs.CONFIG}, so its seed and spectrum are unknown", "zoom.parent")
    config = Config.read(path)
    config.expect_command("cosmo")
    config.anchor_files(CosmoSettings)
    parent = config.parse(CosmoSettings, files_needed=False)
    if parent.initial_conditions.file or parent.zoom.refinement or not parent.expansion:
        raise InputError(f"the run in {folder} is not a whole box that gce generated", "zoom.parent")
    others = tuple(name for name, _ in CosmoSettings.declared() if name not in _SHARED)
    theirs, ours = (runs.fingerprint(one, ignoring=others) for one in (parent, zoom))
    for name in _SHARED:
        is_number = isinstance(ours[name], float)
        if not (math.isclose(ours[name], theirs[name], rel_tol=1e-6) if is_number else ours[name] == theirs[name]):
            raise InputError(f"is {ours[name]}, but the parent in {folder} had {theirs[name]}", name)
    return parent
