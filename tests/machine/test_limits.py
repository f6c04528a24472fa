import os

import pytest

from gce.machine import limits, threads
from gce.studies.workers import worker_count

GIB = 2**30
VERSION_2 = "30 23 0:26 {root} {mount} rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
VERSION_1 = """\
33 32 0:30 {root} {mount}/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct
35 32 0:32 {root} {mount}/cpuset rw - cgroup cgroup rw,cpuset
36 32 0:33 {root} {mount}/memory rw - cgroup cgroup rw,memory
"""


@pytest.fixture(autouse=True)
def machine(tmp_path, monkeypatch):
    """64 cores, of which this process may run on 48, and 256 GiB."""
    for name in [name for name in os.environ if name.startswith("SLURM_") or name.endswith("_NUM_THREADS")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(limits, "_PROCESS", tmp_path / "proc")
    monkeypatch.setattr(threads, "_limit", None)
    monkeypatch.setattr(threads, "_cores", threads._cores.__wrapped__)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(48)), raising=False)
    monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": 4096, "SC_PHYS_PAGES": 2**26}.get, raising=False)


def allowed():
    return threads.thread_count(), limits.memory_limit() / GIB


@pytest.mark.parametrize(
    "mounts, root, groups, files, expected",
    [
        ("", "/", "", {}, (48, 256)),
        ("nonsense", "/", "nonsense", {}, (48, 256)),
        (VERSION_2, "/", "0::/\n", {"cpu.max": "max 100000\n", "memory.max": "max\n"}, (48, 256)),
        (VERSION_2, "/", "0::/\n", {"cpu.max": "50000 100000\n", "memory.max": f"{GIB}\n"}, (1, 1)),
        (
            VERSION_2, "/", "0::/job/step/task\n",
            {"job/memory.max": 8 * GIB, "job/step/memory.max": 16 * GIB, "job/step/task/memory.max": "max",
             "job/step/cpu.max": "250000 100000", "job/step/task/cpu.max": "", "other/memory.max": GIB},
            (3, 8),
        ),
        (
            VERSION_1, "/", "5:cpuset:/\n4:memory:/slurm/job/step\n2:cpu,cpuacct:/batch\n0::/\n",
            {"memory/slurm/job/memory.limit_in_bytes": 4 * GIB, "memory/memory.limit_in_bytes": 2**63 - 4096,
             "cpu,cpuacct/batch/cpu.cfs_quota_us": "600000\n", "cpu,cpuacct/batch/cpu.cfs_period_us": "100000\n",
             "cpu,cpuacct/cpu.cfs_quota_us": -1, "cpu,cpuacct/cpu.cfs_period_us": 100000},
            (6, 4),
        ),
        (VERSION_1, "/docker/a", "4:memory:/docker/a/b\n", {"memory/b/memory.limit_in_bytes": 2 * GIB}, (48, 2)),
    ],
)  # fmt: skip
def test_cgroups(write, tmp_path, mounts, root, groups, files, expected):
    write("proc/mountinfo", mounts.format(root=root, mount=str(tmp_path / "c groups").replace(" ", "\\040")))
    write("proc/cgroup", groups)
    for name, content in files.items():
        write(f"c groups/{name}", str(content))
    assert allowed() == expected


@pytest.mark.parametrize(
    "variables, expected, workers",
    [
        ({"CPUS_PER_TASK": "4", "CPUS_ON_NODE": "8", "MEM_PER_NODE": "16384"}, (4, 16), 4),
        ({"CPUS_ON_NODE": "8", "MEM_PER_CPU": "512"}, (8, 4), 8),
        ({"CPUS_PER_TASK": "32", "MEM_PER_CPU": "32"}, (32, 1), 2),
        ({"CPUS_PER_TASK": "", "CPUS_ON_NODE": "128", "MEM_PER_NODE": "0"}, (48, 256), 48),
    ],
)
def test_slurm(monkeypatch, variables, expected, workers):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert (allowed(), worker_count(None, None), worker_count(100, None)) == (expected, workers, 100)


@pytest.mark.parametrize(("text", "expected"), [("3", 3), ("3,2", 3), ("100", 8), ("", 8), ("many", 8)])
def test_omp_num_threads_limits_threads_but_not_workers_or_a_flag(monkeypatch, text, expected):
    monkeypatch.setattr(threads, "_cores", lambda: 8)
    monkeypatch.setattr(threads, "_limit", None)
    monkeypatch.setenv("OMP_NUM_THREADS", text)
    assert (threads.thread_count(), threads.core_count()) == (expected, 8)
    threads.set_threads(5)
    assert threads.thread_count() == 5
