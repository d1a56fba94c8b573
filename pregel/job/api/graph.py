"""A graph that is loaded once and serves many runs."""

import os
import stat
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pregel.errors import InputError
from pregel.graph.edge_list import EdgeList
from pregel.graph.ids.partitioners import Partitioner
from pregel.graph.partition import GraphPartition
from pregel.io.read import input_files
from pregel.io.spec import InputSpec
from pregel.job.api.ranks import Ranks
from pregel.job.config.validation import validate
from pregel.job.report.wording import counted
from pregel.job.runner import Runner
from pregel.program.edge_data import DataField

_MEMORY_KEYS = ("directed", "duplicates", "source", "target", "weight", "bipartite", "missing", "bad_lines")


class Graph:
    """What `pregel.load` returns, for `pregel.run`. Runs leave it as it was. Use it from one thread at a time.

    >>> graph = pregel.load([("a", "b"), ("b", "c")], directed=False)
    >>> graph.num_vertices, graph.directed, graph.ranks
    (3, False, 1)
    """

    def __init__(
        self,
        source: Any,
        ranks: Ranks,
        keys: Mapping[str, Any],
        partitioner: Partitioner,
        weighted: bool | None,
        parts: bool | None,
        data_fields: tuple[DataField, ...] = (),
    ) -> None:
        self._ranks = ranks
        self._partitioner = partitioner
        self._weighted = weighted
        self._parts = parts
        self._partitions: dict[int, GraphPartition] = {}  # by rank, as loaded
        # Reading weights can skip more bad lines, so a copy that is read later serves only programs that need weights.
        self._weighted_partitions = self._partitions if weighted else {}
        self._data_partitions: dict[int, tuple[Any, GraphPartition]] = {}  # the latest, and what it was read for
        self._stamps: dict[int, list[Any]] = {}
        self._memory = None
        self._repeats = 0  # a multigraph's edges that are merged though the caller has not said so
        self._is_file = isinstance(source, str | os.PathLike)
        if self._is_file:
            self._spec = validate(InputSpec, {**keys, "path": os.path.expanduser(source)})
            return
        from pregel.job.inputs.given_vertices import vertex_ids
        from pregel.job.inputs.graph_objects import count_repeats
        from pregel.job.inputs.in_memory import MemoryGraph

        given = {name: value for name, value in keys.items() if name != "vertices"}
        self._spec = validate(InputSpec, {**given, "path": "memory"})
        for name in given.keys() - _MEMORY_KEYS:
            raise InputError(f"{name} says how to read a file, but this graph is in memory. Leave it out.")
        self._repeats = 0 if "duplicates" in keys else count_repeats(source)
        self._memory = MemoryGraph(source, self._spec, vertex_ids(keys.get("vertices")), weighted, data_fields)

    @property
    def num_vertices(self) -> int:
        """The number of vertices on all ranks."""
        return self._any_partition().total_vertices

    @property
    def directed(self) -> bool:
        """Whether the graph was loaded as directed."""
        return self._any_partition().directed

    @property
    def ranks(self) -> int:
        """The number of ranks, real or simulated, that the graph lives on."""
        return self._ranks.size

    def __repr__(self) -> str:
        size = counted(self.num_vertices, "vertex", "vertices")
        return f"<Graph: {size}, {'directed' if self.directed else 'undirected'}, on {counted(self.ranks, 'rank')}>"

    def _any_partition(self) -> GraphPartition:
        return next(iter(self._partitions.values()))

    def _files(self) -> list[Path]:
        return input_files(self._spec) if self._is_file else []

    def _partition(
        self, runner: Runner, needs_weights: bool, data_fields: tuple[DataField, ...] = ()
    ) -> GraphPartition:
        """Collective: this rank's partition. The source is read once, and again for weights or for edge data."""
        comm, is_loaded = runner.comm, runner.comm.rank in self._partitions
        if needs_weights and self._weighted is False:
            raise InputError(
                "this program needs weights, but the graph was loaded with weighted=False. Load it again without."
            )
        if data_fields:
            return self._partition_with_data(runner, needs_weights, data_fields)
        partitions = self._weighted_partitions if needs_weights else self._partitions
        if comm.rank in partitions:
            if partitions is not self._partitions:
                runner.warnings += partitions[comm.rank].warnings  # `load` did not see these warnings
            return partitions[comm.rank]
        stamps = [_stamp(path) for path in self._files()]
        if is_loaded and (None in stamps or stamps != self._stamps[comm.rank]):
            raise InputError(
                f"this program needs weights, but {self._spec.path} has changed or gone since the graph was loaded. "
                "Load it again, with weighted=True."
            )
        partition = self._read(runner, needs_weights, ())
        if self._repeats and not is_loaded:
            runner.warnings.append(
                f"The multigraph has {counted(self._repeats, 'repeated edge')}, and edges with the same ends were "
                "merged. Pass duplicates='keep' to keep them, or duplicates='merge' if that is right."
            )
        # This is a barrier too: simulated ranks all use this object, so all must read it before any writes.
        has_other_columns = comm.any((memory := self._memory) and memory.has_other_columns)
        partitions[comm.rank], self._stamps[comm.rank] = partition, stamps
        if memory and (needs_weights or self._weighted is False) and not has_other_columns:
            self._memory, self._weight_name = None, memory.weight_name
        return partition

    def _partition_with_data(self, runner: Runner, weighted: bool, fields: tuple[DataField, ...]) -> GraphPartition:
        comm, wanted = runner.comm, (weighted, *map(str, fields))
        held, partition = self._data_partitions.pop(comm.rank, (None, None))
        if comm.any(held != wanted) or partition is None:
            del partition
            stamps = [_stamp(path) for path in self._files()]
            if comm.rank in self._stamps and (None in stamps or stamps != self._stamps[comm.rank]):
                raise InputError(
                    f"this program needs columns of {self._spec.path}, which has changed or gone since the graph was "
                    "loaded. Load it again, or pass its path to pregel.run."
                )
            partition = self._read(runner, weighted, fields)
        else:
            runner.warnings += partition.warnings
        self._data_partitions[comm.rank] = wanted, partition
        return partition

    def _read(self, runner: Runner, weighted: bool, fields: tuple[DataField, ...]) -> GraphPartition:
        if self._is_file:
            return runner.load_file(self._spec, weighted, self._partitioner, fields)

        def read() -> EdgeList:
            from pregel.job.inputs.in_memory import with_weights_as_data

            if self._memory is None:
                loaded = (self._weighted_partitions or self._partitions)[runner.comm.rank]
                return with_weights_as_data(loaded, self._weight_name, fields)
            return self._memory.read(runner.comm, weighted, self._ranks.simulated is not None, self._parts, fields)

        return runner.load(read, self._partitioner, self._spec)


def _stamp(path: Path) -> Any:
    """A value that changes when the file does, or None if the file is missing or, like a pipe, cannot be reread."""
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_ino, status.st_size, status.st_mtime_ns) if stat.S_ISREG(status.st_mode) else None
