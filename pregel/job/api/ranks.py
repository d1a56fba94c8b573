"""The ranks that a Python caller's graph lives on."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from pregel.comm import Communicator, launcher, simulate, single
from pregel.comm.mpi import wrap
from pregel.errors import InputError
from pregel.job.config.schema import MOST_THREADS
from pregel.stack import with_stack_room

Outcome = TypeVar("Outcome")


class Ranks:
    """This process as the only rank, as one rank of an mpi4py communicator, or as all of several simulated ranks."""

    def __init__(self, simulated: int | None, mpi_comm: Any) -> None:
        if simulated is not None and mpi_comm is not None:
            raise InputError("simulate makes ranks in this process and comm names real ones. Use one or the other.")
        if simulated is not None and (isinstance(simulated, bool) or simulated not in range(1, MOST_THREADS + 1)):
            raise InputError(f"simulate must be a whole number from 1 to {MOST_THREADS}, not {simulated!r}.")
        if mpi_comm is not None and not hasattr(mpi_comm, "Alltoallv"):
            raise InputError(f"comm must be an mpi4py communicator, such as MPI.COMM_WORLD, not {mpi_comm!r}.")
        if mpi_comm is not None:
            launcher.confirm_world()
        elif simulated is None and (started := launcher.launch()) and started.size > 1 and started.rank == 0:
            warnings.warn(
                f"each of the {started.size} processes is working alone. Pass comm=MPI.COMM_WORLD to share the work "
                "between them, or comm=MPI.COMM_SELF if that is what you meant.",
                stacklevel=3,
            )
        self.simulated = None if simulated is None else int(simulated)
        self.mpi_comm = mpi_comm
        self._comms = {} if simulated else {0: single() if mpi_comm is None else wrap(mpi_comm)}
        self.size = self.simulated or self._comms[0].size

    def each(self, work: Callable[[Communicator], Outcome]) -> list[Outcome]:
        """What `work` returns on each of this process's ranks. A rank has the same communicator in every call."""
        if self.simulated is None:
            with self._comms[0].together():
                return [with_stack_room(work, self._comms[0])]

        def on_own_communicator(fresh: Communicator) -> Outcome:
            # A loaded graph keeps its first communicator, so connect that one to each new simulation.
            comm = self._comms.setdefault(fresh.rank, fresh)
            comm.transport = fresh.transport
            return work(comm)

        return simulate(self.simulated, on_own_communicator)
