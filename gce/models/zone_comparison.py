"""`one-zone` and `closed-box` as a fit runs them: few steps, and no tables."""

from typing import Any, ClassVar

import numpy as np

from gce.analysis.comparison import Curves, Panel
from gce.analysis.likelihood import Locus
from gce.analysis.observer import Observer
from gce.errors import InputError
from gce.inputs.population import stars_for
from gce.inputs.zones import duration_of, zone_for
from gce.models.one_zone import particles_of
from gce.settings.zones import SurveyedZone
from gce.zones.draining import refined_grid
from gce.zones.zone_continuum import solve_continuum

# Steps lengthen with time, as abundances change ever more slowly. Their number is fixed, so ln L has no jumps.
_GRADING = 1.75


class ZoneComparison:
    LEAN: ClassVar[dict[str, Any]] = {"steps": 80}

    def __init__(self, settings: SurveyedZone) -> None:
        if not settings.observed:
            raise InputError("is required: a catalogue of stars, or the name of a bundled one", "observed")
        self._observer = Observer(settings, is_strict=True)
        self.settings, self._panels = self._observer.settings, self._observer.panels()
        self.label = self._observer.stars.label if self._observer.stars else ""

    def log_likelihood(self, settings: SurveyedZone) -> float:
        return self._observer.log_likelihood(settings, self._locus(settings))

    def panels(self) -> dict[str, Panel]:
        return self._panels

    def curves(self, settings: SurveyedZone) -> Curves:
        return self._observer.curves(settings, self._locus(settings), self._panels)

    def _locus(self, settings: SurveyedZone) -> Locus:
        stars, duration, steps = stars_for(settings), duration_of(settings), settings.steps
        if settings.method == "continuous":
            zone, _ = zone_for(settings, stars, duration * (np.arange(steps + 1) / steps) ** _GRADING)
            return self._observer.locus(settings, solve_continuum(zone, stars.response))
        time, edges = refined_grid(duration, steps)
        zone, _ = zone_for(settings, stars, time)
        track = particles_of(settings, stars, zone, solve_continuum(zone, stars.response), edges)
        return self._observer.locus(settings, track)
