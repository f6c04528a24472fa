"""Settings of a simulation's gas: its dynamics, star formation, feedback and mixing. The defaults are the paper's."""

from gce.settings.base import Settings, setting
from gce.settings.diffusion_box import neighbours_setting


class Hydrodynamics(Settings):
    """SPH, with a kernel that ends at the smoothing length."""

    kernel: str = setting(
        "cubic-spline", "Wendland's C² suits 64 neighbours or more.", choices=("cubic-spline", "wendland")
    )
    neighbours: float = neighbours_setting()
    min_smoothing: float = setting(0.5, "Floor on the smoothing length, over the softening.", ge=0, le=100)
    viscosity: float = setting(1.0, "α of the shock viscosity.", ge=0, le=10)
    viscosity_switch: bool = setting(False, "Use that α only in shocks, and a twentieth of it elsewhere.")
    conduction: float = setting(0.0, "α of the artificial conduction, which lets gas mix across contacts.", ge=0, le=2)


class StarFormationRule(Settings):
    """Dense gas turns into stars, a particle at a time."""

    enabled: bool = setting(True, "Star formation.")
    law: str = setting(
        "paper", "The paper's is efficiency/max(t_dyn, t_cool), in converging gas; the other follows the pressure.",
        choices=("paper", "kennicutt-schmidt"),
    )  # fmt: skip
    threshold: float = setting(3e-25, "Physical density above which stars form.", unit="g/cm3", ge=1e-40, le=1e-5)
    efficiency: float = setting(0.3, "The paper's c*.", ge=0, le=100, needs=("law", "paper"))
    amplitude: float = setting(
        1.515e-4,
        "A in Σ_SFR = A Σ^slope, in Msun/yr/kpc² for Σ in Msun/pc².",
        gt=0,
        le=1,
        needs=("law", "kennicutt-schmidt"),
    )
    slope: float = setting(1.4, "Of that law.", ge=1, le=3, needs=("law", "kennicutt-schmidt"))


class EquationOfState(Settings):
    """A floor on the pressure of gas above star_formation.threshold (Springel & Hernquist 2003)."""

    enabled: bool = setting(False, "The effective equation of state.")
    stiffness: float = setting(0.3, "q, from 0 for gas at 1e4 K to 1 for their two-phase model.", ge=0, le=1)


class Winds(Settings):
    """Star-forming gas is launched by the supernovae of the stars that it forms (Pillepich et al. 2018)."""

    enabled: bool = setting(False, "Galactic winds.")
    energy: float = setting(
        3.6, "From a supernova in metal-free gas, in 1e51 erg. Its best value depends on resolution.", gt=0, le=100
    )
    speed_factor: float = setting(7.4, "The speed over the dark matter's dispersion, at z = 0.", ge=0, le=100)
    min_speed: float = setting(350.0, "The slowest wind.", unit="km/s", ge=10, le=1e4)
    enriched_share: float = setting(0.25, "The share of that energy which is left well above Z = 0.002.", ge=0, le=1)
    thermal_share: float = setting(0.1, "The share of the energy that is heat.", ge=0, le=0.9)
    metal_loading: float = setting(0.4, "A wind's metallicity over that of the gas it leaves.", ge=0, le=1)
    landing_density: float = setting(
        0.05, "A wind rejoins gas that is thinner than this share of star_formation.threshold.", gt=0, le=1
    )
    longest_flight: float = setting(0.025, "Or else after this many Hubble times.", gt=0, le=1)


class MetalDiffusion(Settings):
    """Turbulent mixing between gas particles."""

    coefficient: float = setting(9.25e26, "D; 0 turns it off.", unit="cm2/s", ge=0, le=1e35)
    interval: float = setting(
        50.0,
        "Dense gas on shorter steps diffuses at least this often; 0 is all gas at every step.",
        unit="Myr",
        ge=0,
        le=1e6,
    )
    shear: float = setting(0.0, "C of a further D = C |S| (h/2)², which follows the local shear S.", ge=0, le=10)
    shared_ejecta: bool = setting(
        False, "Stars enrich the gas within a smoothing length, not just the nearest particle."
    )
