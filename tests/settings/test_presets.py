import json
from pathlib import Path

import numpy as np
import pytest

import gce
from gce.presets import PRESETS

QUICK = ("--steps", 20, "--no-plot", "--json")


def test_a_preset_is_the_config_that_init_prints(command, write):
    printed = write("printed.toml", command("init", "weinberg2017")[1])
    by_flag, by_config = (
        json.loads(command("one-zone", *start, *QUICK)[1]) for start in (["--preset", "weinberg2017"], [printed])
    )
    assert by_flag["results"] == by_config["results"] == gce.one_zone(preset="weinberg2017", steps=20).results


def test_a_config_beats_the_preset_and_a_flag_beats_both(command, write):
    config = write("mine.toml", "[outflow]\nmass_loading = 1\n[star_formation]\ndepletion_time = 3\n")
    assert command("one-zone", config, "--preset", "weinberg2017", "--eta", 2, "--out", "run", *QUICK)[0] == 0
    settings = gce.load("run").settings
    assert (settings["outflow"]["mass_loading"], settings["star_formation"]["depletion_time"]) == (2, 3)
    assert settings["sfr"]["timescale"] == 6


def test_what_an_override_leaves_idle_in_a_preset_is_dropped_but_not_what_was_typed():
    assert (
        gce.one_zone(preset="weinberg2017", yields="paper", drive="inflow", steps=20).settings["dtd"] == "exponential"
    )
    with pytest.raises(gce.InputError, match="constant_yields: has no effect"):
        gce.one_zone(preset="weinberg2017", yields="paper", constant_yields={"recycling": 0.3})


def test_presets_are_listed_and_belong_to_their_command(command):
    assert sorted(line.split()[0] for line in command("init")[1].splitlines()) == sorted(PRESETS)
    assert "is for `gce one-zone`" in command("closed-box", "--preset", "two-infall")[2]
    assert "did you mean 'two-infall'" in command("one-zone", "--preset", "twoinfall")[2]
    assert not Path("runs").exists()


def test_flags_serve_as_keywords_and_are_suggested_in_configs(command, write):
    settings = gce.one_zone(method="continuous", steps=5, eta=2, sf_law="schmidt", inflow_timescale="500 Myr").settings
    assert (settings["outflow"]["mass_loading"], settings["inflow"]["timescale"]) == (2, 0.5)
    assert "did you mean 'outflow.mass_loading'" in command("one-zone", write("eta.toml", "eta = 2\n"))[2]


def test_an_empty_config_says_that_the_defaults_run(command, write):
    status, _, error = command("closed-box", write("empty.toml", "# nothing\n"), "--method", "continuous", *QUICK)
    assert status == 0 and "empty.toml holds no settings" in error


def test_a_population_that_replaces_the_disks_imf_says_so():
    quick = {"method": "continuous", "steps": 5, "rings": {"count": 1}}
    with pytest.warns(gce.GceWarning, match="'chabrier', replaces multizone's 'ferrini'"):
        gce.multizone(gce.Population(), **quick)
    assert gce.multizone(gce.Population(imf="chabrier"), **quick).settings["imf"] == "chabrier"


def test_gas_that_does_not_cool_has_no_cooling_time():
    cold, warm = gce.Cooling().cooling_time([10, 2e4], 1e-24)
    assert cold == np.inf and 0 < warm < 1
