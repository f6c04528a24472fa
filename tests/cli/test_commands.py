import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from astropy.table import Table

import gce

GCE = [sys.executable, "-m", "gce"]


@pytest.mark.parametrize(
    "arguments, files, results",
    [
        (
            "ssp --z solar --o-fe 0.3 --steps 200",
            "history reference ejecta burst.png ejecta.png",
            "gas_fraction Z O_H Fe_H O_Fe",
        ),
        (
            "closed-box --n 200 --steps 200 --pdf",
            "history reference stars mdf mdf.png mdf.pdf o_fe.png",
            "O_H mdf_distance",
        ),
        ("one-zone --n 1 --steps 1", "history reference stars mdf abundances.png", "O_H mdf_distance"),
        ("one-zone --method continuous --yields constant", "history abundances.png", "O_H"),
        (
            "multizone --compare molla2005 --steps 100",
            "rings reference history profiles.png stellar_o_fe.png",
            "O_H_gradient O_H_rms sigma_stars_rms",
        ),
        ("diffusion-box --n 12 --steps 3", "profile history diffusion.png", "profile_error Z_min Z_max"),
    ],
)
def test_a_command_writes_its_run_folder(command, arguments, files, results):
    status, output, _ = command(*arguments.split(), "--out", "run", "--json")
    summary = json.loads(output)
    assert status == 0 and summary == json.loads(Path("run/summary.json").read_text())
    assert (summary["format_version"], summary["version"], summary["command"]) == (
        1,
        gce.__version__,
        arguments.split()[0],
    )
    assert summary["results"].keys() >= set(results.split()) and summary["results"]["mass_error"] < 1e-10
    assert all((Path("run") / (name if "." in name else f"{name}.ecsv")).stat().st_size > 300 for name in files.split())
    assert Table.read("run/history.ecsv")["time"].unit == "Gyr"
    again = command(arguments.split()[0], "run/config.toml", "--json", "--no-plot")[1]
    assert json.loads(again)["results"] == summary["results"]


def test_a_flag_beats_the_file_which_beats_the_default(command, write):
    write("box.toml", "n = 30\ng1 = 0.5\nsteps = 10\n")
    assert command(
        "closed-box", "box.toml", "--n", 40, "--set", "time=500 Myr", "--out", "run", "--quiet", "--no-plot"
    ) == (0, "", "")
    settings = gce.load("run").settings
    assert [settings[name] for name in ("n", "g1", "time", "tau")] == [40, 0.5, 0.5, 0.2]


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("closed-box --n 0", "n (--n): must be at least 1, not 0"),
        ("closed-box --n 1e9", "at most 10,000,000"),
        ("closed-box --g1 1.5", "g1 (--g1): must be below 1"),
        ("closed-box --tau nan", "tau (--tau): must be a finite number"),
        ("closed-box --imf krupa", "did you mean 'kroupa'?"),
        ("closed-box --imf mine.csv", "there is no file 'mine.csv'"),
        ("closed-box --set stesp=3", "did you mean 'steps'?"),
        ("closed-box --time 5kpc", "does not convert to Gyr"),
        ("closed-box --set dtd_slope=1.2", "no effect unless dtd is power-law"),
        ("closed-box --out blocker/run", "cannot write to the folder"),
        ("closed-box bad.toml", "bad.toml, line 3: g1: must be below 1"),
        ("closed-box broken.toml", "broken.toml, line 2: not valid TOML"),
        ("closed-box missing.toml", "missing.toml: cannot be read"),
        ("closed-box --nn 3", "--nn"),
        ("closedbox", "did you mean 'closed-box'?"),
        ("ssp --z sollar", "did you mean 'solar'?"),
        ("one-zone --set mass_loading=2", "did you mean 'outflow.mass_loading'?"),
        ("multizone --set rings.outer=40", "outside the halo"),
        ("multizone --n 10000000", "particles; the limit"),
        ("cosmo bad.toml", "bad.toml, line 3: g1: unknown setting"),
        ("init cosmos", "did you mean 'cosmo'?"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(command, write, arguments, message):
    made = {
        write("blocker", ""),
        write("bad.toml", "seed = 1\n\ng1 = 7\n"),
        write("broken.toml", "n = 1\ntime = 5 Gyr\n"),
    }
    status, output, error = command(*arguments.split())
    assert (status, output, error.count("\n")) == (2, "", 1)
    assert message in error
    assert set(Path.cwd().iterdir()) == made


def test_cite_names_the_tables_used(command):
    output = command("ssp", "--steps", 5, "--yields", "modern", "--cite", "--no-plot")[1]
    assert "Karakas 2010" in output and "Woosley" not in output


def test_help_loads_no_heavy_library():
    code = "import sys; from gce.cli.main import main; main(['--help']); main(['cosmo', '--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "closed-box" in loaded and not {"numpy", "numba", "astropy", "matplotlib"} & set(loaded)


def test_the_shell_completes_names():
    words = {"_GCE_COMPLETE": "bash_complete", "COMP_WORDS": "gce closed-box --imf kr", "COMP_CWORD": "3"}
    assert subprocess.run(GCE, env=os.environ | words, capture_output=True, text=True).stdout.split() == [
        "plain,kroupa"
    ]


def test_compilation_is_announced_once(tmp_path):
    def run():
        arguments = [*GCE, "ssp", "--method", "continuous", "--steps", "5", "--no-plot"]
        return subprocess.run(
            arguments, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}, capture_output=True, text=True
        ).stderr

    assert (run().count("Compiling"), run()) == (1, "")
