"""Starting points for `gce init`: a command, and what differs from its defaults."""

from typing import Any

from gce.commands import COMMANDS

PRESETS: dict[str, tuple[str, dict[str, Any]]] = {
    **{command: (command, {}) for command in COMMANDS if command not in ("cooling-fit", "galaxies")},
    "cosmo": ("cosmo", {"initial_conditions": {"box_size": 4.0, "n": 24}}),
    "cosmo-paper": ("cosmo", {"gravity": {"softening": 1.5}}),
    "sweep": (
        "sweep",
        {
            "command": "closed-box",
            "base": {"method": "continuous", "steps": 1000},
            "grid": {"g1": [0.2, 0.4, 0.6], "tau": {"start": 0.1, "stop": 1.0, "num": 10, "log": True}},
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
}
