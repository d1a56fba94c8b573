"""The transport that runs on real MPI, through mpi4py."""

from typing import Any

import numpy as np

from pregel.comm.communicator import Communicator


class _MpiTransport:
    can_hang = True

    def __init__(self, mpi_comm: Any) -> None:
        from mpi4py import MPI

        self._comm = mpi_comm
        self._byte = MPI.BYTE
        self.rank: int = mpi_comm.Get_rank()
        self.size: int = mpi_comm.Get_size()

    def alltoall(self, send: np.ndarray, receive: np.ndarray) -> None:
        self._comm.Alltoall((send, self._byte), (receive, self._byte))

    def alltoallv(self, send: Any, send_counts: list[int], receive: Any, receive_counts: list[int]) -> None:
        # With no displacements given, mpi4py lays the segments end to end.
        self._comm.Alltoallv((send, send_counts, self._byte), (receive, receive_counts, self._byte))


def wrap(mpi_comm: Any) -> Communicator:
    """A communicator over an mpi4py one."""
    return Communicator(_MpiTransport(mpi_comm))
