"""GADGET's units: comoving kpc/h, 1e10 Msun/h and km/s. These are their sizes for h = 1."""

from gce.constants import GYR, KM, KPC, NEWTON, SOLAR_MASS

MASS_MSUN = 1e10
MASS_CGS = MASS_MSUN * SOLAR_MASS
TIME_GYR = KPC / KM / GYR
DENSITY_CGS = MASS_CGS / KPC**3
ENERGY_CGS = KM**2  # per gram
GRAVITY = NEWTON * MASS_CGS / KPC / KM**2
HUBBLE = 0.1
