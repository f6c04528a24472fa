"""Tables in the forms that papers and other codes give them."""

import numpy as np
import pytest
from astropy.table import Table

import gce
from gce.inputs.mixtures import read_mixtures
from gce.inputs.profiles import radial_profile
from gce.inputs.solar import load_solar
from gce.inputs.spectra import linear_spectrum, read_spectrum
from gce.io.reader import copy_table
from gce.settings.cosmo import CosmoSettings
from gce.species import FE, OXYGEN

RULE = "-" * 80
DESCRIPTION = f"""Byte-by-byte Description of file: table[12].dat
{RULE}
   Bytes Format Units       Label     Explanations
{RULE}
   1-  7 A7     ---         Name      Galaxy
   9- 13 I5     pc          Dist      Radius
  15- 19 F5.2   solMass/pc2 Atomic    ?=-1.00 Atomic gas
  21- 23 F3.1   solMass/pc2 e_Atomic  Its error
{RULE}
"""
ROWS = "NGC0628  4000  6.00 0.6\nNGC0628  8000  5.00 0.5\nNGC0628 12000 -1.00 0.3\n"
OTHER_ROWS = "DDO154   1000  7.00 0.7\nDDO154   2000  2.00 0.2\n"
MRT = f"Title: Profiles\n{'=' * 80}\n{DESCRIPTION}"
NAMES = ["-", "radius", "sigma_diffuse", "sigma_diffuse_err"]


def ecsv(name, unit, rows="4.0 2.3\n8.0 1.6\n"):
    declared = (
        f"# - {{name: radius, unit: kpc, datatype: float64}}\n# - {{name: {name}, unit: {unit}, datatype: float64}}"
    )
    return f"# %ECSV 1.0\n# ---\n# datatype:\n{declared}\n# schema: astropy-2.0\nradius {name}\n{rows}"


@pytest.mark.parametrize(
    "content",
    [
        "name,O [%],Fe [%]\nsun,0.57,0.13\n",
        "name,O (per cent),Fe [PPM]\nsun,0.57,1300\n",
        "name,O,Fe\n,[10-3],[1e-4]\nsun,5.7,13\n",
    ],
)
def test_fractions_in_per_cent_and_ppm(write, content):
    with pytest.warns(gce.GceWarning, match="taken as 0"):
        _, (mixture,) = read_mixtures(write("mix.csv", content), load_solar("ag89"))
    assert mixture[[OXYGEN, FE]] == pytest.approx([0.0057, 0.0013])


def test_dex_is_no_mass_fraction(write):
    with pytest.raises(gce.InputError, match="'O' is in dex"):
        read_mixtures(write("mix.csv", "name,O [dex]\nsun,0.3\n"), load_solar("ag89"))


@pytest.mark.parametrize(
    "content",
    [
        ecsv("sigma_stars", "dex"),
        ecsv("log_sigma_stars", "dex(solMass / pc2)"),
        ecsv("sigma_stars", "dex(solMass / pc2)"),
        ecsv("sigma_stars", "dex(solMass / kpc2)", "4.0 8.3\n8.0 7.6\n"),
        "R [KPC],log_sigma_stars [MSUN/KPC^2]\n4,8.3\n8,7.6\n",
        "R [pc]\tSigma* [log(M☉/pc2)]\n4000\t2.3\n8000\t1.6\n",
        "#VizieR\nRad;Sigma*\nkpc;[solMass/pc2]\n---;----\n4;2.3\n8;1.6\n",
    ],
)
def test_densities_in_dex(write, content):
    profile = radial_profile(write("profile.txt", content))
    assert [*profile["radius"], *np.log10(profile["sigma_stars"])] == pytest.approx([4, 8, 2.3, 1.6])


def test_errors_of_densities_keep_their_own_unit(write):
    content = "radius,sigma_gas [Msun/kpc2],sigma_gas_err,sigma_stars,sigma_stars_err [dex]\n4,1e7,1e6,100,0.2\n"
    (row,) = radial_profile(write("profile.csv", content))
    assert (row["sigma_gas"], row["sigma_gas_err"], row["sigma_stars_err"]) == pytest.approx((10, 0.04343, 0.2), 1e-3)


@pytest.mark.parametrize("placeholder", ["-9999", "-9999.99", "99.99", "9.999", "-9.99", "-99", "999", "1e30", "-100"])
def test_placeholders_are_blanks(write, placeholder):
    content = "radius,Fe_H,O_Fe,e_O_Fe\n5,0.20,0.00,0.1\n7,0.08,0.02,{0}\n9,-0.04,{0},0.1\n11,{0},0.05,0.1\n"
    blank, marked = (
        gce.multizone(method="continuous", steps=20, observed=write("o.csv", content.format(cell))).results
        for cell in ("", placeholder)
    )
    assert marked == blank and "observed_O_Fe_chi2" in blank


def test_a_density_of_nines_is_missing_and_said_to_be(write):
    with pytest.warns(gce.GceWarning, match="line 3: sigma_gas = 999.99 is taken as missing"):
        profile = radial_profile(write("o.csv", "radius,sigma_gas\n1,99.9\n2,999.99\n3,-99\n"))
    assert list(profile["sigma_gas"]) == pytest.approx([99.9, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    "content, message",
    [
        ("radius,Fe/H\n5,7.70\n7,7.58\n", r"line 2: Fe_H must be relative to the Sun, and this looks like 12 \+ log"),
        ("radius,log_OH\n5,-3.3\n", r"line 2: log_OH must be 12 \+ log"),
        ("a,b\n1,2\n", "wanted are radius and any of sigma_diffuse.*--observed-columns"),
        (MRT + ROWS, "no column 'radius' among 'Name', 'Dist', 'Atomic', 'e_Atomic'.*--observed-columns"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*ignored the columns")
def test_refusals_say_what_was_wanted(write, content, message):
    with pytest.raises(gce.InputError, match=message):
        radial_profile(write("profile.txt", content))


def is_ngc628(profile):
    found = [*profile["radius"], *profile["sigma_diffuse"], profile["sigma_diffuse_err"][0]]
    return found == pytest.approx([4, 8, 12, 6, 5, np.nan, 0.1 / np.log(10)], nan_ok=True)


@pytest.mark.parametrize("names", [NAMES, ["radius=Dist", "sigma_diffuse=Atomic"], ["Dist=radius", "Atomic=SigmaHI"]])
@pytest.mark.parametrize("suffix", ["mrt", "csv", "txt", "ecsv", "fits", "vot"])
def test_columns_are_renamed_in_every_format_and_keep_their_units(write, names, suffix):
    path = write("table.mrt", MRT + ROWS + OTHER_ROWS)
    table = Table.read(path, format="ascii.cds")
    path = path.with_suffix(f".{suffix}")
    if suffix in ("csv", "txt"):
        table.rename_column("Dist", "Dist [pc]")
        table.filled(-999).write(path, format="ascii.csv" if suffix == "csv" else "ascii.fixed_width_two_line")
    elif suffix != "mrt":
        table.meta.clear()
        table.write(path, format={"vot": "votable"}.get(suffix))
    assert is_ngc628(radial_profile(path, names, ["Name = NGC 628"]))


@pytest.mark.parametrize(
    "content",
    [
        "Dist;Gas\npc;solMass/kpc2\n----;---\n4000;6e6\n",
        "Dist,Gas\n[pc],[Msun/kpc2]\n4000,6e6\n",
        "Dist [pc],Gas [Msun/kpc2],\n4000,6e6,\n",
        "My galaxy\n# Dist(pc) Gas[Msun/kpc2]\n4000 6e6\n",
    ],
)
def test_renamed_columns_of_text_keep_their_units(write, content):
    (row,) = radial_profile(write("profile.txt", content), ["radius", "sigma_gas"])
    assert (row["radius"], row["sigma_gas"]) == pytest.approx((4, 6))


def test_many_galaxies_need_a_choice(write):
    path = write("table.mrt", MRT + ROWS + OTHER_ROWS)
    with pytest.raises(gce.InputError, match=r'holds 2 galaxies.*--observed-where "Name = NGC0628"'):
        radial_profile(path, ["name", *NAMES[1:]])
    with pytest.raises(gce.InputError, match="no row is left by 'Name = M31'; Name holds 'NGC0628', 'DDO154'"):
        radial_profile(path, NAMES, ["Name = M31"])


def test_the_flags_rename_and_select_and_the_run_reruns(write, command):
    flags = ("--observed-columns=" + ",".join(NAMES), "--observed-where", "Name = NGC 628", "--out", "run")
    quick = ("--method", "continuous", "--steps", 20, "--no-plot")
    assert command("multizone", "--observed", write("t.mrt", MRT + ROWS + OTHER_ROWS), *flags, *quick)[0] == 0
    assert command("multizone", "run/config.toml", "--no-plot", "--out", "again")[0] == 0
    assert is_ngc628(gce.load("again").observed)


def test_a_readme_describes_the_table_beside_it_and_travels_with_its_copy(write, tmp_path):
    another = DESCRIPTION.replace("table[12]", "table3").replace("pc  ", "kpc ")
    readme = write("cds/ReadMe", f"J/X/1 Profiles\n{'=' * 80}\n\n{another}\n{DESCRIPTION}\n(End)\n")
    path = write("cds/table2.dat", ROWS)
    copy_table(path, tmp_path / "observed.dat")
    assert is_ngc628(radial_profile(path, NAMES)) and is_ngc628(radial_profile(tmp_path / "observed.dat", NAMES))
    with pytest.raises(gce.InputError, match="is a ReadMe"):
        radial_profile(readme)


def test_in_ecsv_only_a_hash_starts_a_comment_and_unused_arrays_do_no_harm(tmp_path):
    names = ["%a", "!b", "//c", "d #1", "-"]
    table = Table({"name": names, "O": [0.01] * 5, "spectrum": np.ones((5, 3))})
    table.write("mix.ecsv")
    with pytest.warns(gce.GceWarning, match="taken as 0"):
        assert read_mixtures(tmp_path / "mix.ecsv", load_solar("ag89"))[0] == names


WAVES = np.geomspace(1e-3, 100, 11)
POWERS = 2e6 * WAVES / (1 + (WAVES / 0.02) ** 3.5)


@pytest.mark.parametrize(
    "header, factor",
    [
        ("# Linear P(k) of matter, made up\n# for k=0.001 to 100 h/Mpc,\n#    1:k (h/Mpc)       2:P (Mpc/h)^3   \n", 1),
        ("# k [h/Mpc]  P [(Mpc/h)^3]\n", 1),
        ("# k [h Mpc^-1] P(k) [h^-3 Mpc^3]\n", 1),
        ("#           k/h    P   \n", 1),
        ("# The power spectrum P(k) of my run\n", 1),
        ("", 1),
        ("k [1/Mpc]  P [Mpc^3]\n", 0.7),
        ("k [h/kpc]  P\n", 1e-3),
    ],
)
def test_spectra_as_class_and_camb_write_them(write, header, factor):
    path = write(
        "pk.dat", header + "".join(f"   {k * factor:.12e}   {p:.12e} \n" for k, p in zip(WAVES, POWERS, strict=True))
    )
    assert np.array(read_spectrum(path, 0.7)[1:]) == pytest.approx(np.array([WAVES, POWERS]))
    settings = {"cosmology": {"h": 0.7}, "initial_conditions": {"n": 8, "power_spectrum": path}}
    ratio = linear_spectrum(CosmoSettings.parse(settings))(WAVES[1:-1]) / POWERS[1:-1]
    assert ratio == pytest.approx(np.full(9, ratio[0])) and ratio[0] > 0


def test_a_bare_spectrum_of_more_columns_is_refused(write):
    with pytest.raises(gce.InputError, match="line 1: has 3 values, but the columns are taken as k, P"):
        read_spectrum(write("transfer.dat", "1 2 3\n4 5 6\n"), 0.7)
