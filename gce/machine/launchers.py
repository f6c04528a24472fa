"""Whether mpiexec or srun started this process as one of several, and joining the others."""

import os
import warnings
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from gce.errors import GceWarning, InputError

if TYPE_CHECKING:
    from gce.machine.ranks import Ranks

# A process's number and their count: from Open MPI, from MPICH and its kin, and from srun with PMIx.
_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"), ("PMI_RANK", "PMI_SIZE"), ("PMIX_RANK", "SLURM_STEP_NUM_TASKS"),
)  # fmt: skip
_ONLY_MPIEXEC = ("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS")
_ADVICE = "install gce's mpi extra, or give --no-mpi for independent runs"


def launched_as() -> tuple[int, int]:
    """This process's number, and how many were started."""
    for names in _VARIABLES:
        number, count = (os.environ.get(name, "") for name in names)
        if number.isdecimal() and count.isdecimal():
            return int(number), int(count)
    return 0, 1


def are_joined() -> bool:
    """Whether they are meant as one run. srun also starts programs that have nothing to do with each other."""
    return bool(find_spec("mpi4py")) or any(name in os.environ for name in _ONLY_MPIEXEC)


def launched_ranks() -> "Ranks":
    """All that were started together. MPI is loaded only if there are several."""
    count = launched_as()[1]
    if count > 1 and not find_spec("mpi4py"):
        if are_joined():
            raise InputError(f"{count} ranks were started, but mpi4py is not installed; {_ADVICE}")
        warnings.warn(f"without mpi4py, each of the {count} tasks runs alone; {_ADVICE}", GceWarning, stacklevel=2)
        count = 1
    if count == 1:
        return ranks_of(None)
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        problem = f"mpi4py finds no MPI library ({str(error).splitlines()[0]})"
        raise InputError(f"{problem}; load your cluster's, or `pip install mpich`") from None
    if MPI.COMM_WORLD.Get_size() != count:
        problem = f"{count} ranks were started, but MPI sees {MPI.COMM_WORLD.Get_size()}"
        raise InputError(f"{problem}; use the mpiexec of the MPI library that mpi4py loads")
    return ranks_of(MPI.COMM_WORLD)


def ranks_of(communicator: Any) -> "Ranks":
    from gce.machine.ranks import ALONE

    if communicator is not None and not hasattr(communicator, "Iallgather"):
        raise InputError(f"must be a communicator of mpi4py, not {communicator!r}", "comm")
    if communicator is None or communicator.Get_size() == 1:
        return ALONE
    from gce.machine.mpi import MpiRanks

    return MpiRanks(communicator)
