from pathlib import Path

import numpy as np
import pytest

import gce
from gce.inputs.mixtures import read_mixtures
from gce.inputs.nuclides import nuclide
from gce.inputs.solar import load_solar
from gce.inputs.surveys import survey
from gce.inputs.yields import load_table
from gce.species import CA, FE, HE, NE, OXYGEN, SI, H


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


def test_tables_equal_the_formulae_they_sample(write):
    salpeter = write("imf.csv", f"mass,dN_dlogM\n100,{100**-1.35}\n0.1,{0.1**-1.35}\n")
    assert outcome(imf=salpeter) == pytest.approx(outcome(imf="salpeter"), abs=1e-12, rel=1e-9)
    times = np.geomspace(150, 40_000, 2000)
    delays = write("dtd.txt", "\n".join(["time[Myr] rate", *(f"{t} {t**-1.1}" for t in times)]))
    assert outcome(dtd=delays)["Fe_H"] == pytest.approx(outcome(dtd="power-law")["Fe_H"], abs=1e-4)


def test_a_users_lifetimes_set_the_first_supernovae(write):
    stars = gce.Population(lifetimes=write("lives.csv", "mass,lifetime [Myr]\n1,10000\n100,100\n"))
    before, after = stars.evolve([0.09, 1.3])["n_snii"]
    assert before == 0 and after == pytest.approx(gce.Population().evolve([1.0])["n_snii"][0])


def test_a_users_solar_scale_shifts_the_brackets(write):
    path = write("sun.csv", "element,log_epsilon\nHe,10.93\nO,8.69\nFe,7.50\n")
    with pytest.warns(gce.GceWarning, match="follows asplund09"):
        oxygen = outcome(solar=path)["O_H"]
    assert oxygen == pytest.approx(outcome(solar="asplund09")["O_H"], abs=0.002)
    assert oxygen - outcome()["O_H"] == pytest.approx(0.24, abs=0.01)


def test_surveys_are_moved_to_one_scale():
    own, moved = (survey("ramirez13", load_solar(name))[0] for name in ("asplund09", "ag89"))
    assert (own["Fe_H"], own["O_Fe"]) == pytest.approx((-0.34 - 0.05, 0.16))
    assert moved["O_Fe"] - own["O_Fe"] == pytest.approx((8.69 - 7.50) - (8.93 - 7.51), abs=0.005)


def test_calcium_follows_silicon_when_it_is_missing(write):
    sun = load_solar("ag89")
    _, (mixture,) = read_mixtures(
        write("mix.csv", "name,H,He,C,N,O,Ne,Mg,Si,Fe\na,0.74,0.25,0,0,0.009,0,0,0.001,0\n"), sun
    )
    assert mixture[CA] / mixture[SI] == pytest.approx(sun.fractions[CA] / sun.fractions[SI])
    assert mixture.sum() == pytest.approx(1)


def test_users_names_stay_text(write, command):
    names = ["007", "1e5", "#1 in $a^{$", "_x, y", 'say "hi"', "=1+1", "α", "nan"]
    rows = ['"' + name.replace('"', '""') + '",0.76,0.24' for name in names]
    assert command("cooling", write("mix.csv", "\n".join(["name,H,He", *rows])), "--out", "run")[0] == 0
    assert gce.load("run").cooling["name"][::46].tolist() == names
