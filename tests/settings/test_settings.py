import contextlib
import tomllib

import pytest
from astropy import units as u
from hypothesis import given
from hypothesis import strategies as st

import gce
from gce import commands
from gce.io.config import Config, set_dotted
from gce.presets import PRESETS
from gce.settings.cosmo import CosmoSettings
from gce.settings.population import METAL_NAMES
from gce.settings.units import duration_in_seconds
from gce.settings.zones import ClosedBoxSettings


def test_quantities_are_converted():
    box = ClosedBoxSettings.parse({"time": "500 Myr", "tau": "0.001/Myr", "mass": 2 * u.Msun, "n": 1e3})
    assert (box.time, box.tau, box.mass, box.n) == pytest.approx((0.5, 1, 2, 1000))
    cosmo = CosmoSettings.parse(
        {"cosmology": {"h": 0.5}, "initial_conditions": {"box_size": "10 Mpc"}, "gravity": {"softening": "0.002 Mpc/h"}}
    )
    assert (cosmo.initial_conditions.box_size, cosmo.gravity.softening) == pytest.approx((5, 2))
    assert [duration_in_seconds(text, "") for text in ("90", "1.5 min", "2h", "10m", "1:00:30")] == [
        90,
        90,
        7200,
        600,
        3630,
    ]


def test_the_species_named_for_help_are_the_real_ones():
    assert ("H", "He", *METAL_NAMES) == gce.SPECIES


@pytest.mark.parametrize("preset", PRESETS)
def test_init_prints_a_config_that_reads_back(command, preset):
    name, changes = PRESETS[preset]
    model, values = commands.settings_class(name), tomllib.loads(command("init", preset)[1])
    assert values.pop("format_version") == 1
    assert name in ("sweep", "fit") or values.pop("command") == name
    assert model.parse(values) == model.parse(changes)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_saved_on_windows_loads(write, encoding):
    write("project/tables/new.csv", "mass,dN_dM\n0.1,10\n100,0.000001\n")
    text = 'command = "ssp"\r\nsteps = 7  # Mollá\r\nimf = "tables\\new.csv"\r\n'
    assert len(gce.run(write("project/run.toml", text.encode(encoding))).history) == 8


ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=8)
    | st.sampled_from(["1 Gyr", "2 kpc/h", "solar", "1e999 m", "3 dex(K)", "\0", 10**400]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["O", "start", "x"]), inner, max_size=2)
    ),
    max_leaves=4,
)


@pytest.mark.parametrize("name", commands.COMMANDS)
@given(data=st.data())
def test_any_value_is_accepted_or_gets_an_input_error(name, data):
    model, values = commands.settings_class(name), {}
    names = [dotted for dotted, _ in model.declared()]
    for dotted in data.draw(st.lists(st.sampled_from([*names, *model.model_fields]), min_size=1, max_size=2)):
        set_dotted(values, dotted, data.draw(ANYTHING))
    try:
        assert isinstance(model.parse(values), model)
    except gce.InputError as error:
        assert error.setting


@given(st.binary(max_size=40) | st.text("[]{}=\"'\\.,n1 \n#", max_size=30))
def test_any_file_is_a_config_or_gets_an_input_error(write, content):
    with contextlib.suppress(gce.InputError, gce.GceWarning):
        assert Config.read(write("any.toml", content)).parse(ClosedBoxSettings).n >= 1
