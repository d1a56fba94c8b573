"""Sending each edge to the owners of its two ends, a small batch at a time."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from pregel.comm import Communicator
from pregel.comm.redistribute import by_rank, send_rows
from pregel.compile.kernel import kernel
from pregel.graph.building.memory import release_freed_memory
from pregel.graph.building.numbering import Numbering, choose_numbering, renumber
from pregel.graph.building.placement import Placement
from pregel.graph.building.raw import SOURCE, TARGET, Chunk, RawGraph
from pregel.graph.edge_data import default_column, join_columns, join_data, select_data, with_defaults
from pregel.graph.edge_list import EdgeBlock, EdgeList
from pregel.program.edge_data import DataField

_BATCH_EDGES = 1 << 16  # small enough that a batch stays in the cache from one step to the next
_BYTES_PER_EDGE = 32  # two int64 ids, to two ranks


class _InputCounts(NamedTuple):
    """What a rank has read."""

    edges: int
    loops: int
    vertices: int
    weighted: bool
    extremes: list[int]  # the lowest and highest id, if there is any


def route(comm: Communicator, edge_list: EdgeList, placement: Placement) -> RawGraph:
    """Collective. Empties `edge_list.blocks`, and writes to none of their arrays.

    The edges of a block that lacks one of the `data_fields` get its default.
    """
    inputs = [_InputCounts(*counted) for counted in comm.allgather(_count_input(edge_list), "a survey of the input")]
    edges = sum(counted.edges for counted in inputs)
    weighted = any(counted.weighted for counted in inputs)
    extremes = [id for counted in inputs for id in counted.extremes] or [0]
    lowest, highest = min(extremes), max(extremes)
    numbering = choose_numbering(lowest, highest)
    id_type = np.uint32 if lowest >= 0 and highest < 2**32 else np.int64
    step = max(1, min(_BATCH_EDGES, comm.round_bytes // _BYTES_PER_EDGE))

    chunks = []
    batches = _batches(edge_list.blocks, inputs[comm.rank].edges, step, id_type, weighted, edge_list.data_fields)
    for _ in range(0, max(counted.edges for counted in inputs), step):
        chunk = _deliver(comm, placement, next(batches))
        chunk.ends = numbering.number(chunk.ends.reshape(-1)).reshape(-1, 2)
        chunks.append(chunk)
    batches.close()
    edge_list.blocks.clear()
    for start in range(0, max(counted.vertices for counted in inputs), step):
        declared = edge_list.vertices[start : start + step].astype(id_type)
        numbering.number(send_rows(comm, placement.owners(declared), declared, label="declared vertices")[0])
    release_freed_memory(edges)

    ids, id_order, counts = _assign_slots(comm, placement, numbering, chunks)
    owned = int(counts[comm.rank])
    counts[comm.rank] = 0
    if not placement.built_in:
        _confirm_delivery(comm, placement, chunks, owned, edges)
    wanted_ids, wanted_counts = comm.exchange(ids[owned:], counts, "ghosts")
    wanted = np.searchsorted(ids[:owned], wanted_ids).astype(np.uint32)
    del numbering, wanted_ids
    release_freed_memory(edges)
    raw = RawGraph(
        chunks=chunks,
        owned=owned,
        ids=ids,
        id_order=id_order,
        ghost_counts=counts,
        wanted=wanted,
        wanted_counts=wanted_counts,
        directed=edge_list.directed,
        weighted=weighted,
        input_edges=edges,
        total_loops=sum(counted.loops for counted in inputs),
        total_vertices=comm.sum(owned),
    )
    for field in edge_list.data_fields:
        parts = [default_column(field, 0), *(chunk.data.pop(field.key) for chunk in chunks)]
        raw.set_data(field, join_columns(parts).coded())
    return raw


def _count_input(edge_list: EdgeList) -> _InputCounts:
    blocks = edge_list.blocks
    columns = [edge_list.vertices, *(ends for block in blocks for ends in (block.sources, block.targets))]
    extremes = [int(id) for ids in columns if len(ids) for id in (ids.min(), ids.max())]
    return _InputCounts(
        edges=sum(len(block.sources) for block in blocks),
        loops=sum(int(np.count_nonzero(block.sources == block.targets)) for block in blocks),
        vertices=len(edge_list.vertices),
        weighted=any(block.weights is not None for block in blocks),
        extremes=[min(extremes), max(extremes)] if extremes else [],
    )


def _batches(
    blocks: list[EdgeBlock], edges: int, step: int, id_type: type, weighted: bool, fields: tuple[DataField, ...]
) -> Generator[Chunk, None, None]:
    """Copies of `step` edges at a time, then empty ones for ever. Each block is let go once it is used up."""
    blocks.reverse()
    used = 0  # of the last block
    while True:
        size = min(step, edges)
        edges -= size
        batch = Chunk(np.empty((size, 2), id_type), np.ones(size) if weighted else None)
        filled, data = 0, [with_defaults({}, fields, 0)]
        while filled < size:
            count = min(size - filled, len(blocks[-1].sources) - used)
            _copy_edges(blocks[-1], slice(used, used + count), batch, slice(filled, filled + count))
            data.append(with_defaults(select_data(blocks[-1].data, slice(used, used + count)), fields, count))
            filled += count
            used += count
            if used == len(blocks[-1].sources):
                blocks.pop()
                used = 0
        batch.data = join_data(data)
        yield batch


def _copy_edges(block: EdgeBlock, origin: slice, batch: Chunk, position: slice) -> None:
    batch.ends[position, SOURCE] = block.sources[origin]
    batch.ends[position, TARGET] = block.targets[origin]
    if batch.weights is not None and block.weights is not None:
        batch.weights[position] = block.weights[origin]


def _deliver(comm: Communicator, placement: Placement, batch: Chunk) -> Chunk:
    """Swap a batch for the edges, from every rank's batch, that have an end here."""
    if comm.size == 1:
        return batch
    counts = np.zeros(comm.size, np.int64)
    picks = np.empty(batch.ends.size + 1, np.int64)
    _address(placement.owners(batch.ends.reshape(-1)), counts, np.empty_like(counts), picks)
    picks = picks[: counts.sum()]
    ends = comm.exchange(batch.ends.take(picks, axis=0, mode="clip"), counts, "edges")[0]
    weights = None if batch.weights is None else comm.exchange(batch.weights[picks], counts, "weights")[0]
    return Chunk(ends, weights, {key: column[picks].exchanged(comm, counts) for key, column in batch.data.items()})


@kernel
def _address(owners: np.ndarray, counts: np.ndarray, cursors: np.ndarray, picks: np.ndarray) -> None:
    """List the edges for rank 0, then those for rank 1, and so on. `owners` has two entries for each edge."""
    for edge in range(len(owners) // 2):
        first, second = np.uint32(owners[2 * edge]), np.uint32(owners[2 * edge + 1])
        counts[first] += 1
        counts[second] += first != second
    total = 0
    for rank in range(len(counts)):
        cursors[rank] = total
        total += counts[rank]
    for edge in range(len(owners) // 2):
        first, second = np.uint32(owners[2 * edge]), np.uint32(owners[2 * edge + 1])
        # Where the owners are one rank, both write one place. A branch here would be unpredictable.
        one, other = cursors[first], cursors[second]
        picks[np.uint64(one)] = picks[np.uint64(other)] = edge
        cursors[first], cursors[second] = one + 1, other + 1


def _assign_slots(
    comm: Communicator, placement: Placement, numbering: Numbering, chunks: list[Chunk]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Put the chunks in provisional slots. Returns the slots' ids, the slots by id, and how many each rank owns."""
    ascending, numbers = numbering.finish()
    owners = placement.owners(ascending)
    if not placement.built_in:
        placement.confirm(ascending, owners)
    order, _ = by_rank(np.where(owners == comm.rank, 0, owners + 1), comm.size + 1)
    id_order = np.empty(len(order), np.uint32)
    id_order[order] = np.arange(len(order), dtype=np.uint32)
    slot_of_number = np.empty(numbers.max(initial=0) + 1, np.uint32)
    slot_of_number[numbers] = id_order
    for chunk in chunks:
        renumber(chunk.ends.reshape(-1), slot_of_number)
    return ascending[order], id_order, np.bincount(owners, minlength=comm.size)


def _confirm_delivery(comm: Communicator, placement: Placement, chunks: list[Chunk], owned: int, edges: int) -> None:
    """Fail if the ranks that sent edges thought of other owners than the ranks that received them."""
    arrived = np.zeros(2, np.int64)
    for chunk in chunks:
        here = chunk.ends < owned
        if not np.all(here[:, SOURCE] | here[:, TARGET]):
            raise placement.disagreement()
        arrived += np.count_nonzero(here[:, SOURCE]), np.count_nonzero(here[:, TARGET])
    if np.any(np.sum(comm.allgather(arrived, "edges delivered"), axis=0) != edges):
        raise placement.disagreement()
