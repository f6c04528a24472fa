"""Yield tables, bundled or a user's, as stellar models by channel."""

from dataclasses import dataclass, field
from functools import cache

from gce.inputs import yield_choices, yield_closure
from gce.inputs.yield_files.by_column import read_bundled
from gce.inputs.yield_files.listing import Listing
from gce.inputs.yield_files.sources import read_source
from gce.io.ecsv import bundled_path
from gce.settings.bundled import CHANNEL_TABLES, WINDS
from gce.settings.yield_files import YieldFiles
from gce.stars.response import CHANNELS
from gce.stars.yields import StellarModels

MAX_MODELS = 5000


@dataclass(frozen=True)
class YieldTable:
    """The models in one source by channel, and what had to be assumed to complete them."""

    channels: dict[str, StellarModels]
    assumptions: list[str]
    unlisted: dict[str, list[str]] = field(default_factory=dict)  # by channel, the species that had no column


def load_table(
    source: str, channel: str | None = None, kind: str | None = None, files: YieldFiles | None = None
) -> YieldTable:
    """A bundled name, a file, a folder or a pattern. `channel`, `kind` and `files` apply where it does not say.

    Of a file that has `channel` among others, only that one is read, so that faults in the rest do not matter.
    """
    if any(source in names for names in (*CHANNEL_TABLES.values(), WINDS.values())):
        return _bundled_table(source)
    files = files or YieldFiles()
    return _completed(read_source(source, kind, files.yields_z), channel, kind, files)


@cache
def _bundled_table(name: str) -> YieldTable:
    return _completed(read_bundled(bundled_path(f"yields/{name}")), None, None, YieldFiles())


def _completed(listing: Listing, channel: str | None, kind: str | None, files: YieldFiles) -> YieldTable:
    if len(listing) > MAX_MODELS:
        raise listing.error(f"has {len(listing):,} models; the limit is {MAX_MODELS:,}")
    if not listing.nuclides():
        raise listing.error("has no columns or rows named after elements or isotopes")
    yield_choices.settle_channels(listing, channel)
    present = [name for name in CHANNELS if name in listing.channels]
    models, unlisted = {}, {}
    for name in [channel] if channel in present else present:
        part, is_star = listing.rows(listing.channels == name), name != "snia"
        yield_choices.settle_parameters(part, is_star, files.yields_z)
        part = yield_choices.one_model_a_star(part, is_star, files.yields_model)
        yield_choices.require_yields(part)
        yield_choices.settle_radioactive(part, files.yields_radioactive)
        if is_star:
            yield_choices.settle_kinds(part, kind)
            models[name] = yield_closure.stars(part, files.yields_unclosed)
        else:
            models[name] = yield_closure.supernovae_ia(part)
        unlisted[name] = yield_closure.unlisted_species(part)
    return YieldTable(models, listing.assumptions, unlisted)
