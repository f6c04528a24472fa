import contextlib
import warnings

import pytest
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st

import gce
from gce.io.reader import read_sheet
from gce.io.sheet import by_aliases

NAMER = by_aliases(time="t", rate="")
CLEAN = "time,rate\n0.5,0.001\n12,2.5\n"
MRT = """Title: A table
Byte-by-byte Description of file: table.txt
--------------------------------------------------------------------------------
   Bytes Format Units  Label   Explanations
--------------------------------------------------------------------------------
   1-  5 I5     Myr    time    When
   7- 11 F5.3   ---    rate    How much
--------------------------------------------------------------------------------
  500 0.001
12000 2.500
"""


def values(path):
    sheet = read_sheet(path, NAMER)
    return [*sheet.numbers("time", "Gyr"), *sheet.numbers("rate")]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace("\n", "\r"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        "sep=;\ntime;rate;\n0,5;1,0E-3;\n;;\n12;2,5;\n",
        "My rate, against time\n\n# a comment\nRATE  Time\n----  ----\n1.0D-3   .5E+00\n\n+2.5  12.  # last\n",
        "# time rate\n0.5 1.0-003\n12 2.5\n",
        '"time [Myr]", "rate"\n"500", "0.001"\n12000, 2.5',
        "time (Myr)  rate\n500 0.001\n12000 2.5\n",
        "time,rate\n[Myr],\n500,0.001\n12000,2.5\n",
        "| t | rate |\n|---|---|\n| 0.5 | 0.001 |\n| 12 | 2.5 |\n",
        MRT,
    ],
)
def test_messy_files_give_the_clean_result(write, content):
    assert values(write("table.txt", content)) == pytest.approx([0.5, 12, 0.001, 2.5])


@pytest.mark.parametrize("name", ["table.ecsv", "table.fits"])
def test_astropys_formats_bring_their_units(tmp_path, name):
    Table({"time": [500, 12000], "rate": [0.001, 2.5]}, units={"time": "Myr"}).write(name)
    assert values(tmp_path / name) == pytest.approx([0.5, 12, 0.001, 2.5])


@pytest.mark.parametrize(
    "content, message",
    [
        ("time,rate\n1,2\n3\n", "line 3: has 1 values"),
        ("time,rate\n0,5,2\n", "line 2: has 3 values"),
        ("time,rate\n1,\n", "line 2: the value of 'rate' is missing"),
        ("time,rate\n\n1,2x\n", "line 3: '2x' in column 'rate'"),
        ("time;rate\n1,500;2\n", "line 2: the comma in '1,500' could mark decimals or thousands"),
        ("time;rate\n0,5;1.250\n", "use one kind"),
        ("time [kpc],rate\n1,2\n", "does not convert to Gyr"),
        ("time,t,rate\n1,1,2\n", "are the same"),
        ("time,rate\n#DIV/0!,2\n1,2\n", "line 2: '#DIV/0!' in column 'time'"),
        ("1,2\n3,4\n", "no header"),
        ("time,rate\n", "no rows"),
        ("# format_version: 99\n" + CLEAN, "upgrade"),
        (b"PK\x03\x04....", "save it as CSV"),
        (b"SIMPLE  = nonsense", "not a readable FITS"),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(write, content, message):
    with pytest.raises(gce.InputError, match=message):
        values(write("table.txt", content))


def test_an_unknown_column_is_reported(write):
    with pytest.warns(gce.GceWarning, match="ignored the columns 'rtae2'"):
        values(write("table.csv", "time,rate,rtae2\n1,2,3\n"))


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(51 * 2**20)
    with pytest.raises(gce.InputError, match="limit of 50 MB"):
        values(tmp_path / "huge.csv")


SAMPLES = {
    "imf": "mass,dN_dM\n0.1,10\n100,0.001\n",
    "dtd": CLEAN,
    "lifetimes": "Z,mass,lifetime\n0.02,1,10\n0.02,100,0.003\n",
    "solar": "species,log_epsilon\nHe,10.93\nO,8.69\nFe,7.5\n",
    "snii_yields": "# kind: net\nZ,mass,remnant,O,Fe56\n0.02,15,1.5,1,0.1\n0.02,25,2,3,0.1\n",
    "snia_yields": "Fe,Si\n0.7,0.2\n",
    "inflow": "time,value\n0,1\n14,2\n",
    "observed": "radius,log_OH,log_OH_err,sigma_gas\n5,8.8,0.1,10\n9,8.6,0.1,5\n",
    "mixtures": "name,H,He,O\nmine,0.74,0.25,0.01\n",
}
JUNK = st.sampled_from(
    [*',;\t\n"# -.e0[]()', "nan", "1e400", "1e-320", "-1", "1e99", "Fe", "Z", "\ufeff", ""]
) | st.text(max_size=3)


@pytest.mark.parametrize("setting", SAMPLES)
@given(
    edits=st.lists(st.tuples(st.integers(0, 99), st.integers(0, 3), JUNK), min_size=1, max_size=3),
    tail=st.binary(max_size=2),
)
def test_damaged_tables_never_give_a_traceback(write, setting, edits, tail):
    text = SAMPLES[setting]
    for place, length, junk in edits:
        text = text[: place % len(text)] + junk + text[place % len(text) + length :]
    path = write("table.csv", text.encode(errors="replace") + tail * (len(edits) == 3))
    with contextlib.suppress(gce.InputError), warnings.catch_warnings(action="ignore", category=gce.GceWarning):
        if setting == "mixtures":
            assert gce.cooling_curves(mixtures=path).cooling["log_lambda"].min() > 20
        else:
            model = gce.multizone if setting == "observed" else gce.one_zone
            assert model(method="continuous", steps=2, **{setting: path}).results["mass_error"] < 1e-10
