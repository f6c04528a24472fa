"""`disk` as a fit runs it: few rings and steps, and no tables."""

from typing import Any, ClassVar

from gce.analysis.comparison import Curves, Panel
from gce.analysis.disk_census import Census
from gce.analysis.disk_observer import DiskObserver
from gce.errors import InputError
from gce.models.disk import solved
from gce.settings.disk import DiskSettings

_LEAN_RINGS = 20


class DiskComparison:
    LEAN: ClassVar[dict[str, Any]] = {"steps": 66}

    def __init__(self, settings: DiskSettings) -> None:
        self._observer = DiskObserver(settings, is_strict=True)
        if not self._observer.data:
            raise InputError("is required: a profile, a catalogue of stars, or binned distributions", "observed")
        self.settings, self.label = self._observer.settings, self._observer.label

    def log_likelihood(self, settings: DiskSettings) -> float:
        return self._observer.log_likelihood(self._census(settings))

    def panels(self) -> dict[str, Panel]:
        return {name: panel for data in self._observer.data for name, panel in data.panels().items()}

    def curves(self, settings: DiskSettings) -> Curves:
        census = self._census(settings)
        return {name: curve for data in self._observer.data for name, curve in data.curves(census).items()}

    def _census(self, settings: DiskSettings) -> Census:
        if "count" not in settings.rings.model_fields_set:
            settings = settings.model_copy(update={"rings": settings.rings.model_copy(update={"count": _LEAN_RINGS})})
        return self._observer.census(settings, solved(settings)[0])
