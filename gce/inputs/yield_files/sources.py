"""Finding the files of a source, and the layout of each."""

from pathlib import Path

from gce.inputs.yield_files.by_column import column_name, from_sheet
from gce.inputs.yield_files.listing import Listing
from gce.io.reader import read_sheet


def read_source(source: str, kind: str | None) -> Listing:
    listing = from_sheet(read_sheet(Path(source), column_name))
    if kind and listing.kinds[0] not in ("", kind) and (listing.channels != "snia").any():
        raise listing.error(f"says that it is {listing.kinds[0]}, but yields_kind is {kind}")
    return listing
