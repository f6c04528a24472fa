"""What the machine, a container or a batch system lets this process use."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def core_limit() -> int:
    """The cores that this process may run on, or fewer under a cgroup's quota or a SLURM allocation."""
    limits: list[float] = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    limits += [_slurm("CPUS_PER_TASK"), _slurm("CPUS_ON_NODE")]
    for folder in _cgroups("cpu"):
        limits += [_number(_quota, folder, "cpu.max"), _number(_quota, folder, "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return math.ceil(min(limits))


def memory_limit() -> float:
    """Bytes of physical memory, or fewer under a cgroup's limit or a SLURM allocation."""
    per_node, per_core = (_slurm(f"MEM_PER_{unit}") * 2**20 for unit in ("NODE", "CPU"))
    cores = _slurm("CPUS_ON_NODE")  # a job's tasks on one node share their memory
    limits = [per_node, per_core * (cores if math.isfinite(cores) else _slurm("CPUS_PER_TASK"))]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for folder in _cgroups("memory"):
        limits += [_number(int, folder, name) for name in ("memory.max", "memory.limit_in_bytes")]
    return min(limits)


def _slurm(name: str) -> float:
    """Zero, as in --mem=0, means all that there is."""
    text = os.environ.get(f"SLURM_{name}", "")
    return (int(text) if text.isdecimal() else 0) or math.inf


def _quota(text: str) -> float:
    quota, period = map(int, text.split())
    return quota / period


def _number(parse: Callable[[str], float], folder: Path, *names: str) -> float:
    """A limit from a cgroup's files, in which "max" and -1 mean none."""
    with suppress(OSError, ValueError, ZeroDivisionError):
        if (value := parse(" ".join((folder / name).read_text() for name in names))) > 0:
            return value
    return math.inf


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroups, of version 1 or 2, and of those above, whose limits hold as well."""
    with suppress(OSError, ValueError):
        groups: dict[str, PurePosixPath] = {}
        for line in (_PROCESS / "cgroup").read_text(errors="replace").splitlines():
            _, controllers, group = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), PurePosixPath(group))
        for line in (_PROCESS / "mountinfo").read_text(errors="replace").splitlines():
            mount, _, system = (part.split() for part in line.partition(" - "))
            is_version_1 = system[:1] == ["cgroup"] and controller in system[-1].split(",")
            own = groups.get(controller) if is_version_1 else groups.get("") if system[:1] == ["cgroup2"] else None
            if own is not None:
                # In a container, the mount shows only a branch of the tree.
                below = own.relative_to(mount[3]) if own.is_relative_to(mount[3]) else PurePosixPath()
                yield from (Path(mount[4].replace("\\040", " "), part) for part in (below, *below.parents))
