import numpy as np
import pytest

import gce
from gce.inputs.solar import load_solar
from gce.inputs.yield_reports import amount_of
from gce.inputs.yields import load_table
from gce.nuclides import SOLAR_SHARES, STABLE
from gce.settings.yield_files import YieldFiles
from gce.species import FE, MG, OTHER, OXYGEN, H

DECAYED = "C12,O16,Mg24,Si28,S32,Ca40,Fe54,Fe56,Ni58\n0.01,0.10,0.01,0.28,0.12,0.02,0.10,0.671,0.07\n"
UNDECAYED = (
    "C12,O16,Mg24,Si28,S32,Ca40,Fe54,Fe56,Co56,Ni56,Ni58\n0.01,0.10,0.01,0.28,0.12,0.02,0.10,0.02,0.001,0.65,0.07\n"
)
BOTH = (
    "C12,O16,Mg24,Si28,S32,Ca40,Fe54,Fe56,Ni58,Al27,Ar36,Ni56\n"
    "0.01,0.10,0.01,0.28,0.12,0.02,0.10,0.671,0.07,0.001,0.018,0.65\n"
)
MIXED = """# kind: gross
channel mass Z remnant explodes H1 H2 He4 O Mg Mg24 Mg25 Al26 Mg26 Mn Ba138
agb 2 0.02 0.6 nan 0.95 1e-6 0.42 0.013 0.001 nan nan nan nan nan 1e-7
agb 4 0.02 0.8 nan 2.1 1e-6 1.0 0.03 0.002 nan nan nan nan nan 2e-7
snii 15 0.02 1.5 1 7.2 0 5.0 1.0 nan 0.05 0.006 0.001 0.005 0.001 nan
snii 30 0.02 20 0 6.1 0 3.7 0.1 nan 0.005 0.0006 0 0.0007 0.0001 nan
snia nan 0.02 nan nan nan nan nan 0.1 0.01 nan nan nan nan 0.01 nan
"""


@pytest.fixture
def models(write):
    def load(content, channel, kind=None, **files):
        return load_table(str(write("table.txt", content)), channel, kind, YieldFiles(**files)).channels[channel]

    return load


def test_nickel_56_becomes_iron(write):
    decayed, undecayed = (
        gce.closed_box(method="continuous", steps=50, snia_yields=write(name, content)).results["Fe_H"]
        for name, content in (("a.csv", DECAYED), ("b.csv", UNDECAYED))
    )
    assert undecayed == pytest.approx(decayed, abs=1e-12)


def test_minor_metals_count_toward_other(models, command):
    ia = models(DECAYED, "snia")
    assert ia.ejecta[0, [FE, OTHER]] == pytest.approx([0.671, 0.17])
    assert {name: part[0] for name, part in ia.minor_ejecta.items()} == {
        "Fe": 0.1,
        "Fe54": 0.1,
        "Ni": 0.07,
        "Ni58": 0.07,
    }
    assert "each ejects 1.381 Msun" in command("yields", "check", "table.txt")[1]


def test_nickel_beside_the_iron_it_has_become_counts_once(models, command):
    assert models(BOTH, "snia").mass == pytest.approx([1.40])
    assert "already holds the 56Ni" in command("yields", "check", "table.txt")[1]
    assert models(BOTH, "snia", yields_radioactive="decay").mass == pytest.approx([2.05])


def test_an_element_is_split_over_its_isotopes(models):
    ia = models("Mg,Mn,Fe,Ni56\n0.1,0.01,0.2,0.6\n", "snia")
    assert ia.ejecta[0, [MG, FE]] == pytest.approx([0.078, 0.2 * 0.919 + 0.6], rel=1e-3)
    assert list(ia.minor_ejecta) == ["Mg", "Mn", "Fe"]
    assert [amount_of(ia, name, False)[0] for name in ("Mg", "Mn", "Fe")] == pytest.approx([0.1, 0.01, 0.8])
    assert ia.mass == pytest.approx([0.91])


@pytest.mark.parametrize("names", [STABLE, SOLAR_SHARES])
def test_no_element_or_isotope_is_lost(models, names):
    ia = models(f"{' '.join(names)}\n{'0.001 ' * len(names)}\n", "snia")
    assert [amount_of(ia, name, False)[0] for name in names] == pytest.approx([0.001] * len(names))
    assert ia.mass == pytest.approx([0.001 * len(names)])


def test_plain_names_beside_other_stay_main_isotopes(models):
    ia = models("Mg,Fe,other\n0.1,0.6,0.2\n", "snia")
    assert ia.ejecta[0, [MG, FE, OTHER]].tolist() == [0.1, 0.6, 0.2] and not ia.minor_ejecta


def test_n_is_the_neutron_only_beside_nitrogen(models):
    rows = "2 0.02 0.6 0 0.95 0.42 0.005 0.003 0.013\n3 0.02 0.7 0 1.53 0.72 0.015 0.006 0.021\n"
    agb = models("M0 Z0 M1 n p he4 c12 n14 o16\n" + rows, "agb", "gross")
    assert amount_of(agb, "N", False) == pytest.approx([0.003, 0.006], rel=0.01)
    ia = models("h n p fe\n0 0.1 0.2 0.3\n", "snia")
    assert [amount_of(ia, name, False)[0] for name in ("N", "P")] == pytest.approx([0.1, 0.2])


def test_net_yields_come_out_as_published_though_they_do_not_close(models):
    published = {"H": -1.0, "He": 0.1, "Li": -1e-6, "O": 1.0, "Mg": 0.05, "Mn": -1e-5, "Ba": 1e-9}
    header, row = " ".join(published), " ".join(map(str, published.values()))
    snii = models(f"mass Z remnant {header}\n15 0.02 1.5 {row}\n", "snii", "net")
    for name in list(published)[1:]:
        assert amount_of(snii, name, True)[0] == pytest.approx(published[name], rel=1e-9)
        assert amount_of(snii, name, False)[0] >= -1e-20
    assert snii.remnant == pytest.approx([1.5])
    assert snii.birth[0] == pytest.approx(load_solar("ag89").mixture(0.02))


def test_minor_isotopes_follow_the_closing_scale(models):
    snii = models(MIXED, "snii")
    assert snii.remnant == pytest.approx([1.5, 20]) and snii.explodes.tolist() == [1, 0]
    assert snii.minor_ejecta["Mg"] / snii.ejecta[:, MG] == pytest.approx([0.012 / 0.05, 0.0013 / 0.005])
    assert snii.minor_ejecta["Mg26"][0] / snii.ejecta[0, H] == pytest.approx(0.006 / 7.2)
    assert snii.minor_birth.keys() == snii.minor_ejecta.keys() == {"H2", "O", "Mg", "Mg25", "Mg26", "Mn"}


def test_given_births_are_kept(models):
    agb = models("mass Z remnant O Ba birth_Ba birth_O16\n2 0.02 0.6 0 1e-7 2e-8 0.0096\n", "agb", "net")
    assert agb.minor_birth["Ba"] / agb.birth[:, OXYGEN] == pytest.approx([2e-8 / 0.0096])
    assert agb.minor_ejecta["Ba"] == pytest.approx([1e-7 + 1.4 * 2e-8], rel=1e-3)


def test_helium_fractions_and_speeds_are_no_elements(models):
    snii = models("mass Z Y V remnant O\n15 0.02 0.28 300 1.5 1\n", "snii", "net")
    assert not {"Y", "V"} & snii.minor_ejecta.keys()


@pytest.mark.parametrize("name, flags", [("out.ecsv", ()), ("out.csv", ()), ("net.ecsv", ("--net",))])
def test_an_export_keeps_every_nuclide(write, command, name, flags):
    assert command("yields", "export", write("mixed.txt", MIXED), name, *flags)[0] == 0
    first, second = load_table("mixed.txt"), load_table(name)
    assert not second.assumptions
    for channel, old in first.channels.items():
        new = second.channels[channel]
        assert new.minor_ejecta.keys() == old.minor_ejecta.keys()
        before, after = (
            np.array([*one.ejecta.T, *one.birth.T, *one.minor_ejecta.values(), *one.minor_birth.values()])
            for one in (old, new)
        )
        assert after == pytest.approx(before, rel=1e-9 * len(flags), abs=1e-16 * len(flags))
        assert np.array_equal(new.explodes, old.explodes)


def test_show_and_check_know_the_tables_nuclides(write, command):
    write("mixed.txt", MIXED)
    status, output, _ = command("yields", "show", "mixed.txt", "--species", "Mn,25Mg,ba", "--no-plot")
    assert status == 0 and output.splitlines()[-1].split()[-3:] == ["0.01", "-", "-"]
    assert "counted as Mg26" in command("yields", "show", "mixed.txt", "--species", "Al26", "--no-plot")[2]
    assert "does not give it" in command("yields", "show", "mixed.txt", "--species", "Eu", "--no-plot")[2]
    assert "5 elements: H, He, O, Mg, Ba" in command("yields", "check", "mixed.txt")[1]
    for name in ("Fe56", "C"):
        assert command("yields", "show", "karakas10", "--species", name, "--no-plot")[0] == 0
