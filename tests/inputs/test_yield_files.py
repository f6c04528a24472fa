"""Made-up yields in the layouts of published ones."""

from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table

import gce
from gce.decay import PROTONS
from gce.inputs.yield_reports import amount_of, save_as_read
from gce.inputs.yields import load_table
from gce.settings.yield_files import YieldFiles

IA_ROWS = """#SPECIES  A1  B2
12C  4.0E-02  1.0E-02
16O  1.2E-01  7.0E-02
28Si 2.0E-01  2.5E-01
56Fe 6.5E-01  7.0E-01
"""
IA_NUGRID = """H SN Ia ejecta in Msun, made up
&Isotopes  &Z=0.02
&C-12      &4.0e-2
&O-16      &1.2e-1
&Si-28     &2.0e-1
&Fe-56     &6.5e-1
"""
BLOCKS = """Z=  0.0200
M      13.0   20.0   30.0
E       1.     1.     1.
Mrem   1.6    1.7    2.1
H   1  6.2    8.9   12.0
He  4  4.7    7.3   10.6
O  16  0.4    2.0    5.2
Fe 56  0.1    0.1    0.1
"""
NET_AND_GROSS = """Z=  0.0010
M       2.0    10.0   20.0
E       0.     0.     1.
Mrem    0.6    1.2    1.7
H   1  -0.05   0.0    8.9
He  4   0.04   0.0    7.3
C  12   0.01   0.0    0.1
O  16   0.0    0.0    2.0
"""
NO_WIND = """# channel: snii
# kind: gross
mass Z remnant H He O Fe
13 0.02 1.6 6.3 4.6 0.3 0.08
40 0.02 2.2 3.5 4.7 10.9 0.08
"""
NUGRID = "H Name: made up\nH Number of metallicities: 1\n" + "".join(
    f"H Table: (M={mass},Z=0.02)\nH Lifetime: 1.2E+08\nH Mfinal: {remnant}\n&Isotopes &Yields &X0 &Z &A\n"
    f"&H-1 &{h} &0.70 &1 &1\n&He-4 &{he} &0.28 &2 &4\n&O-16 &{o} &0.0096 &8 &16\n"
    for mass, remnant, h, he, o in ((2.0, 0.6, 0.95, 0.42, 0.015), (20.0, 1.7, 8.9, 7.2, 2.0))
)
ELEMENTS = "".join(
    f"# Initial mass = {mass:.3f}, Z =  0.0140, Y =  0.280, M_mix = {mix:.2E}\n"
    f"# Final mass = 0.600, Mass expelled =   {mass - 0.6:.4f}\n"
    "# El  Z   log e(X)   [X/H]    X(i)      Mass(i)\n"
    f"  p   1  12.0  0.0 0.7 {0.7 * (mass - 0.6):.4f}\n he   2  11.0 0.1 0.285 {0.285 * (mass - 0.6):.4f}\n"
    f"  n   7   8.0  0.2 1e-3 1.5E-03\n  p  15   5.4 0.0 6e-6 7.0E-06\n ba  56   2.2 0.0 1e-8 {barium}\n"
    "#  [Rb/Zr]  [ls/Fe]  [hs/Fe]\n#    0.1433   0.0474   0.0038\n"
    for mass, mix, barium in ((2, 1e-3, 1e-7), (2, 2e-3, 2e-7), (3, 1e-3, 3e-7))
)
METALS = ("C", "N", "Ne", "Mg", "Al", "Si", "S", "Ar", "Ca", "Fe", "Ni")
SPEEDS = "".join(
    f"  ele   Z    A   initial      013{name}     020{name}\n"
    f"  H     1    0  {0.75 - z:.4E}  6.2E+00  8.6E+00\n  He    2    0  2.5000E-01  4.6E+00  7.2E+00\n"
    f"  O     8    0  {z:.4E}  {oxygen}  1.3E+00\n"
    + "".join(f"  {one} {PROTONS[one]} 0 0.0 1E-3 1E-2\n" for one in METALS)
    for name, z, oxygen in (("a000", 1e-5, 0.2), ("a150", 1e-5, 0.6), ("b000", 2e-5, 0.3), ("b150", 2e-5, 0.7))
)
README = """Byte-by-byte Description of file: table[23].dat
--------------------------------------------------------------------------------
   Bytes Format Units   Label     Explanations
--------------------------------------------------------------------------------
   1-  4  F4.2  solMass M0        Initial mass
   6- 11  F6.4  ---     Z0        Initial metallicity
  13- 17  F5.3  solMass M1        Final mass
  19- 22  A4    ---     El        Species
  24- 25  I2    ---     A         Mass number
  27- 34  E8.2  solMass Yield     Net yield
  36- 43  E8.2  solMass M(i)lost  Mass lost in the wind
--------------------------------------------------------------------------------
"""
SPECIES = (("g", 1, 0), ("n", 1, 0), ("p", 1, -0.02), ("he4", 4, 0.017), ("n14", 14, 0.003), ("al-6", 26, 1e-7))
LONG = "".join(
    f"{mass:.2f} 0.0200 {remnant:.3f} {name:>4} {number:2d} {net:8.1E} {0:8.1E}\n"
    for mass, remnant in ((2, 0.6), (3, 0.7), (3, 0.72))
    for name, number, net in (*SPECIES, ("mg26", 26, remnant * 1e-6))
)


def one_star(barium):
    rows = ("H 1 1 0.95", "He4 4 2 0.4", "Tc99 99 43 1E-9", "Ru99 99 44 2E-9", f"Ba38 138 56 {barium}")
    return "\n".join(["Isotope A Z YIELD", *rows])


@pytest.fixture
def load(write):
    def table(content, name="table.txt", channel=None, **files):
        return load_table(str(write(name, content)), channel, None, YieldFiles(**files))

    return table


def gross(models, name):
    return amount_of(models, name, False)


@pytest.mark.parametrize(
    "content",
    [
        IA_ROWS,
        IA_NUGRID,
        IA_ROWS.replace(".", ","),
        "\n".join(",".join(line.split()) for line in IA_ROWS.splitlines()),
        "\n".join(";".join(line.split()) for line in IA_ROWS.replace(".", ",").splitlines()),
        "species,remark,A1,\nC12,from a flame,0.04,\nO16,,0.12,\nSi28,x,0.2,\nFe56,after decay,0.65,\n",
        "B2,A1,species\n0,0.04,C12\n0,0.12,O16\n0,0.2,Si28\n1,0.65,Fe56\n",
        "c12 0.04\no16 0.12\n# the heavier ones\nsi28 0.2\nni56 0.65\n",
        "A, Species, A1, N10\n12, C, 0.04, 0\n16, O, 0.12, 0\n28, Si, 0.2, 0\n56, Fe, 0.65, 1\n",
        "model C12 O16 Si28 Fe56\nN10 0 0 0 1\nN20 0 0 0 0.5\nA1 0.04 0.12 0.2 0.65\n",
    ],
)
def test_a_supernova_ia_in_any_layout(load, content):
    ia = load(content, yields_model="a1").channels["snia"]
    assert gross(ia, "Fe") == pytest.approx([0.65]) and ia.mass == pytest.approx([1.01])


@pytest.mark.parametrize("name", ["rows.ecsv", "rows.fits", "rows.xml"])
def test_species_in_rows_of_formats_with_units(name):
    table = Table({"isotope": ["O16", "Fe56"], "yield": [0.1, 0.6]}, units={"yield": "Msun"})
    table["yield"] = table["yield"].to("kg")
    table.write(name, format="votable" if name.endswith("xml") else None)
    assert gross(load_table(name).channels["snia"], "Fe") == pytest.approx([0.6], rel=1e-4)


def test_blocks_by_metallicity(load):
    snii = load(BLOCKS + "\n" + BLOCKS.replace("0.0200", "0.0040")).channels["snii"]
    assert snii.z.tolist() == [0.004] * 3 + [0.02] * 3 and snii.mass.tolist() == [13, 20, 30] * 2
    assert snii.remnant == pytest.approx([1.6, 1.7, 2.1] * 2) and snii.explodes.all()
    assert gross(snii, "O") / gross(snii, "Fe") == pytest.approx([4, 20, 52] * 2)


def test_one_file_may_hold_net_agb_stars_and_gross_supernovae(load):
    table = load(NET_AND_GROSS)
    assert amount_of(table.channels["agb"], "C", True) == pytest.approx([0.01, 0])
    assert gross(table.channels["snii"], "O") == pytest.approx([2.0], rel=1e-3)
    assert any("only zeros" in assumption and "10 Msun" in assumption for assumption in table.assumptions)


def test_a_block_for_each_star(load):
    table = load(NUGRID)
    assert {name: models.mass.tolist() for name, models in table.channels.items()} == {"agb": [2], "snii": [20]}
    assert amount_of(table.channels["snii"], "O", True) == pytest.approx([2 - 18.3 * 0.0096], rel=0.005)
    assert load(NUGRID, channel="agb").channels["agb"].mass.tolist() == [2]


def test_elements_are_known_by_their_charge_and_models_by_their_parameters(load):
    table = load(ELEMENTS, yields_model="M_mix=0.002")
    agb = table.channels["agb"]
    assert gross(agb, "Ba") == pytest.approx([2e-7, 3e-7], rel=0.01)
    assert [gross(agb, name)[0] for name in "NP"] == pytest.approx([1.5e-3, 7e-6], rel=0.01)
    assert any("only another model" in assumption and "3 Msun" in assumption for assumption in table.assumptions)


def test_masses_and_speeds_in_headings_and_z_from_the_births(load):
    snii = load(SPEEDS, yields_model="W7,v150").channels["snii"]
    assert snii.z.tolist() == [1e-5, 1e-5, 2e-5, 2e-5] and snii.mass.tolist() == [13, 20] * 2
    assert gross(snii, "O") == pytest.approx([0.6, 1.3, 0.7, 1.3])


def test_a_cds_table_with_its_readme(write):
    write("cds/ReadMe", README)
    write("cds/table2.dat", LONG)
    write("cds/table3.dat", LONG.replace("0.0200", "0.0080"))
    agb = load_table("cds", files=YieldFiles(yields_model="remnant=0.72")).channels["agb"]
    assert agb.remnant == pytest.approx([0.6, 0.72] * 2) and agb.metallicities.tolist() == [0.008, 0.02]
    assert amount_of(agb, "N", True) == pytest.approx([0.003] * 4)
    assert amount_of(agb, "Mg26", True) == pytest.approx([7e-7, 8.2e-7] * 2)


@pytest.mark.parametrize("source, model", [("stars", "0"), ("stars/*_000_*", None)])
def test_one_file_a_star(write, source, model):
    for name, barium in (("m2p0z1m2_000", 1e-7), ("m2p0z1m2_060", 5e-7), ("m2p5zsun_000", 2e-7)):
        write(f"stars/yields_tot_{name}_1.txt", one_star(barium))
    agb = load_table(source, files=YieldFiles(yields_model=model)).channels["agb"]
    assert agb.mass.tolist() == [2, 2.5] and agb.z.tolist() == [0.01, 0.014]
    assert gross(agb, "Ba138") == pytest.approx([1e-7, 2e-7]) and gross(agb, "Ru99") == pytest.approx([3e-9] * 2)


def test_one_file_an_element(write):
    write("w7/fe.dat", "# isotope\tMass yield (Msun)\nfe54 0.1\nfe56 0.6\n")
    write("w7/mn.dat", "# isotope\tMass yield (Msun)\nmn55 0.01\n")
    write("w7/ag.dat", "# isotope\tMass yield (Msun)\n")
    ia = load_table("w7/*.dat").channels["snia"]
    assert [gross(ia, name)[0] for name in ("Fe", "Mn")] == pytest.approx([0.7, 0.01])


@pytest.mark.parametrize("kind", [None, "net"])
def test_a_saved_copy_gives_the_same_results(write, kind):
    write("m2_z0.01.txt", "isotope net\nH -0.05\nHe 0.04\nC 0.01\nMrem 0.6\n")
    table = load_table("m2_z*.txt", "agb", kind)
    save_as_read(table, Path("copy.ecsv"), kind)
    copy = load_table("copy.ecsv", "agb", kind).channels["agb"]
    assert (copy.mass[0], copy.z[0], amount_of(copy, "C", True)[0]) == pytest.approx((2, 0.01, 0.01))
    assert copy.ejecta == pytest.approx(table.channels["agb"].ejecta, rel=1e-12)


def test_a_flag_or_a_line_gives_the_metallicity(write, command):
    rows = "mass H He O Fe remnant\n13 -1.2 0.8 0.32 0.08 1.6\n20 -3.5 1.6 1.82 0.08 1.7\n"
    arguments = "yields", "check", write("a.txt", rows), "--channel", "snii", "--kind", "net"
    assert "--yields-z" in command(*arguments)[2]
    assert "2 models at Z = 0.004" in command(*arguments, "--yields-z", 0.004)[1]
    snii = load_table(str(write("b.txt", f"# Z = 0.02\n{rows}# Z = 0.001\n{rows}"))).channels["snii"]
    assert snii.z.tolist() == [0.001, 0.001, 0.02, 0.02]


def test_a_model_that_does_not_close_is_named_and_can_be_left_out(load, write, command):
    status, _, error = command("yields", "check", write("table.txt", NO_WIND))
    assert status == 2 and "line 5" in error and "the winds may be missing" in error and "40 Msun at Z = 0.02" in error
    assert load(NO_WIND, yields_unclosed="skip").channels["snii"].mass.tolist() == [13]
    snii = load(NO_WIND, yields_unclosed="wind").channels["snii"]
    assert snii.remnant == pytest.approx([1.6, 2.2])
    assert gross(snii, "O")[1] == pytest.approx(10.9 + 18.3 * 0.0101, abs=0.01)


@pytest.mark.parametrize(
    "content, message",
    [
        (IA_ROWS, "one of A1, B2"),
        (IA_NUGRID + "&Fe-56 &0.1\n", "line 7: Fe56 repeats line 6"),
        (IA_NUGRID + "&Xx-56 &0.1\n", "line 7: 'Xx-56' is not an element"),
        (IA_NUGRID + "&Ni-58 &0.1x\n", "line 7: '0.1x' is not a usable number"),
        (IA_ROWS + "the iron group 0.1 0.2\n", "line 6: has 5 values"),
        (IA_NUGRID + "&heavier than iron &0.1\n", "line 7: 'heavier than iron' is not an element"),
        (IA_NUGRID + "&Ni-58\n", "line 7: has 1 values"),
        (IA_NUGRID.replace("&4.0e-2", "&4.0x-2"), "line 3: '4.0x-2' is not a usable number"),
        (BLOCKS.replace("6.2 ", "**** "), "line 5: '****' is not a usable number"),
        (BLOCKS.replace("0.4 ", ""), "line 7: has 4 values"),
        (BLOCKS.replace("1.7 ", ""), "line 4: has 2 values"),
        (BLOCKS.replace("0.4 ", "- "), "the value of 'O16' is missing"),
        (BLOCKS.replace("Mrem   1.6    1.7    2.1\n", "").replace("6.2", "-6.2"), "gives no remnant mass"),
        ("# mass fractions\nSr88 0.6\nBa138 0.4\n", "holds mass fractions"),
        ("H 6.2\nHe 4.7\n", "gives no initial mass"),
        (LONG, "no header line above it"),
        (NUGRID.replace("Z=0.02", "Z=0.001"), "must sum to Z = 0.001"),
    ],
)
def test_a_refusal_gives_the_true_cause(write, content, message):
    with pytest.raises(gce.InputError) as refusal:
        load_table(str(write("table.txt", content)))
    assert message in str(refusal.value)


def test_a_pattern_must_match(command):
    status, _, error = command("yields", "check", "nothing/*.txt")
    assert status == 2 and "names no files" in error


def test_a_published_layout_runs_a_model(write):
    own = write("own.csv", "C12,O16,Si28,Fe56\n0.04,0.12,0.2,0.65\n")
    results = [
        gce.closed_box(method="continuous", steps=20, snia_yields=path).results["Fe_H"]
        for path in (own, write("rows.txt", IA_NUGRID))
    ]
    assert np.isfinite(results[0]) and results[0] == results[1]
