"""Reading a graph as a stream of bounded batches, for callers that cannot hold a rank's whole part.

    with GraphSource(comm, spec, weighted=False) as source:
        for batch in source:  # collective; every rank gets equally many batches, some of them empty
            batch.sources, batch.targets, batch.weights, batch.vertices
        source.interpretation  # known after a whole pass

Each id array is int64 or Arrow large_string by itself. If `text_ids` turns out true, the integer ones are text too
(`pregel.graph.ids.strings.as_text` converts them). A source can be iterated again, and gives the same batches.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from pregel.comm import Communicator, single
from pregel.errors import InputError, printable
from pregel.io import log
from pregel.io.batch import Batch, in_lockstep, scatter
from pregel.io.context import ReadContext
from pregel.io.edge_data import complete, require_columns, weights_as_data
from pregel.io.files.compression import Unpacked
from pregel.io.files.head import Head, read_head
from pregel.io.files.listing import InputFile, agree_on_files, temporary_copy, vertex_file_beside
from pregel.io.formats import FORMATS, find_format, find_table_format
from pregel.io.interpretation import Interpretation, interpret
from pregel.io.log import ReadLog
from pregel.io.spec import InputSpec
from pregel.io.table.dialect import NAMES
from pregel.io.table.vertex_list import read_vertices
from pregel.io.wording import shown
from pregel.program.edge_data import DataField

OnProgress = Callable[[int, int], None]  # called with this rank's bytes done and bytes in all

_TEXT_PARTS = {"edges", "adjacency"}
_PARTS = {*_TEXT_PARTS, "sif", "giraph", "parquet", "arrow"}  # a graph in these may be spread over many files
_WITH_COLUMNS = {"edges", "parquet", "arrow", "graphml", "gexf", "gml", "sif"}  # the others have at most weights
_MOST_HEADS_TRIED = 200
_CHOOSE = "Name one file, or choose among them with a glob such as 'folder/part-*'."


class GraphSource:
    """An opened input. Leaving its `with` block removes any temporary copy of a pipe or an archive.

    Opening checks that every rank sees the input, and finds its format. It is collective: use `comm.together()`.
    """

    def __init__(
        self,
        comm: Communicator,
        spec: InputSpec,
        weighted: bool,
        progress: OnProgress | None = None,
        data_fields: tuple[DataField, ...] = (),
    ) -> None:
        self._data_fields = data_fields
        self.columns: list[str] = []  # the names of the edges' columns, known after a whole pass
        self._comm, self._spec, self._weighted, self._progress = comm, spec, weighted, progress
        self._interpretation: Interpretation | None = None
        self._unpacked: dict[InputFile, InputFile] = {}
        self._cache: dict[str, Any] = {}
        with ExitStack() as cleanup, comm.together():
            self.files = agree_on_files(comm, spec.path, cleanup)
            self._first_heads = self._read_first_heads()
            self.format = find_format(self._first_heads[0], spec)
            self._check_request()
            beside = [vertex_file_beside(Path(file.path)) for file in self.files] if comm.rank == 0 else []
            paths = comm.broadcast([spec.vertices] if spec.vertices else [str(path) for path in beside if path])
            self._vertex_path = paths[0] if paths else ""
            self.vertex_files = [file for path in paths for file in agree_on_files(comm, path, cleanup)]
            self._cleanup = cleanup.pop_all()
        self._own, self._shared = _assign_files(self.files, comm)
        self._bytes = np.zeros(len(self.files))  # this rank's part of each file
        self._bytes[self._own], self._bytes[self._shared] = 1, 1 / comm.size
        self._bytes *= [file.size for file in self.files]

    def __enter__(self) -> "GraphSource":
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def __iter__(self) -> Iterator[Batch]:
        self._log, self._bytes_done = ReadLog(), np.zeros(len(self.files))
        label = printable(self._spec.path)
        for batch in self._batches():
            complete(batch, self._data_fields, label, self._log.columns)
            self._log.count(log.EDGE, len(batch.sources))
            self._log.count(log.VERTEX, len(batch.vertices))
            self._log.count(log.TEXT_BATCH, batch.has_text)
            if batch.undirected is not None:
                self._log.count(log.TYPED_EDGE, len(batch.undirected))
                self._log.count(log.UNDIRECTED_EDGE, np.count_nonzero(batch.undirected))
            yield batch
        facts = {"format": self.format, "files": len(self.files)}
        facts |= {"vertices": self._vertex_path} if self._vertex_path else {}
        found = self._log.merged(self._comm)
        self.columns = found.columns
        if found.times(log.EDGE) or found.times(log.SKIPPED):
            require_columns(self._data_fields, label, self.columns)
        self._interpretation = interpret(self._spec, self._weighted, found, facts)

    @property
    def interpretation(self) -> Interpretation:
        if self._interpretation is None:
            raise RuntimeError("this is known only after a whole pass over the source")
        return self._interpretation

    @property
    def is_plain_file(self) -> bool:
        return len(self.files) == 1 and not (self.files[0].private or self._first_heads[0].layers)

    def _read_first_heads(self) -> list[Head]:
        """The heads of the first two files that hold more than a header. They decide the format and the layout."""
        heads: list[Head] = []
        for file in ([file for file in self.files if file.size] or self.files)[:_MOST_HEADS_TRIED]:
            heads.append(read_head(self._comm, file, self._spec))
            if sum(map(_has_rows, heads)) == 2:
                break
        return sorted(heads, key=lambda head: (not _has_rows(head), not head.raw))[:2]

    def _check_request(self) -> None:
        """Refuse files and job keys that this format would silently ignore."""
        label, module = self._first_heads[0].file.label, FORMATS[self.format]
        if len(self.files) > 1 and self.format not in _PARTS:
            whole = f"{label} is {module.TITLE} by itself"
            raise InputError(f"{printable(self._spec.path)} has {len(self.files)} files, but {whole}. {_CHOOSE}")
        for key in ("delimiter", "header", "source", "target", "weight", "bipartite", "missing", "offsets"):
            if getattr(self._spec, key) is not None and key not in getattr(module, "KEYS", ()):
                cure = "Leave it out, or set input.format if the file is something else."
                raise InputError(f"{label} is {module.TITLE}, to which input.{key} does not apply. {cure}")

    def _batches(self) -> Iterator[Batch]:
        for number in self._shared:
            yield from self._read_edges(self._comm, number)
        if len(self._shared) < len(self.files):
            alone = single()
            batches = (batch for number in self._own for batch in self._read_edges(alone, number))
            yield from in_lockstep(self._comm, batches)
        if self.vertex_files:
            found = self._log.merged(self._comm).facts().get("delimiter")
            delimiter = next((delimiter for delimiter, name in NAMES.items() if name == found), "\t")
            for number, file in enumerate(self.vertex_files, len(self.files)):
                yield from self._read_vertices(number, file, delimiter)

    def _read_edges(self, comm: Communicator, number: int) -> Iterator[Batch]:
        file, module = self.files[number], FORMATS[self.format]
        head = next((head for head in self._first_heads if head.file == file), None)
        head = head or read_head(comm, file, self._spec)
        ctx = ReadContext(comm, self._spec, self._weighted, head, self._log, number, job_ranks=self._comm.size)
        ctx.data_fields = self._data_fields
        ctx.advance = lambda fraction: self._advance(number, fraction)
        if len(self.files) > 1:
            ctx.first_heads, ctx.cache = self._first_heads, self._cache
            found = find_format(head, self._spec) if head.raw or head.suffix in (".parquet", ".arrow") else self.format
            # A small part may look like another of the formats that have no signature.
            if found != self.format and not (self.format in _TEXT_PARTS and found in (*_TEXT_PARTS, "matrix")):
                first = self._first_heads[0].file.label
                raise ctx.error(f"this is {FORMATS[found].TITLE}, but {first} is {module.TITLE}. {_CHOOSE}")
        if head.layers:
            ctx.describe(packing=".".join(layer.kind for layer in reversed(head.layers)))
        if sheet := head.sheet:
            ctx.unit = "row"
            ctx.describe(sheet=sheet.member)
            if sheet.passed_over:
                choice = f"{shown(sheet.member)} was read, and not {', '.join(map(shown, sheet.passed_over[:5]))}"
                ctx.warn("{place}: the sheet {example}. To choose a sheet, set input.sheet.", example=choice)
        elif self._spec.sheet is not None:
            raise ctx.error("it is not an Excel workbook, so input.sheet does not apply. Leave it out.")
        read = module.read if self.format in _WITH_COLUMNS else lambda ctx: weights_as_data(ctx, module.read)
        yield from self._run(ctx, module, read)
        ctx.advance(1.0)

    def _read_vertices(self, number: int, file: InputFile, delimiter: str | None) -> Iterator[Batch]:
        shared = {key: getattr(self._spec, key) for key in ("encoding", "comments", "quotes", "bad_lines")}
        spec = InputSpec(file.path, **shared)
        head = read_head(self._comm, file, spec, of_vertices=True)
        ctx = ReadContext(self._comm, spec, False, head, self._log, number)
        if module := find_table_format(ctx.head):
            from pregel.io.formats import columnar

            return self._run(ctx, module, lambda ctx: columnar.read_vertices(ctx, module.open_groups))
        return read_vertices(ctx, delimiter)

    def _run(
        self, ctx: ReadContext, module: ModuleType, read: Callable[[ReadContext], Iterator[Batch]]
    ) -> Iterator[Batch]:
        """Read on all of the context's ranks if the format and the file allow, and otherwise on its rank 0."""
        head, needs_file = ctx.head, getattr(module, "NEEDS_FILE", False)
        if not (getattr(module, "ONE_RANK", False) or (needs_file and (head.layers or head.file.private))):
            return read(ctx)
        if ctx.comm.rank != 0:
            return scatter(ctx.comm, iter(()))
        if needs_file and head.layers:
            head = replace(head, file=self._unpack(head), layers=[])
        return scatter(ctx.comm, read(replace(ctx, comm=single(), head=head)))

    def _unpack(self, head: Head) -> InputFile:
        if head.file not in self._unpacked:
            stream: Any
            with Unpacked(head.file, head.layers) as stream:
                path = temporary_copy(stream, "unpacked", self._cleanup)
            self._unpacked[head.file] = InputFile(path, head.file.label, os.path.getsize(path), private=True)
        return self._unpacked[head.file]

    def _advance(self, number: int, fraction: float) -> None:
        self._bytes_done[number] = fraction * self._bytes[number]
        if self._progress:
            self._progress(round(self._bytes_done.sum()), round(self._bytes.sum()))


def _has_rows(head: Head) -> bool:
    return len(head.text[:4096].strip().splitlines()) > 1 or len(head.text) > 4096


def _assign_files(files: list[InputFile], comm: Communicator) -> tuple[list[int], list[int]]:
    """The numbers of the files that this rank reads alone, and of those that all ranks read together.

    A rank that has a file to itself also decompresses it, in parallel with the others.
    """
    mean_load = sum(file.size for file in files) / comm.size
    loads = [0] * comm.size
    own, shared = [], []
    for number, file in enumerate(files):
        if comm.size == 1 or file.private or len(files) < comm.size or file.size > 1.25 * mean_load:
            shared.append(number)
        else:
            receiver = loads.index(min(loads))
            loads[receiver] += file.size + 1
            own += [number] if receiver == comm.rank else []
    return own, shared
