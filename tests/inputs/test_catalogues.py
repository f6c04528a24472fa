import contextlib
import pickle
import warnings

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st

import gce
from gce.inputs.catalogue_names import meaning
from gce.inputs.catalogues import load_catalogue
from gce.inputs.solar import load_solar
from gce.settings.bundled import SAMPLES
from gce.settings.observed import ObservedStars

NAN = np.nan


def load(path, model="asplund09", **settings):
    settings = {f"observed_{name}": value for name, value in settings.items()}
    with warnings.catch_warnings(action="ignore", category=gce.GceWarning):
        return load_catalogue(ObservedStars.parse({"observed": path, **settings}), load_solar(model))


def near(expected, tolerance=1e-6):
    return pytest.approx(np.array(expected, dtype=float), abs=tolerance, nan_ok=True)


@pytest.mark.parametrize(
    "quantity, role, headings",
    [
        ("Fe_H", "value", "Fe_H [Fe/H] FeH feh FE_H fe_h Fe/H FeI_H [FeII/H] __Fe_H_"),
        ("Fe_H", "error", "e_Fe_H Fe_H_err FE_H_ERR e_[Fe/H] feh_error eFeH sigma_feh e__Fe_H_ FeH_unc"),
        ("Mg_Fe", "value", "Mg_Fe MgI_Fe MG_FE mg_fe MgFe [Mg/Fe] [MgI/FeI]"),
        ("Si_Fe", "value", "SI_FE Si_fe SiI_Fe si_fe"),
        ("S_Fe", "value", "SI_Fe S_FE [SI/Fe]"),
        ("Ni_Fe", "value", "NI_FE NiI_Fe"),
        ("Ti_Fe", "value", "TI_FE TIII_FE Ti2_fe TiII_Fe"),
        ("C_Fe", "value", "CI_FE C_FE"),
        ("Co_Fe", "value", "CO_FE Co_Fe"),
        ("C_O", "value", "C_O [C/O]"),
        ("V_H", "value", "V_H [V/H]"),
        ("alpha_Fe", "value", "alpha_fe [alpha/Fe] [a/Fe] aFe a_fe [α/Fe]"),
        ("M_H", "value", "M_H [M/H] mh"),
        ("A_O", "value", "A(O) A_O eps_o logeps(O) log_eps_O 12+log(O/H) log_OH"),
        ("Eu_Fe", "limit", "l_[Eu/Fe] Eu_Fe_lim"),
        ("Eu_Fe", "flag", "flag_Eu_fe EU_FE_FLAG f_[Eu/Fe]"),
        ("age", "high", "B_Age B_Age1 Age_hi age_84"),
        ("log_age", "value", "log_age logAge log10_age log(age)"),
    ],
)
def test_headings(quantity, role, headings):
    for heading in headings.split():
        assert meaning(heading)[::2] == (quantity, role), heading


def test_other_headings_are_not_abundances():
    others = "B_V B-V V-H V_I H_K J_H S/N S_N SNR A_V A_K o_Fe n_Fe o_[Fe/H] nr_Mg_fe FE_H_SPEC X_H ID logg CH NH RA_H"
    assert [heading for heading in others.split() if meaning(heading)] == []


def test_apogees_file_with_its_arrays_placeholders_and_flags(tmp_path):
    columns = {
        "APOGEE_ID": ["a", "b", "c", "d", "e"],
        "X_H": np.ones((5, 20)),
        "LOGG": [2.0, 2.5, 2.2, 4.5, -9999.99],
        "ASPCAPFLAG": [0, 128, 2**23 + 1, 0, 0],
        "M_H": [0.9] * 5,
        "ALPHA_M": [0.8] * 5,
        "FE_H": np.float32([-0.5, 0.1, 0.2, 0.3, 0.4]),
        "FE_H_ERR": np.float32([0.01, -999.99, 0.01, 0.01, 0.01]),
        "O_FE": np.float32([0.3, -9999.99, 0, 0, 0]),
        "TIII_FE": [0.7] * 5,
        "TI_FE": [0.2, 0.1, 0, 0, 0],
        "TI_FE_FLAG": [256, 0, 0, 0, 0],
    }
    tables = [Table({"PARAM_SYMBOL": ["x"]}), Table(columns)]
    fits.HDUList([fits.PrimaryHDU(), *map(fits.table_to_hdu, tables)]).writeto("allStar.fits")
    stars = load("allStar.fits", where=["logg < 3"])
    assert list(stars.values) == ["Fe_H", "O_Fe", "Ti_Fe"]
    assert np.array(list(stars.values.values())) == near([[-0.5, 0.1], [0.3, NAN], [NAN, 0.1]])
    assert stars.errors["Fe_H"] == near([0.01, NAN]) and "has STAR_BAD are left out (1)" in stars.notes[0]
    assert load("allStar.fits", where=["ASPCAPFLAG & 128 = 0", "FE_H <= 0.3"]).values["Fe_H"] == near([-0.5, 0.2, 0.3])
    with pytest.raises(gce.InputError, match="'X_H' holds an array"):
        load("allStar.fits", columns=["Mg_H=X_H"])


def test_galahs_flags(write):
    rows = "0,-0.1,0,0.4,0.1,0\n0,-0.2,0,0.5,0.1,1\n0,-0.3,0,0.6,0.1,32\n4,-0.4,0,0.7,0.1,0\n0,-0.5,1,0.8,0.1,0\n"
    stars = load(write("galah.csv", "flag_sp,fe_h,flag_fe_h,Eu_fe,e_Eu_fe,flag_Eu_fe\n" + rows))
    assert stars.values["Fe_H"] == near([-0.1, -0.2, -0.3, NAN])
    assert stars.values["Eu_Fe"] == near([0.4, 0.5, NAN, 0.8]) and list(stars.limits["Eu_Fe"]) == [0, -1, 0, 0]


@pytest.mark.parametrize(
    "content",
    [
        "Fe_H,Eu_Fe\n-2,<0.5\n-1,0.3\n-3,99.99\n",
        "[Fe/H] [Eu/Fe]\n-2 <0.5\n-1 0.3\n-3 ...\n",
        "Fe_H;Eu_Fe\n-2;< 0,5\n-1;0,3\n-3;\n",
        "Fe_H,l_Eu_Fe,Eu_Fe\n-2,<,0.5\n-1,,0.3\n-3,<,\n",
        "Fe_H,Eu_Fe,Eu_Fe_ul\n-2,0.5,True\n-1,0.3,False\n-3,nan,False\n",
        "Fe_H,Eu_Fe,Eu_Fe_limit\n-2,0.5,-1\n-1,0.3,0\n-3,-9.99,0\n",
    ],
)
def test_upper_limits(write, content):
    stars = load(write("stars.txt", content))
    assert stars.values["Eu_Fe"] == near([0.5, 0.3, NAN]) and list(stars.limits["Eu_Fe"]) == [-1, 0, 0]
    assert stars.ratio("Fe/Eu") == near([-0.5, -0.3, NAN]) and list(stars.limit("Fe/Eu")) == [1, 0, 0]


@pytest.mark.parametrize(
    "content",
    [
        "age,e_age\n5,1.5\n",
        "Age,e_Age,E_Age\n5,1,2\n",
        "Age,b_Age,B_Age\n5,4,7\n",
        "age,age_lo,age_hi\n5,1,2\n",
        "age,age_err_minus,age_err_plus\n5,-1,2\n",
        "age [MYR],age_err\n5000,1500\n",
        "age_myr,age_myr_err\n5000,1500\n",
        "age,e_age [%]\n5,30\n",
    ],
)
def test_errors_of_every_kind(write, content):
    stars = load(write("stars.csv", content))
    assert [*stars.values["age"], *stars.errors["age"]] == pytest.approx([5, 1.5])


@pytest.mark.parametrize("heading, value", [("log_age", 0.7), ("log_age", 9.7), ("logAge [Myr]", 3.7)])
def test_log_ages_are_of_gyr(write, heading, value):
    stars = load(write("stars.csv", f"{heading},e_log_age\n{value},0\n"))
    assert stars.values["log_age"] == near([0.7]) and stars.ratio("age") == near([10**0.7])
    assert stars.errors["log_age"] == near([NAN])


def test_ratios_are_derived_for_drawing_but_not_stored(write):
    stars = load(write("stars.csv", "Fe_H,Mg_Fe,O_H,C_O,Ba_Fe,Eu_Fe\n-1,0.3,-0.5,-0.4,<0,<1\n,0.2,0.1,0,0.1,<0.4\n"))
    assert stars.ratio("Mg_H") == near([-0.7, NAN]) and stars.ratio("[C/Mg]") == near([-0.2, NAN])
    assert stars.ratio("Ba/Eu") == near([NAN, -0.3]) and list(stars.limit("Ba/Eu")) == [0, 1]
    assert "Mg_H" not in stars.errors and not stars.has("Mn_Fe")
    with pytest.raises(gce.InputError, match="stars cannot give Mn_Fe"):
        stars.ratio("Mn_Fe")


def test_solar_scales(write):
    """O, Mg and Eu are 8.69, 7.60 and 0.52 in Asplund et al. 2009; O and Mg 8.93 and 7.58 in Anders & Grevesse."""
    path = write("stars.csv", "O_Mg,A(Mg),A(Eu)\n0.1,7.0,0.02\n")
    stars = load(path)
    assert [stars.values[name][0] for name in ("O_Mg", "Mg_H", "Eu_H")] == pytest.approx([0.1, -0.6, -0.5], abs=0.005)
    assert load(path, "ag89").values["O_Mg"] == near([0.1])
    moved = load(path, "ag89", solar="asplund09").values
    assert [*moved["O_Mg"], *moved["Mg_H"]] == pytest.approx([0.1 + 1.09 - 1.35, -0.58], abs=0.01)


def test_what_is_assumed_is_said_and_can_be_chosen(write):
    path = write("stars.csv", "[M/H],[alpha/Fe],TiI_Fe,e_TiI_Fe,TiII_Fe,e_TiII_Fe\n-1,0.3,0.1,0.01,0.2,0.02\n")
    said = r"\[M/H\] is taken as \[Fe/H\]; \[alpha/Fe\] is taken as \[O/Fe\]; TiI_Fe is used, not TiII_Fe"
    with pytest.warns(gce.GceWarning, match=said):
        load_catalogue(ObservedStars.parse({"observed": path}), load_solar("ag89"))
    stars = load(path, columns=["Mg_Fe=[alpha/Fe]", "Ti_Fe=TiII_Fe"])
    assert [stars.values["Mg_Fe"][0], stars.values["Ti_Fe"][0], stars.errors["Ti_Fe"][0]] == [0.3, 0.2, 0.02]


def test_a_stars_own_radius_and_magnitudes_are_not_positions(write):
    assert list(load(write("a.csv", "Fe_H,radius [Rsun],r,z\n0,11,14,13\n")).values) == ["Fe_H"]
    stars = load(write("b.csv", "Fe_H,R [pc],z [pc],weight\n0,8000,-9999,2\n0,7000,-300,0.5\n0,1,1,0\n"))
    assert [*stars.values["radius"], *stars.values["height"], *stars.weights] == near([8, 7, NAN, -0.3, 2, 0.5])


@pytest.mark.parametrize(
    "where, kept",
    [
        (["7 < Rgal <= 9"], [2, 3]),
        (["radius > 7", "|z| < 0.5"], [2, 4]),
        (["3 > logg"], [1, 4]),
        (["galaxy = ngc 628 | M31"], [1, 2, 4]),
        (["galaxy != 'M31'", "[Fe/H] >= 0.2"], [2, 3]),
        (["id == 4295806720000000001"], [2]),
        (["v < 0"], [1, 2]),
    ],
)
def test_selections(write, where, kept):
    content = """id,galaxy,Fe_H,Rgal,z,logg,v
4295806720000000000,NGC0628,0.1,7,0.1,2,-99.9
4295806720000000001,NGC0628,0.2,8,-0.4,-9.99,-120
3,M33,0.3,9,-0.6,,50
4,M31,0.4,10,0,1,-9999
"""
    assert load(write("stars.csv", content), where=where).values["Fe_H"] * 10 == near(kept)


@pytest.mark.parametrize(
    "content, settings, message",
    [
        ("Fe_H,age\n7.2,1\n", {}, r"line 2: Fe_H = 7.2 cannot be a ratio.*A\(Fe\)"),
        ("Fe_H,age\n4.5,1\n5.2,2\n", {}, r"median \[Fe/H\] of \+4.85"),
        ("Fe_H,age\n0,1\n0,4500\n", {}, "line 3: age = 4500 cannot be an age in Gyr"),
        ("Fe_H,age\n-9999,\n", {}, "no usable star"),
        ("met,Rgal\n0,1\n", {}, "no abundance or age among 'Rgal', 'met'.*--observed-columns"),
        ("Fe_H,Fe_H_lim\n0,1\n", {}, "line 2: '1' in 'Fe_H_lim' does not say which limit"),
        ("Fe_H,weight\n0,-1\n", {}, "line 2: a weight cannot be negative"),
        ("Fe_H,logg\n0,1\n", {"where": ["loggg < 3"]}, "no column 'loggg'; did you mean 'logg'"),
        ("Fe_H,logg\n0,1\n0,2\n", {"where": ["logg > 3"]}, "no row is left by 'logg > 3'; logg holds 1 to 2"),
        ("Fe_H,logg\n0,1\n", {"where": ["logg < 1 + 2"]}, "must compare with a plain number"),
        ("Fe_H,logg\n0,1\n", {"where": ["logg"]}, "is not one comparison"),
        ("met,logg\n0,1\n", {"columns": ["iron=met"]}, "'iron' is not a name that gce knows"),
    ],
)
def test_refusals(write, content, settings, message):
    with pytest.raises(gce.InputError, match=message):
        load(write("stars.csv", content), **settings)


def test_one_column_is_enough(write):
    assert load(write("a.txt", "[Fe/H]\n-1.5\n-2\n")).values["Fe_H"] == near([-1.5, -2])
    assert load(write("b.txt", "-1.5\n-2\n"), columns=["Fe_H"]).values["Fe_H"] == near([-1.5, -2])


def test_a_long_table_keeps_its_rows_and_their_lines(write):
    iron = np.random.default_rng(1).normal(size=30_000).round(3)
    content = "id,Fe_H" + ",x" * 18 + "\n" + "".join(f"{row},{value}{',0' * 18}\n" for row, value in enumerate(iron))
    assert load(write("long.csv", content), where=["id >= 100"]).values["Fe_H"] == near(iron[100:], 0)
    with pytest.raises(gce.InputError, match="line 30002: 'oops'"):
        load(write("long.csv", content + "30000,oops" + ",0" * 18), where=["id >= 100"])


@pytest.mark.parametrize("name", SAMPLES)
def test_bundled_samples_load_by_name_and_pickle(name):
    stars = pickle.loads(pickle.dumps(load(name)))
    assert stars.label == SAMPLES[name] and len(stars) > 50 and -4 < np.nanmedian(stars.ratio("Fe/H")) < 0.1


def test_the_other_settings_need_a_catalogue():
    with pytest.raises(gce.InputError, match="observed_where: has no effect without observed"):
        ObservedStars.parse({"observed_where": ["logg < 3"]})


JUNK = st.sampled_from([*',;\t\n"#<>=|&_ -.e0[]()', "nan", "inf", "1e400", "-99", "1e99", "[dex]", "[yr]", ""])


@given(edits=st.lists(st.tuples(st.integers(0, 199), st.integers(0, 3), JUNK), min_size=1, max_size=3))
def test_damage_never_gives_a_traceback(write, edits):
    text = "Fe_H,e_Fe_H,l_O_Fe,O_Fe,age,b_age,B_age,flag_sp,weight\n-1,0.1,<,0.3,5,4,6,0,1\n0,0,,0,1,0,2,0,2\n@age < 9"
    for place, length, junk in edits:
        text = text[: place % len(text)] + junk + text[place % len(text) + length :]
    table, _, where = text.partition("@")
    with contextlib.suppress(gce.InputError):
        stars = load(write("stars.csv", table), where=[where] if where else [])
        assert all(len(values) == len(stars) and not np.isinf(values).any() for values in stars.values.values())
