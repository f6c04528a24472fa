import re
import subprocess
import sys

from gce.cli import ahead, console
from gce.machine.compiled import leaf


def test_many_elements_share_lines(capsys):
    results = {"O_H": 0.1, "stellar_Fe_H": -0.2}
    for k, name in enumerate(("C", "C13", "N", "Mg", "Si", "Ca", "Ba", "Eu")):
        results |= {f"{name}_H": k / 10, f"{name}_Fe": -k / 100}
    console.print_results("run", results)
    lines = capsys.readouterr().out.splitlines()
    assert lines[1].split() == ["[O/H]", "+0.100"] and lines[2].split() == ["stellar", "[Fe/H]", "-0.200"]
    assert len(lines) == 8 and lines[-1].split() == ["Mg", "+0.30", "-0.03", "Eu", "+0.70", "-0.07"]
    console.print_results("run", {"Mg_H": 0.25, "Mg_Fe": 0.5})
    assert capsys.readouterr().out.split() == ["run", "[Mg/H]", "+0.250", "[Mg/Fe]", "+0.500"]


def test_help_by_topic_has_every_flag_once(command):
    from gce.cli.simple import one_zone

    page = command("one-zone", "--help")[1]
    flags = [max(option.opts, key=len) for option in one_zone.params[1:]]
    assert sorted(re.findall(r"^  (?:-\w, )?(--[\w-]+)", page, re.M)) == sorted([*flags, "--help"])
    assert page.index("--eta") < page.index("Stars and their yields:") < page.index("--imf") < page.index("Output:")


def test_a_long_compilation_reports_as_it_goes(capsys, monkeypatch):
    def inner(x):
        return x + 1

    inner.__module__ = "gce.no_such_module"
    kernel = leaf(inner)
    monkeypatch.setattr(console, "_SECONDS_BETWEEN_LINES", -1.0)
    with console.announcing_compilation(quiet=False):
        assert (kernel(1), kernel(1.5)) == (2, 2.5)
    assert re.findall(r"Compiling|kernel \d", capsys.readouterr().err) == ["Compiling", "kernel 1", "kernel 2"]


def test_the_other_process_compiles_the_kernel_that_a_zone_needs():
    script = ahead._BURST[-1] + "; from gce.zones.zone_particles import _advance; print(len(_advance.signatures))"
    script += "; gce.closed_box(n=5, steps=5); gce.one_zone(n=5, steps=5); print(len(_advance.signatures))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["1", "1"]
