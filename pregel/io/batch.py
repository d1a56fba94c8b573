"""Batches, the bounded pieces of a graph that readers yield, and ways to spread them over the ranks."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pregel.comm import Communicator
from pregel.graph.edge_data import DataColumn, EdgeData, select_data

# An int64 array if every id in it is a plainly written integer, else an Arrow large_string array.
Ids = Any


def no_ids() -> np.ndarray:
    return np.empty(0, np.int64)


def concatenated_ids(parts: list[Ids]) -> Ids:
    parts = [part for part in parts if len(part)]
    if all(isinstance(part, np.ndarray) for part in parts):
        return np.concatenate([no_ids(), *parts])
    import pyarrow as pa

    from pregel.graph.ids import strings

    return pa.concat_arrays([strings.as_text(part) for part in parts])


@dataclass
class Batch:
    """Edges and declared vertices. Each of the three id arrays is integer or text by itself."""

    sources: Ids = field(default_factory=no_ids)
    targets: Ids = field(default_factory=no_ids)
    weights: np.ndarray | None = None  # float64. None: every weight is 1
    vertices: Ids = field(default_factory=no_ids)
    undirected: np.ndarray | None = None  # where the format gives each edge its own direction
    data: EdgeData = field(default_factory=dict)  # see edge_data.py

    def selected(self, edges: np.ndarray | slice) -> "Batch":
        """The chosen edges. Only for integer ids."""
        weights = None if self.weights is None else self.weights[edges]
        return Batch(self.sources[edges], self.targets[edges], weights, data=select_data(self.data, edges))

    @property
    def has_text(self) -> bool:
        return any(len(ids) and not isinstance(ids, np.ndarray) for ids in (self.sources, self.targets, self.vertices))


class RowGroups(NamedTuple):
    """An open Parquet or Arrow file."""

    schema: Any
    names: list[str]  # read while opening, because decoding them fails in a damaged file
    length: int  # how many groups
    read: Callable[[int, list[str]], Iterable[Any]]  # the record batches of one group, with the given columns
    rows_before: Callable[[int], int]


def in_lockstep(comm: Communicator, batches: Iterator[Batch]) -> Iterator[Batch]:
    """Collective: this rank's own batches, then empty ones until every rank has run out."""
    while comm.any((batch := next(batches, None)) is not None):
        yield batch or Batch()


def scatter(comm: Communicator, batches: Iterator[Batch]) -> Iterator[Batch]:
    """Collective: send rank 0's batches to the ranks in turn. The other ranks' `batches` are not read."""
    receiver = 0
    while True:
        batch = next(batches, None) if comm.rank == 0 else None
        outgoing: list[Any] = [batch is not None] * comm.size
        if batch is not None and receiver != 0:
            outgoing[receiver] = _pack_batch(batch)
            batch = None
        received = comm.exchange_objects(outgoing, "a batch of edges")[0]
        if received is False:
            return
        yield (batch or Batch()) if received is True else _unpack_batch(received)
        receiver = (receiver + 1) % comm.size


def _pack_batch(batch: Batch) -> list[Any]:
    arrays = {name: _pack(array) for name, array in vars(batch).items() if name != "data"}
    return [arrays, {name: [_pack(column.values), _pack(column.missing)] for name, column in batch.data.items()}]


def _unpack_batch(packed: list[Any]) -> Batch:
    arrays, data = packed
    columns = {name: DataColumn(*map(_unpack, parts)) for name, parts in data.items()}
    return Batch(**{name: _unpack(array) for name, array in arrays.items()}, data=columns)


def _pack(array: Any) -> Sequence[Any] | None:
    if array is None:
        return None
    if isinstance(array, np.ndarray):
        return array.dtype.str, array.tobytes()
    from pregel.graph.ids import strings

    return "text", *(part.tobytes() for part in strings.to_bytes(array))


def _unpack(packed: Sequence[Any] | None) -> Any:
    if packed is None:
        return None
    if packed[0] != "text":
        return np.frombuffer(packed[1], packed[0]).copy()
    from pregel.graph.ids import strings

    return strings.from_bytes(np.frombuffer(packed[1], np.int64), np.frombuffer(packed[2], np.uint8))
