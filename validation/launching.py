"""Starting real MPI ranks on this host. As a script, it runs a file of simulations on the ranks that it is given."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import gce


def mpiexec(ranks: int) -> list[str]:
    """The start of a command. The launcher that pip puts beside Python comes first, since mpi4py loads its library."""
    launcher = shutil.which("mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]))
    if not launcher:
        raise FileNotFoundError("there is no mpiexec; `pip install mpich` brings one")
    return [launcher, "-n", str(ranks)]


def simulate_on(ranks: int, *runs: dict[str, Any]) -> None:
    """Each is the arguments of `gce.simulate`. They share one launch, which is slower than a small run."""
    if ranks == 1:
        for run in runs:
            gce.simulate(plot=False, **run)
        return
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "runs.json")).write_text(json.dumps(runs, default=str))
        subprocess.run([*mpiexec(ranks), sys.executable, "-P", __file__, path], check=True, stdin=subprocess.DEVNULL)


if __name__ == "__main__":
    from mpi4py import MPI

    for arguments in json.loads(Path(sys.argv[1]).read_text()):
        gce.simulate(plot=False, comm=MPI.COMM_WORLD, **arguments)
