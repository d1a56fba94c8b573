"""Reading a graph that is in memory into each rank's part of the edges, by the same rules as a Parquet file."""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pyarrow as pa

from pregel.comm import Communicator, single
from pregel.errors import InputError
from pregel.graph.digest import hash_values
from pregel.graph.edge_list import EdgeBlock, EdgeList
from pregel.graph.ids import strings
from pregel.graph.ids.names import number_names
from pregel.graph.partition import GraphPartition
from pregel.io import limits, log
from pregel.io.batch import Batch
from pregel.io.context import ReadContext
from pregel.io.edge_data import complete, find_columns, headerless_names, of_weights
from pregel.io.files.head import Head
from pregel.io.formats import columnar
from pregel.io.read import reversed_edges, selected_edges
from pregel.io.spec import InputSpec
from pregel.io.table.ids import gap_warnings
from pregel.io.table.names import is_index
from pregel.io.text.typed_cells import as_cells
from pregel.job.inputs.frames import choose_columns, edge_table
from pregel.job.inputs.sources import as_arrow
from pregel.job.report.wording import counted
from pregel.program.edge_data import DataField

_MIX = np.uint64(0x9E3779B97F4A7C15)


@dataclass
class MemoryContext(ReadContext):
    """A reader's context that has no file behind it. Its spec's path is what messages call the data."""

    def place(self, line: int = 0) -> str:
        return f"{self.spec.path}, row {line}" if line else self.spec.path

    def setting(self, **keys: Any) -> str:
        return f"pass {', '.join(f'{key}={value!r}' for key, value in keys.items())} to pregel.load"


def memory_context(spec: InputSpec, weighted: bool = False) -> ReadContext:
    return MemoryContext(single(), spec, weighted, cast(Head, None), unit="row")


def checked_ids(ctx: ReadContext, column: pa.Array) -> pa.Array:
    """As int64, or as text if they were given as text or do not fit."""
    ids = columnar.good_ids(ctx, column, "id", np.arange(1, len(column) + 1))
    try:
        return ids.cast(pa.int64()) if pa.types.is_integer(ids.type) or len(ids) == 0 else ids
    except pa.ArrowInvalid:
        return strings.as_text(ids)


class MemoryGraph:
    """A private copy of the columns that matter, so that it can be read again for its weights.

    Its other columns are only referred to, until a program's EdgeData asks for one.
    """

    def __init__(
        self,
        source: Any,
        spec: InputSpec,
        vertices: Any,
        weighted: bool | None,
        data_fields: tuple[DataField, ...] = (),
    ) -> None:
        """`data_fields` are those known to be wanted, whose columns are unlikely to be the ends."""
        given = edge_table(source, spec)
        self._spec = replace(spec, path=given.title, source=None, target=None, weight=None)
        self._directed = given.directed if spec.directed is None else spec.directed
        ctx, width = memory_context(replace(spec, path=given.title)), len(given.values)
        chosen = choose_columns(replace(ctx, data_fields=data_fields), given)
        self._warnings = given.warnings + ctx.log.warnings()
        self._columns = chosen._replace(weight=None) if weighted is False else chosen
        self._names = given.names or ["source", "target", "weight", *map(str, range(4, width + 1))]
        self._unused = [
            name for at, name in enumerate(given.names or []) if at not in chosen.used and not is_index(name)
        ]
        self._cells = {at: as_arrow(given.values[at]) for at in self._columns.used}
        named = [] if given.attributes else given.names or headerless_names(chosen.weight)
        self._offered = named or list(given.attributes)
        self.weight_name = [name for at, name in enumerate(named) if at == self._columns.weight]
        self._attributes = given.attributes
        self._other_cells = {at: given.values[at] for at, name in enumerate(named) if name and at not in self._cells}
        if len(set(map(len, self._cells.values()))) > 1:
            raise ctx.error("its columns differ in length. To give edges as rows, pass a list of tuples.")
        listing = memory_context(replace(self._spec, path="the vertices"))
        self._vertices = [checked_ids(listing, as_arrow(ids)) for ids in (given.vertices, vertices) if ids is not None]

    @property
    def has_other_columns(self) -> bool:
        return bool(self._other_cells or self._attributes)

    def read(
        self,
        comm: Communicator,
        weighted: bool,
        is_shared: bool,
        parts: bool | None,
        data_fields: tuple[DataField, ...] = (),
    ) -> EdgeList:
        """Collective. `is_shared` says that the ranks are threads with this one object between them.

        Otherwise the graph is the union of what the ranks hold, but unless `parts` is true, edges that are the same
        on every rank are taken to be the whole graph, given once.
        """
        turn, turns = (comm.rank, comm.size) if is_shared else (0, 1)
        ctx = memory_context(self._spec, weighted)
        ctx.log.list_columns(filter(None, self._offered))
        data = self._data_cells(replace(ctx, data_fields=data_fields))
        start, end = (len(self._cells[self._columns.sources[0]]) * edge // turns for edge in (turn, turn + 1))
        batches = [
            self._edges(ctx, data, first, min(first + limits.BATCH_ROWS, end))
            for first in range(start, end, limits.BATCH_ROWS)
        ]
        batches += [Batch(vertices=_unwrapped(ids[turn::turns])) for ids in self._vertices]
        for batch in batches:
            complete(batch, data_fields, ctx.place(), ctx.log.columns)
        self._check_same_ends(comm, end > start)
        directed = self._direction(comm, batches)

        # A file's "7" is a number, but a Python caller who gives "7" expects "7" back.
        ends = [self._cells[at] for at in self._columns.ends] if end > start else []
        is_text = any(map(_holds_text, ends)) or any(not isinstance(ids, np.ndarray) for ids in _id_arrays(batches))
        names = _number(comm, batches) if comm.any(is_text) else None
        blocks = [EdgeBlock(batch.sources, batch.targets, batch.weights, batch.data) for batch in batches]
        if directed and self._directed is None:
            marked = [(block, batch.undirected) for block, batch in zip(blocks, batches, strict=True)]
            blocks += [reversed_edges(selected_edges(block, mask)) for block, mask in marked if mask is not None]
        if not is_shared and not parts:
            keeps = own_if_repeated(comm, [_hash_edges(block, directed) for block in blocks], insist=parts is False)
            blocks = [selected_edges(block, keep) for block, keep in zip(blocks, keeps, strict=True)]

        facts = {"format": "memory", "directed": directed, "ids": "integer" if names is None else "text"}
        meaning = f"{'directed' if directed else 'undirected'}, {facts['ids']} ids"
        description = facts | {"text": f"Read {comm.broadcast(self._spec.path)}: {meaning}."}
        vertices = np.concatenate([np.empty(0, np.int64), *(batch.vertices for batch in batches)])
        blocks = [block for block in blocks if len(block.sources)]
        warnings, columns = self._all_warnings(comm, ctx), ctx.log.merged(comm).columns
        return EdgeList(blocks, directed, vertices, names, description, warnings, data_fields, columns)

    def _data_cells(self, ctx: ReadContext) -> dict[DataField, pa.Array]:
        count, data = len(self._cells[self._columns.sources[0]]), {}
        cells = self._cells | self._other_cells
        for field, at in find_columns(ctx, self._offered).items() if count else ():
            data[field] = as_cells(field, self._attributes[self._offered[at]] if self._attributes else cells[at])
            if len(data[field]) != count:
                raise ctx.error(
                    f"it has {counted(count, 'edge')}, but {len(data[field]):,} values for EdgeData.{field.name}."
                )
        return data

    def _edges(self, ctx: ReadContext, data: dict[DataField, pa.Array], start: int, end: int) -> Batch:
        cells = {at: column[start:end] for at, column in self._cells.items()}
        data = {field: column[start:end] for field, column in data.items()}
        return columnar.edge_batch(ctx, self._names, self._columns, cells, data, np.arange(start + 1, end + 1))

    def _check_same_ends(self, comm: Communicator, has_rows: bool) -> None:
        """Each rank chooses on the evidence of its own rows."""
        own = [self._names, self._columns.ends, self._columns.prefixes] if has_rows else None
        choices = [choice for choice in comm.allgather(own, "the chosen columns") if choice]
        if any(choice[0] == choices[0][0] and choice != choices[0] for choice in choices):
            raise InputError(
                "the ranks' rows suggest different ends. Pass source, target and bipartite to pregel.load."
            )

    def _direction(self, comm: Communicator, batches: list[Batch]) -> bool:
        stated = set(comm.allgather(self._directed, "direction")) - {None}
        if len(stated) > 1:
            raise InputError(
                "the graph is directed on one rank and undirected on another. Pass the same `directed` on all."
            )
        edges = comm.sum(sum(len(batch.sources) for batch in batches))
        marked = comm.sum(sum(int(batch.undirected.sum()) for batch in batches if batch.undirected is not None))
        return stated.pop() if stated else marked == 0 or marked < edges

    def _all_warnings(self, comm: Communicator, ctx: ReadContext) -> list[str]:
        own = list(self._warnings)
        if ctx.weighted and self._unused and self._columns.weight is None:
            own += [
                "There is no column named weight, so every weight is 1. "
                f"To use another, pass weight={self._unused[0]!r} to pregel.load."
            ]
        warnings = list(dict.fromkeys(text for texts in comm.allgather(own, "warnings") for text in texts))
        found = ctx.log.merged(comm)
        warnings += gap_warnings(found, ctx.setting)
        if skipped := found.first(log.SKIPPED):
            warnings += [
                f"Skipped {counted(skipped.times, 'bad row')}. The first is {skipped.place}: {skipped.example}."
            ]
        return warnings


def with_weights_as_data(partition: GraphPartition, weight_name: list[str], fields: tuple[DataField, ...]) -> EdgeList:
    """The edges of a graph whose source had no column but its ends and weights, and so was not kept.

    `weight_name` holds the name of the weights' column, if it had one.
    """
    edge_list, ctx = partition.edge_list(), replace(memory_context(InputSpec("the graph")), data_fields=fields)
    found = find_columns(ctx, weight_name)
    for block in edge_list.blocks:
        block.data = {} if block.weights is None else of_weights(ctx, found, block.weights)
    return replace(edge_list, data_fields=fields)


def own_if_repeated(comm: Communicator, hashes: list[np.ndarray], insist: bool = False) -> list[Any]:
    """Collective: which rows to keep. If all ranks have the same rows, in any order, each keeps a part."""
    signature = [sum(map(len, hashes)), sum(int(part.sum(dtype=np.uint64)) for part in hashes) % 2**64]
    if comm.size > 1 and all(other == signature for other in comm.allgather(signature, "compare the ranks' rows")):
        return [(part >> np.uint64(32)) % np.uint64(comm.size) == comm.rank for part in hashes]
    if insist and comm.size > 1:
        raise InputError("parts=False says that every rank holds the same edges, but they differ. Leave parts out.")
    return [slice(None)] * len(hashes)


def hash_rows(*columns: np.ndarray) -> np.ndarray:
    """A 64-bit hash of each row. The columns hold 8-byte values."""
    mixed = np.ones(len(columns[0]), np.uint64)
    for column in columns:
        mixed ^= column.view(np.uint64)
        for _ in range(2):
            mixed *= _MIX
            mixed ^= mixed >> np.uint64(29)
    return mixed


def _hash_edges(block: EdgeBlock, directed: bool) -> np.ndarray:
    ends = (block.sources, block.targets)
    return hash_rows(
        *(ends if directed else (np.minimum(*ends), np.maximum(*ends))),
        *([] if block.weights is None else [block.weights]),
        *(hash_values(column.coded(), np.zeros(len(column), np.uint64)) for column in block.data.values()),
    )


def _holds_text(column: pa.Array) -> bool:
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    return not (pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_null(kind))


def _unwrapped(ids: pa.Array) -> Any:
    return strings.to_numbers(ids, np.int64) if pa.types.is_integer(ids.type) else ids


def _id_arrays(batches: list[Batch]) -> list[Any]:
    return [ids for batch in batches for ids in (batch.sources, batch.targets, batch.vertices)]


def _number(comm: Communicator, batches: list[Batch]) -> Any:
    """Collective: replace the ids in `batches` by the ordinals of their text, and return the table of names."""
    texts = [strings.as_text(ids) for ids in _id_arrays(batches)]
    names, ordinals = number_names(comm, pa.concat_arrays([strings.from_list([]), *texts]))
    pieces = iter(np.split(ordinals, np.cumsum([len(text) for text in texts], dtype=np.int64)))
    for batch in batches:
        batch.sources, batch.targets, batch.vertices = next(pieces), next(pieces), next(pieces)
    return names
