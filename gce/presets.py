"""Starting points for `gce init` and `--preset`: a command, and what differs from its defaults."""

from typing import Any

from gce.commands import COMMANDS
from gce.errors import InputError, Unrecognised, suggest

# What the presets with feedback share.
_MODERN_PHYSICS: dict[str, Any] = {
    "yields": "milky-way",
    "dtd": "power-law",
    "solar": "lodders20",
    "hydrodynamics": {"kernel": "wendland", "neighbours": 64, "viscosity_switch": True, "conduction": 1.0},
    "cooling": {"background": "puchwein18"},
    "star_formation": {"law": "kennicutt-schmidt"},
    "equation_of_state": {"enabled": True},
    "winds": {"enabled": True},
    "diffusion": {"coefficient": 0.0, "shear": 0.05, "shared_ejecta": True},
}
_PLANCK_2018 = {"h": 0.6766, "omega_m": 0.3111, "omega_b": 0.049, "sigma8": 0.8102, "n_s": 0.9665}
_ISOLATED_DISK: dict[str, Any] = {
    "expansion": False,
    "boundaries": "open",
    "gravity": {"softening": 0.14, "dark_softening": 0.35, "fresh_tree": True},
    "time_step": {"accuracy": 0.2, "max": 0.02, "memory": 300.0},
    "output": {"times": [0, 0.25, 0.5, 0.75, 1]},
}

PRESETS: dict[str, tuple[str, dict[str, Any]]] = {
    **{command: (command, {}) for command in COMMANDS if command not in ("cooling-fit", "galaxies", "fit")},
    "cosmo": ("cosmo", {"initial_conditions": {"box_size": 4.0, "n": 24}}),
    "cosmo-paper": ("cosmo", {"gravity": {"softening": 1.5}}),
    "galaxies": (
        "cosmo",
        _MODERN_PHYSICS
        | {
            "cosmology": _PLANCK_2018,
            "initial_conditions": {"redshift": 49.0},
            "gravity": {"softening": 1.5},
            "winds": {"enabled": True, "energy": 1.2},  # calibrated, for this resolution
            "output": {"redshifts": [4, 3, 2, 1, 0]},
        },
    ),
    "zoom": (
        "cosmo",
        _MODERN_PHYSICS
        | {
            "seed": 13,
            "cosmology": _PLANCK_2018,
            "initial_conditions": {"box_size": 13.5, "n": 64, "redshift": 49.0},
            "zoom": {"mass": 1.2e12, "mass_tolerance": 0.1, "refinement": 4, "padding": 2.0},
            "winds": {"enabled": True, "energy": 2.0},  # calibrated, for this resolution
            "gravity": {"softening": 1.4, "max_physical_softening": 0.7},
        },
    ),
    "isolated-disk": (
        "cosmo",
        _MODERN_PHYSICS
        | _ISOLATED_DISK
        | {
            "isolated_disk": {
                "enabled": True,
                "gas_particle_mass": 1e6,  # dense gas takes most of the time
                "bulge": {"o_fe": 0.2},
                "stars": {"z": 0.02, "gradient": -0.03},
                "gas": {"z": 0.025, "gradient": -0.03},
            }
        },
    ),
    "isolated-disk-adiabatic": (
        "cosmo",
        _ISOLATED_DISK
        | {
            "isolated_disk": {
                "enabled": True,
                "ageing": False,
                "dark_particle_mass": 3e6,
            },  # a grainy halo stirs the disk
            "hydrodynamics": _MODERN_PHYSICS["hydrodynamics"],
            "cooling": {"model": "none"},
            "star_formation": {"enabled": False},
            "diffusion": {"coefficient": 0.0},
        },
    ),
    "sweep": (
        "sweep",
        {
            "command": "closed-box",
            "base": {"method": "continuous", "steps": 1000},
            "grid": {"g1": [0.2, 0.4, 0.6], "tau": {"start": 0.1, "stop": 1.0, "num": 10, "log": True}},
        },
    ),
    "solar-neighbourhood": (
        "one-zone",
        {
            "method": "continuous",
            "yields": "milky-way",
            "elements": ["O", "Fe"],  # whole, as they were calibrated
            "dtd": "power-law",
            "solar": "lodders20",
            "star_formation": {"depletion_time": 0.8},
            "outflow": {"mass_loading": 0.477},  # calibrated with the yields
        },
    ),
    # Gaia-Sausage Enceladus, as Johnson et al. (2023) fit it.
    "dwarf": (
        "one-zone",
        {
            "method": "continuous",
            "yields": "constant",
            "constant_yields": {"snii": {"O": 0.01, "Fe": 7.8e-4}, "snia": {"Fe": 1.2e-3}, "recycling": 0.4},
            "dtd": "power-law",
            "solar": "asplund09",
            "start": 0.6,
            "stripping_time": 6.0,
            "inflow": {"amplitude": 6.0, "timescale": 1.0},
            "star_formation": {"depletion_time": 16.0},
            "outflow": {"mass_loading": 8.8},
        },
    ),
    "fit": (
        "fit",
        {
            "observed": "ramirez13",
            "base": {
                "yields": "constant",
                "dtd": "power-law",
                "solar": "asplund09",
                "survey.errors": {"Fe_H": 0.1, "O_Fe": 0.07},
                "survey.outliers": 0.02,
            },
            "free": {
                "inflow.timescale": {"start": 1, "stop": 100, "log": True},
                "outflow.mass_loading": {"start": 0.1, "stop": 10, "log": True},
                "star_formation.depletion_time": {"start": 0.3, "stop": 30, "log": True},
                "constant_yields.snii.Fe": {"start": 3e-4, "stop": 3e-3, "log": True},
                "constant_yields.snia.Fe": {"start": 3e-4, "stop": 1e-2, "log": True},
            },
            "sampler": {"live_points": 400, "effective_samples": 2000},
        },
    ),
    "two-infall": (
        "one-zone",
        {
            "inflow": {
                "shape": "two-infall",
                "amplitude": 2.0,
                "timescale": 0.8,
                "second_amplitude": 0.9,
                "second_start": 3.0,
            }
        },
    ),
    # The fiducial model of Weinberg, Andrews & Freudenburg (2017), with an exponential star formation history.
    "weinberg2017": (
        "one-zone",
        {
            "method": "continuous",
            "yields": "constant",
            "constant_yields": {"recycling": 0.4},
            "dtd": "exponential",
            "solar": "asplund09",
            "drive": "sfr",
            "sfr": {"timescale": 6.0},
            "star_formation": {"depletion_time": 1.0},
            "outflow": {"mass_loading": 2.5},
        },
    ),
    "milky-way": ("disk", {}),
    # Their inside-out model. A Gaussian stands for their simulated migration, and an exponential for their table of τ.
    "johnson2021": (
        "disk",
        {
            "drive": "sfr",
            "steps": 1320,
            "elements": [],
            "constant_yields": {"snia": {"Fe": 0.00214}},
            "yields": "constant",
            "imf": "kroupa",
            "m_min": 0.08,
            "solar": "asplund09",
            "rings": {"count": 200, "gas_edge": 15.5},
            "profile": {"stellar_mass": 5.17e10, "scale_length": 2.5, "thick_share": 0.149, "thick_scale_length": 2.0},
            "history": {"shape": "inside-out", "timescale": 14.5, "gradient": 0.056},
            "star_formation": {
                "law": "broken",
                "depletion_time": 2.0,
                "gradient": 0.0,
                "trend": {"shape": "power-law", "timescale": 13.2, "index": 0.5},
            },
            "outflow": {"mass_loading": 2.146, "gradient": 0.08, "offset": 0.6},
            "inflow": {"z": 0.0},
            "flow": {"speed": 0.0, "beta": 1.0},
            "migration": {"width": 2.68},
            "survey": {"hydrogen": "solar"},
        },
    ),
}
DESCRIPTIONS = {
    "cosmo": "A small box that reaches z = 0 in about two minutes",
    "cosmo-paper": "The paper's 2 × 64³ particles in 7 Mpc/h",
    "galaxies": "The paper's box with a UV background and calibrated winds",
    "zoom": "An isolated halo of 1e12 Msun with gas particles of 3e6 Msun, after its parent run",
    "isolated-disk": "A Milky Way-like disk that forms stars and drives winds for 1 Gyr",
    "isolated-disk-adiabatic": "The same disk without cooling, star formation or feedback",
    "sweep": "A grid of closed boxes",
    "solar-neighbourhood": "The Sun and the local stars, with calibrated yields",
    "dwarf": "A dwarf galaxy that is stripped of its gas, after Johnson et al. 2023",
    "fit": "A galaxy's inflow, outflow, star formation and iron yields, from the local stars",
    "two-infall": "A fast infall, and a slow one from 3 Gyr",
    "milky-way": "The defaults: a two-infall disk, calibrated on APOGEE and the Cepheids",
    "johnson2021": "The inside-out disk of Johnson et al. 2021",
    "weinberg2017": "Constant yields, after Weinberg, Andrews & Freudenburg 2017",
}


def presets_of(command: str) -> list[str]:
    return [name for name, (own, _) in PRESETS.items() if own == command]


def preset_for(name: str, command: str) -> dict[str, Any]:
    if not isinstance(name, str) or name not in PRESETS:
        raise Unrecognised(f"unknown name {name!r}; {suggest(str(name), presets_of(command) or PRESETS)}", "preset")
    if PRESETS[name][0] != command:
        raise InputError(f"{name!r} is for `gce {PRESETS[name][0]}`, not `gce {command}`", "preset")
    return PRESETS[name][1]
