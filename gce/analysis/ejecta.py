"""The table of what a population has ejected by each age."""

from astropy.table import Table

from gce.arrays import Floats
from gce.inputs.population import ejected
from gce.species import SPECIES, total_mass
from gce.stars.response import SNIA_COUNT, SNII_COUNT, Response
from gce.stars.solar import SolarScale


def ejecta_table(response: Response, solar: SolarScale, composition: Floats, ages: Floats) -> Table:
    """Columns for each species and each element that is followed; `Mg_total` is the element, and `Mg` the species."""
    entries = {name: [entry] for entry, name in enumerate(SPECIES)}
    entries |= {name + "_total" * (name in SPECIES): solar.entries(name) for name in solar.elements}
    (totals, rates), columns, units = ejected(response, composition, ages), {"age": ages}, {"age": "Gyr"}
    for values, total, gross, net, events in ((totals, "E", "E_", "P_", "n_"), (rates, "e", "e_", "p_", "rate_")):
        returned = total_mass(values)
        amounts = {name: values[:, parts].sum(axis=1) for name, parts in entries.items()}
        masses = {total: returned} | {gross + name: amount for name, amount in amounts.items()}
        masses |= {net + name: amounts[name] - returned * composition[parts].sum() for name, parts in entries.items()}
        counts = {f"{events}snii": values[:, SNII_COUNT], f"{events}snia": values[:, SNIA_COUNT]}
        columns |= masses | counts
        units |= dict.fromkeys(masses, "1/Gyr") if values is rates else {}
        units |= dict.fromkeys(counts, "1/(Gyr Msun)" if values is rates else "1/Msun")
    return Table(columns, units=units)
