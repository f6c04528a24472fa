"""A disk's survey, and whatever data it is compared with."""

from pathlib import Path
from typing import Any

from gce.analysis.disk_binned import BinnedComparison
from gce.analysis.disk_catalogue import CatalogueComparison
from gce.analysis.disk_census import Census
from gce.analysis.disk_profiles import ProfileComparison
from gce.analysis.observer import Observer
from gce.inputs.disk_observed import load_binned, load_profile, observed_kind
from gce.inputs.population import solar_for
from gce.inputs.tracers import Selection, Tracers
from gce.settings.disk import DiskSettings
from gce.zones.disk import DiskTrack


class DiskObserver:
    """`settings` follows the elements that the survey and the data need. `is_strict` is as for an Observer."""

    def __init__(self, settings: DiskSettings, is_strict: bool = False) -> None:
        kind, survey = observed_kind(settings), settings.survey
        self.data: list[BinnedComparison | CatalogueComparison | ProfileComparison] = []
        self.label = Path(settings.observed or settings.observed_profile or "").stem
        self.selection: Selection | None = None
        binned = load_binned(settings) if kind == "distributions" else []
        named = [*survey.quantities, *survey.errors, *survey.scatter, *survey.zero_points]
        named += [one.quantity for one in binned]
        observer: Observer | None = None
        if kind == "stars":
            self.data.append(catalogue := CatalogueComparison(settings, is_strict))
            observer, self.label = catalogue.observer, catalogue.stars.label
        elif named or survey.selection:
            unobserved = {
                "observed": None,
                "survey": survey.model_copy(update={"quantities": tuple(dict.fromkeys(named))}),
            }
            observer = Observer(settings.model_copy(update=unobserved))  # type: ignore[arg-type]
        if observer:
            settings = settings.model_copy(update={"elements": observer.settings.elements})
            self.selection = observer.selection
        if binned:
            self.data.append(BinnedComparison(binned))
        if (profile := load_profile(settings, kind)) is not None:
            self.data.append(ProfileComparison(profile, settings.observed_tolerance))
        self.settings: Any = settings
        self._tracers, self._solar = Tracers(survey.tracer), solar_for(settings)

    def census(self, settings: DiskSettings, track: DiskTrack) -> Census:
        return Census(settings, track, self._solar, self._tracers, self.selection)

    def log_likelihood(self, census: Census) -> float:
        return sum(data.log_likelihood(census) for data in self.data)
