"""Kernels that add up or scale numbers, loaded again and again under every misfortune that a cache can meet."""

import errno
import gc
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import gce
from gce.machine import kernel_cache

SOURCE = """
from gce.machine.compiled import leaf

@leaf
def scaled(x):
    return 3 * x

@leaf
def first(pair):
    return pair.a

def adder(amount):
    return leaf(lambda x: x + amount)
"""


@pytest.fixture
def load(tmp_path, monkeypatch, write):
    """Import a source afresh, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "home"))

    def imported(source=SOURCE, folder="one"):
        kernel_cache._digest.cache_clear()
        kernel_cache._read.cache_clear()
        spec = importlib.util.spec_from_file_location("tiny", write(f"{folder}/tiny.py", source))
        monkeypatch.setitem(sys.modules, "tiny", module := importlib.util.module_from_spec(spec))
        exec(compile(source, spec.origin, "exec"), module.__dict__)
        return module

    return imported


def outcome(kernel, argument=2):
    return kernel(argument), "loaded" if kernel.stats.cache_hits else "compiled"


def test_entries_follow_the_source_and_not_its_folder(load):
    assert outcome(load().scaled) == (6, "compiled")
    assert outcome(load(folder="two").scaled) == (6, "loaded")
    assert outcome(load(SOURCE.replace("3 *", "4 *")).scaled) == (8, "compiled")
    assert outcome(load().scaled, 0.5) == (1.5, "compiled")
    assert outcome(load().scaled) == (6, "loaded")


def test_closures_and_the_order_of_fields_are_told_apart(load):
    assert [load().adder(amount)(1) for amount in (1, 2, 1)] == [2, 3, 2]
    for fields, expected in (("a b", 1), ("b a", 2)):
        # The tuple comes from a module that the kernel's does not import.
        other = type(sys)("pairs")
        exec(f"from collections import namedtuple\nPair = namedtuple('Pair', '{fields}')", other.__dict__)
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(sys.modules, "pairs", other)
            assert outcome(load().first, other.Pair(1, 2)) == (expected, "compiled")


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[: len(data) // 2], lambda data: data[:900] + bytes(64 * [255]) + data[964:]],
    ids=["empty", "cut", "overwritten"],
)
def test_a_damaged_entry_is_compiled_again_and_mended(load, damage):
    load().scaled(2)
    (entry,) = Path("home").rglob("*.kernel")
    entry.write_bytes(damage(entry.read_bytes()))
    assert outcome(load().scaled) == (6, "compiled")
    assert outcome(load().scaled) == (6, "loaded")


def test_without_a_home_entries_go_beside_the_source(load, write):
    write("home", "a file, so that not even root can make the folder")
    assert outcome(load().scaled) == (6, "compiled")
    assert outcome(load().scaled) == (6, "loaded")


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EDQUOT, errno.EROFS])
def test_a_disk_that_takes_nothing_is_mentioned_once(load, monkeypatch, caplog, code):
    def refuse(path, _):
        path.touch()
        raise OSError(code, os.strerror(code))

    module = load()
    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert (module.scaled(2), module.scaled(0.5)) == (6, 1.5)
    assert len(caplog.messages) == 1 and os.strerror(code) in caplog.text and "NUMBA_CACHE_DIR" in caplog.text
    assert not [path for path in Path("home").rglob("*") if path.is_file()]


def start(script, **environment):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path("home").absolute())} | environment
    return subprocess.Popen([sys.executable, "-c", script], env=environment, stdout=subprocess.PIPE, text=True)


def test_two_kinds_of_processor_race_for_one_home(write):
    write("tiny.py", SOURCE)
    script = "from tiny import scaled; print(scaled(2), len(scaled.stats.cache_hits))"
    kinds = ({}, {"NUMBA_CPU_NAME": "generic"})
    assert [run.communicate()[0].split()[0] for run in [start(script, **kind) for kind in (*kinds, {})]] == ["6"] * 3
    one, other = Path("home").rglob("*.kernel")
    assert start(script, **kinds[1]).communicate()[0] == "6 1\n"
    # Even under the other's name, one processor's code is not taken for the other's.
    contents = one.read_bytes(), other.read_bytes()
    other.write_bytes(contents[0]), one.write_bytes(contents[1])
    assert start(script).communicate()[0] == "6 0\n"


def test_a_kernel_follows_what_it_imports_however_indirectly(tmp_path, monkeypatch, write):
    package = tmp_path / "copy"
    shutil.copytree(Path(gce.__file__).parent / "machine", package / "machine")
    monkeypatch.setattr(kernel_cache, "_PACKAGE", package)
    write("copy/near.py", "from gce.machine import (\n    lanes,\n)\nimport gce.far\n")
    files = [write("copy/far.py", ""), package / "machine" / "lanes.py", write("copy/unrelated.py", "")]
    user = write("user.py", "from gce.near import something\n")

    def digest():
        kernel_cache._read.cache_clear()
        return kernel_cache._digest.__wrapped__(user)

    changed = []
    for file in files:
        before = digest()
        file.write_text(file.read_text(encoding="utf-8") + "X = 1\n", encoding="utf-8")
        changed.append(digest() != before)
    assert changed == [True, True, False]


def test_a_shared_loop_follows_its_body(load):
    from gce.machine.teamwork import team_for

    source = "from gce.machine.teamwork import shared_loop\n@shared_loop(8)\ndef count(first, end, thread):\n"
    source += "    return {} * (end - first)\n"
    loops = [(load(source.format(factor), folder).count, factor) for factor, folder in ((1, "a"), (2, "a"), (2, "b"))]
    assert [loop(team_for(1), 10) for loop, _ in loops] == [10, 20, 20]
    assert [len(loop.stats.cache_hits) for loop, _ in loops] == [0, 0, 1]


def test_kernels_that_allocate_hash_and_draw_load_in_a_fresh_process(write):
    """Loading skips most of Numba's start-up, and a symbol that this left undefined would abort the process."""
    source = "import numpy as np\nfrom gce.machine.compiled import kernel\n"
    source += "@kernel\ndef mixed(n):\n    return np.ones(n) @ np.exp(np.zeros(n)) + np.random.randint(1)\n"
    write("tiny.py", source + "@kernel\ndef hashed(text):\n    return hash(text)\n")
    script = "from tiny import *; print(mixed(3), hashed('a') == hash('a'), len(mixed.stats.cache_hits))"
    assert [start(script).communicate()[0] for _ in range(2)] == ["3.0 True 0\n", "3.0 True 1\n"]


def test_a_kernel_that_another_has_linked_in_can_still_be_called(load):
    """As a callee it is compiled once for all constants, and without an entry from Python."""
    tiny = load(SOURCE + "@leaf\ndef both(x):\n    return scaled(1) + scaled(2) + scaled(x)\n")
    assert outcome(tiny.both, 5) == (24, "compiled") and len(tiny.scaled._callee.signatures) == 1
    assert outcome(tiny.scaled) == (6, "compiled") and gc.isenabled()


SLOW_TO_COMPILE = """
import time
import numba.extending
from gce.machine.compiled import leaf
from gce.machine.kernel_cache import taking_turns

def slow(): ...

@numba.extending.overload(slow)
def _compiling():
    print("compiling", flush=True)
    time.sleep(1.5)
    return lambda: 7

@leaf
def seven():
    return slow()

with taking_turns(True):
    print(seven())
"""


@pytest.mark.skipif(sys.platform == "win32", reason="no file locks")
def test_processes_that_take_turns_compile_once_between_them(write):
    command, environment = [sys.executable, write("slow.py", SLOW_TO_COMPILE)], os.environ | {"NUMBA_CACHE_DIR": "kept"}
    processes = [subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    outputs = [process.communicate()[0] for process in processes]
    assert sum("compiling" in output for output in outputs) == 1 and all(output.endswith("7\n") for output in outputs)
