"""What one Msun of stars has given back by each age: the one table that every model reads.

A composition holds the 13 species and then any passengers: further nuclides that ride inside `other` and feed
nothing back. Outputs are a composition followed by three counts.
"""

from typing import NamedTuple

import numpy as np

from gce.arrays import Floats
from gce.species import N_SPECIES

CHANNELS = ("agb", "snii", "snia")  # those that have yield tables
SOURCES = (*CHANNELS, "mergers", "prompt_r")

# The counts: supernovae of both types, and the birth mass of the massive stars that have died.
SNII_COUNT, SNIA_COUNT, MASSIVE_DEAD = range(-3, 0)
N_COUNTS = 3
N_OUTPUTS = N_SPECIES + N_COUNTS  # without passengers

# Ages in Gyr: zero, then a logarithmic grid from 1 Myr to 31.6 Gyr.
FIRST_AGE = 1e-3
AGES_PER_DEX = 100
AGES: Floats = np.concatenate([[0.0], FIRST_AGE * 10.0 ** (np.arange(451) / AGES_PER_DEX)])


class Ejecta(NamedTuple):
    """By [z, age]. Stars born with the fractions X put out Σ_j mixed_ji X_j + made_i, and kept_k X_k of a passenger."""

    mixed: Floats  # the paper's ∫q_ij dt, padded in i with zeros to N_OUTPUTS
    made: Floats  # whatever the birth composition: SN Ia ejecta, constant yields, new passengers, and the counts
    kept: Floats  # the share of each passenger that comes back unburnt


class Response(NamedTuple):
    """Cumulative sums per Msun formed, linear between nodes. Row 0 is what comes back without any delay.

    `returned[z, age]` is E(t). `integral` is `outputs` integrated over age, for stars born throughout a time step.
    """

    metallicities: Floats
    ages: Floats
    returned: Floats
    outputs: Ejecta
    integral: Ejecta
    massive_share: float  # of the mass formed, in stars above snii_min_mass

    @property
    def width(self) -> int:
        """Of a composition."""
        return int(self.outputs.made.shape[2]) - N_COUNTS
