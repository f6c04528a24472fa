"""Timing calls and whole processes."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple


class Process(NamedTuple):
    seconds: float
    gigabytes: float  # peak resident memory
    stderr: str


def cpu_seconds(call: Callable[[], Any], repeats: int = 1) -> float:
    """The least CPU time of all threads. With repeats, the first call is the warm-up."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        call()
        times.append(time.process_time() - began)
    return min(times)


def wall_seconds(call: Callable[[], Any]) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def as_toml(sections: dict[str, dict[str, Any]]) -> str:
    return "".join(
        f"{section}.{name} = {json.dumps(value, default=str)}\n"
        for section, settings in sections.items()
        for name, value in settings.items()
    )


def whole_process(
    arguments: str, repeats: int = 1, config: str = "", launcher: Sequence[str] = (), **environment: str
) -> Process:
    """The quickest run of `gce ARGUMENTS` in a scratch folder that holds `config` as config.toml.

    Under a `launcher` such as mpiexec, the memory is that of the largest process.
    """
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / "config.toml").write_text(config)
            began = time.perf_counter()
            command = [sys.executable, "-c", _LAUNCHER, *launcher, sys.executable, "-m", "gce", *arguments.split()]
            done = subprocess.run(
                command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, check=False
            )
            if done.returncode:
                raise RuntimeError(f"gce {arguments} failed: {done.stderr}")
            runs.append(Process(time.perf_counter() - began, int(done.stdout) * 1024 / 1e9, done.stderr))
    return min(runs)


def with_memory_of_children(call: Callable[[], Process]) -> tuple[Process, float]:
    """The call's result, and the sum of the peak resident GB of every process that it starts, sampled each 0.2 s."""
    import psutil

    peaks: dict[int, int] = {}
    with ThreadPoolExecutor(1) as executor:
        running = executor.submit(call)
        while not wait([running], timeout=0.2).done:
            for child in psutil.Process().children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    peaks[child.pid] = max(peaks.get(child.pid, 0), child.memory_info().rss)
    return running.result(), sum(peaks.values()) / 1e9


# A child's peak memory starts from its parent's, so a small process stands between.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
