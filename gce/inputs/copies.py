"""The copies of a user's tables that let a run folder rerun wherever it goes."""

from collections.abc import Mapping
from pathlib import Path

from astropy.table import Table

from gce.inputs.stellar import sampled_tables
from gce.inputs.yield_reports import save_as_read
from gce.inputs.yields import load_table
from gce.io.companions import is_piece
from gce.io.ecsv import write_ecsv
from gce.io.reader import MAX_TABLE_MEGABYTES, copy_table
from gce.settings.base import Settings, spec_of
from gce.settings.population import PopulationSettings


def copy_inputs(settings: Settings, folder: Path, sampled: Mapping[str, Table]) -> dict[str, str]:
    """Fill inputs/, and return each copy's name by setting. `sampled` holds the tables that stand in for functions."""
    copies, tables = {}, dict(sampled)
    if isinstance(settings, PopulationSettings):
        tables |= sampled_tables(settings)
    for name, field in type(settings).declared():
        value, spec = settings.value_of(name), spec_of(field)
        path = Path(value) if spec.file and isinstance(value, str) and value not in spec.choices else None
        if name not in tables and not (path and (spec.several or _can_be_copied(path))):
            continue
        (folder / "inputs").mkdir(exist_ok=True)
        copies[name] = f"inputs/{name}.ecsv"
        if path is None:
            write_ecsv(tables[name], folder / copies[name])
        elif spec.several and isinstance(settings, PopulationSettings) and not _is_own_format(path):
            # Published yields may take their masses and metallicities from file names, so they are kept as read.
            channel, kind = None if name == "yields" else name.partition("_")[0], settings.yields_kind
            save_as_read(load_table(value, channel, kind, settings), folder / copies[name], kind)
        else:
            copies[name] = f"inputs/{name}{path.suffix}"
            copy_table(path, folder / copies[name])
    return copies


def _is_own_format(path: Path) -> bool:
    return path.suffix == ".ecsv" and path.is_file()


def _can_be_copied(path: Path) -> bool:
    """One piece of a snapshot is of no use without the others."""
    return not is_piece(path) and path.stat().st_size <= MAX_TABLE_MEGABYTES * 2**20
