import pytest

import gce

BARE = "0.0e9 5.0\n4.0e9 4.0\n9.0e9 2.5\n14.0e9 1.5\n"
QUICK = ("one-zone", "--method", "continuous", "--steps", 7, "--time", 14, "--no-plot", "--drive", "sfr")


def test_a_history_without_a_header_is_refused_with_the_flag_that_reads_it(write, command):
    status, _, error = command(*QUICK, "--sfr", write("sfh.txt", BARE))
    assert status == 2 and '--sfr-columns "time [yr],sfr [Msun/yr]"' in " ".join(error.split())
    assert command(*QUICK, "--sfr", "sfh.txt", "--sfr-columns", "time [yr],sfr [Msun/yr]", "--out", "run")[0] == 0
    assert command("one-zone", "run/config.toml", "--no-plot", "--out", "again")[0] == 0
    history = gce.load("again").history
    assert history["sfr"][history["time"] == 4] == pytest.approx([4.25])  # the mean from 2 to 4 Gyr


def test_columns_need_a_file():
    with pytest.raises(gce.InputError, match="unless shape is a file"):
        gce.one_zone(inflow={"columns": ["time", "value"]})
