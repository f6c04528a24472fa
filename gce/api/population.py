"""A stellar population from Python."""

from typing import Any

from astropy.table import Table
from numpy.typing import ArrayLike

from gce.analysis.ejecta import ejecta_table
from gce.arrays import Floats
from gce.errors import InputError, suggest
from gce.inputs.population import stars_for
from gce.settings.population import PopulationSettings
from gce.settings.units import array_in_unit
from gce.settings.zones import Mixture
from gce.species import metallicity
from gce.stars.delay_times import HUBBLE_TIME
from gce.stars.response import AGES, SOURCES
from gce.stars.yields import MAX_STELLAR_MASS


class Population:
    """Stars of one IMF, yield set, set of lifetimes and SN Ia delay-time distribution.

    The keywords are the population's settings, such as `imf="kroupa"`, `yields="paper"` or `ejecta="net"`.
    """

    def __init__(self, **settings: Any) -> None:
        self._settings = PopulationSettings.parse(settings)
        self._stars = stars_for(self._settings)

    def __repr__(self) -> str:
        changed = self._settings.model_dump(exclude_defaults=True)
        return f"Population({', '.join(f'{name}={value!r}' for name, value in changed.items())})"

    @property
    def settings(self) -> dict[str, Any]:
        return self._settings.model_dump()

    def evolve(self, ages: ArrayLike | None = None, *, channel: str | None = None, **mixture: Any) -> Table:
        """What one Msun of stars has returned by each age in Gyr, and at what rate.

        The birth composition is `z` (solar by default) and `o_fe`, or `composition`. `channel` is "agb", "snii",
        "snia", "mergers" or "prompt_r". The columns E, E_O and P_O are the mass, the gross 16O and the net 16O so far;
        e, e_O and p_O are their rates; n_snii, n_snia, rate_snii and rate_snia count supernovae. Followed elements
        have such columns too, as P_Mn, or as P_O_total where a species has the name.
        """
        if channel is not None and channel not in SOURCES:
            raise InputError(f"unknown name {channel!r}; {suggest(str(channel), SOURCES)}", "channel")
        ages = (
            AGES[1:][AGES[1:] < HUBBLE_TIME * 1.02]
            if ages is None
            else array_in_unit(ages, "ages", "Gyr", 0, AGES[-1]).ravel()
        )
        birth = Mixture.parse(mixture if "composition" in mixture else {"z": "solar"} | mixture)
        return ejecta_table(self._stars.of_source(channel), self._stars.solar, self._stars.composition(birth), ages)

    def q_matrix(self, mass: float, z: float | str = "solar") -> Floats:
        """Q[i, j]: the fraction of a star's initial species j that it ejects as i, in the order of `gce.SPECIES`."""
        masses = array_in_unit(mass, "mass", "Msun", 0.01, MAX_STELLAR_MASS).reshape(1)
        birth = self._stars.composition(Mixture.parse({"z": z}))
        return self._stars.expelled(float(masses[0]), float(metallicity(birth))) / float(masses[0])
