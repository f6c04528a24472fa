from pathlib import Path

import numpy as np
import pytest

import gce
from gce.inputs.nuclides import nuclide
from gce.inputs.solar import load_solar
from gce.inputs.yields import load_table
from gce.species import FE, HE, NE, OXYGEN, H


def outcome(**settings):
    return gce.closed_box(method="continuous", steps=50, **settings).results


@pytest.mark.parametrize("name", ["paper", "modern"])
@pytest.mark.parametrize("suffix", ["ecsv", "csv"])
def test_an_exported_set_reads_back(command, name, suffix):
    assert (
        command("yields", "export", name, f"gross.{suffix}")[0]
        == command("yields", "export", name, f"net.{suffix}", "--net")[0]
        == 0
    )
    assert outcome(yields=f"gross.{suffix}") == outcome(yields=name)
    assert outcome(yields=f"net.{suffix}") == pytest.approx(outcome(yields=name), rel=1e-10, abs=1e-12)
    assert command("yields", "export", name, f"gross.{suffix}")[0] == 2


@pytest.mark.parametrize("name", ["karakas16", "nomoto13", "lc18-v150"])
def test_an_exported_table_keeps_its_minor_isotopes(command, name):
    assert command("yields", "export", name, "out.csv")[0] == 0
    ((old,), (new,)) = (load_table(source).channels.values() for source in (name, "out.csv"))
    assert old.minor_ejecta.keys() == new.minor_ejecta.keys() >= {"Mn", "Mg"}
    assert np.array_equal(old.ejecta, new.ejecta) and np.array_equal(old.birth, new.birth)
    assert all(np.array_equal(part, new.minor_ejecta[key]) for key, part in old.minor_ejecta.items())


def test_channels_mix_freely():
    mixed = gce.Population(agb_yields="karakas10", snia_yields="n100")
    assert mixed.q_matrix(3.0) == pytest.approx(gce.Population(yields="modern").q_matrix(3.0))
    assert mixed.q_matrix(20.0) == pytest.approx(gce.Population().q_matrix(20.0))


@pytest.mark.parametrize(
    "label, name",
    [
        ("Fe56", "Fe56"),
        ("56Fe", "Fe56"),
        ("fe-56", "Fe56"),
        ("^56^Fe", "Fe56"),
        ("IRON", "Fe"),
        ("p", "H1"),
        ("P", "P"),
        ("[Fe/H]", None),
        ("Fe5", None),
        ("mass", None),
    ],
)
def test_names_of_isotopes(label, name):
    assert nuclide(label) == name


def test_a_sparse_net_table_is_completed(write):
    table = load_table(
        str(write("mine.txt", "Mini Z Mrem 16O fe-56\n25 0.02 2 3 0.1\n15 0.02 1.5 1 0.1\n")), "snii", "net"
    )
    models = table.channels["snii"]
    made = models.ejecta - np.array([[13.5], [23]]) * load_solar("ag89").mixture(0.02)
    assert made[:, [OXYGEN, FE, H, HE, NE]] == pytest.approx(np.array([[1, 0.1, -1.1, 0, 0], [3, 0.1, -3.1, 0, 0]]))
    assert any("no column" in assumption for assumption in table.assumptions)


@pytest.mark.parametrize(
    "content, message",
    [
        ("mass,Z,remnant,O\n15,0.02,1.5,1\n", "gross or net"),
        (
            "# kind: gross\nmass,Z,remnant,H,He,O\n15,0.02,1.5,-2,1,1\n",
            "line 3: the star would eject a negative mass of H",
        ),
        ("# kind: net\nmass,Z,remnant,H,He,O\n15,0.02,1.5,7,5,1\n", "line 3: ejecta plus remnant"),
        ("# kind: net\nmass,Z,remnant,O\n15,0.02,16,1\n", "line 3: the remnant"),
        ("# kind: net\nmass,Z,remnant,O\n15,-1,1,1\n", "line 3: Z is the mass fraction"),
        ("# kind: net\nmass,Z,remnant,O\n15,0.02,1,1\n15,0.02,1,2\n", "line 4: mass = 15 repeats line 3"),
        ("# kind: net\nmass,Z,remnant,O,O16\n15,0.02,1,1,1\n", "count twice"),
    ],
)
def test_yields_check_refuses_a_wrong_table(write, command, content, message):
    status, _, error = command("yields", "check", write("mine.csv", content), "--channel", "snii")
    assert status == 2 and message in error


def test_yields_list_check_and_show(command):
    assert "lc18-v300" in command("yields", "list")[1]
    assert "extrapolated to 100" in command("yields", "check", "paper")[1]
    assert "3.249" in command("yields", "show", "ww95", "--z", 0.02, "--species", "O16,Fe", "--out", "shown")[1]
    assert Path("shown/yields.png").exists()
