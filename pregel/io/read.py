"""Reading a graph in any format into memory, so that each rank holds a part of the edges."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pregel.comm import Communicator
from pregel.errors import InputError
from pregel.graph.edge_data import join_data, select_data
from pregel.graph.edge_list import EdgeBlock, EdgeList
from pregel.io import log
from pregel.io.batch import Batch, Ids
from pregel.io.ecg import read_ecg
from pregel.io.files.listing import InputFile, list_files, vertex_file_beside
from pregel.io.formats.gra import OFFSETS_BESIDE
from pregel.io.id_file import id_file_path
from pregel.io.interpretation import interpret
from pregel.io.log import ReadLog
from pregel.io.source import GraphSource, OnProgress
from pregel.io.spec import InputSpec
from pregel.program.edge_data import DataField

if TYPE_CHECKING:
    from pregel.graph.ids.names import NameTable
    from pregel.io.interner import Interner

_BLOCK_EDGES = 1 << 20


def read_graph(
    comm: Communicator,
    spec: InputSpec,
    weighted: bool,
    progress: OnProgress | None = None,
    data_fields: tuple[DataField, ...] = (),
) -> EdgeList:
    """Collective: this rank's part of the input."""
    with comm.together(), GraphSource(comm, spec, weighted, progress, data_fields) as source:
        if source.format == "ecg" and source.is_plain_file and not source.vertex_files and not data_fields:
            return _read_ecg(comm, spec, source.files[0], progress)
        part = _EdgeCollector()
        for batch in source:
            part.add(batch)
        part.close_block()
        read_as = source.interpretation
        names = part.number_names(comm) if read_as.text_ids else None
    blocks = part.blocks + part.undirected_blocks
    if read_as.mixed:
        blocks += [reversed_edges(block) for block in part.undirected_blocks]
    vertices = np.concatenate([np.empty(0, np.int64), *part.vertices], dtype=np.int64)
    facts = read_as.description, read_as.warnings, data_fields, source.columns
    return EdgeList(blocks, read_as.directed, vertices, names, *facts)


def input_files(spec: InputSpec) -> list[Path]:
    """Every file that reading this input would open, as far as this rank can see."""
    files: list[Path] = []
    for pattern in filter(None, (spec.path, spec.vertices, spec.offsets)):
        with contextlib.suppress(InputError):
            files += list_files(pattern)
    files += [path for path in map(vertex_file_beside, files) if path and path not in files]
    for file in files[:1]:
        beside = [file.with_name(OFFSETS_BESIDE)] if file.suffix == ".gra" else []
        beside += [file.with_suffix(".properties")] if file.suffix == ".e" else []
        beside += [id_file_path(file)]
        files += [path for path in beside if path and path.is_file() and path not in files]
    return files


def _read_ecg(comm: Communicator, spec: InputSpec, file: InputFile, progress: OnProgress | None) -> EdgeList:
    """An .ecg is numbered already, so its ids need not pass through batches."""
    edges = read_ecg(comm, Path(file.path))
    if progress:
        progress(file.size // comm.size, file.size // comm.size)
    found = ReadLog()
    found.count(log.TEXT_BATCH, edges.names is not None)
    found.count(log.EDGE, file.size > 0)
    facts = {"format": "ecg", "files": 1, "directed": False, "direction_from": "its format"}
    read_as = interpret(spec, False, found, facts)
    return replace(edges, directed=read_as.directed, description=read_as.description, warnings=read_as.warnings)


class _EdgeCollector:
    """One rank's edges in compact blocks. From the first text id on, its arrays hold an interner's codes."""

    def __init__(self) -> None:
        self.blocks: list[EdgeBlock] = []
        self.undirected_blocks: list[EdgeBlock] = []  # edges that the file marks so, one by one
        self.vertices: list[np.ndarray] = []
        self._open: list[EdgeBlock] = []
        self._interner: Interner | None = None

    def add(self, batch: Batch) -> None:
        if batch.has_text:
            self._switch_to_text()
        if len(batch.vertices):
            self.vertices.append(self._stored(batch.vertices))
        block = EdgeBlock(self._stored(batch.sources), self._stored(batch.targets), batch.weights, batch.data)
        if batch.undirected is not None and batch.undirected.any():
            self.undirected_blocks.append(selected_edges(block, batch.undirected))
            block = selected_edges(block, ~batch.undirected)
        for start in range(0, len(block.sources), _BLOCK_EDGES):
            if self._open and (self._open[0].weights is None) != (block.weights is None):
                self.close_block()
            self._open.append(selected_edges(block, slice(start, start + _BLOCK_EDGES)))
            if sum(len(piece.sources) for piece in self._open) >= _BLOCK_EDGES:
                self.close_block()

    def close_block(self) -> None:
        """Join the pending pieces: a large array goes back to the system when freed and small ones may not."""
        if pieces := self._open:
            kind = np.result_type(*{ids.dtype for piece in pieces for ids in (piece.sources, piece.targets)})
            weights = [piece.weights for piece in pieces if piece.weights is not None]
            self.blocks.append(
                EdgeBlock(
                    np.concatenate([piece.sources for piece in pieces], dtype=kind),
                    np.concatenate([piece.targets for piece in pieces], dtype=kind),
                    np.concatenate(weights) if weights else None,
                    join_data([piece.data for piece in pieces]),
                )
            )
            self._open = []

    def number_names(self, comm: Communicator) -> "NameTable":
        """Collective: replace this rank's codes by ordinals."""
        from pregel.graph.ids.names import number_distinct_names

        table, ordinals = number_distinct_names(comm, self._take_names())
        self._map_ids(_narrowed(ordinals).take)
        return table

    def _take_names(self) -> Ids:
        names, self._interner = self._switch_to_text().names(), None
        return names

    def _stored(self, ids: Ids) -> np.ndarray:
        if len(ids) == 0:
            return np.empty(0, np.uint32)
        return _narrowed(ids) if self._interner is None else self._interner.codes(ids)

    def _switch_to_text(self) -> "Interner":
        if self._interner is None:
            from pregel.io.interner import Interner

            self.close_block()
            self._interner = Interner()
            self._map_ids(self._stored)
        return self._interner

    def _map_ids(self, change: Callable[[np.ndarray], np.ndarray]) -> None:
        for block in self.blocks + self.undirected_blocks:
            block.sources, block.targets = change(block.sources), change(block.targets)
        self.vertices = [change(ids) for ids in self.vertices]


def _narrowed(ids: np.ndarray) -> np.ndarray:
    fits = ids.view(np.uint64).max(initial=0) < 2**32  # a negative id looks huge
    return ids.astype(np.uint32) if fits else ids


def selected_edges(block: EdgeBlock, chosen: np.ndarray | slice) -> EdgeBlock:
    """The chosen edges, with both ends in one integer type."""
    kind = np.result_type(block.sources, block.targets)
    sources, targets = (ids[chosen].astype(kind, copy=False) for ids in (block.sources, block.targets))
    weights = None if block.weights is None else block.weights[chosen]
    return EdgeBlock(sources, targets, weights, select_data(block.data, chosen))


def reversed_edges(block: EdgeBlock) -> EdgeBlock:
    """The other direction of each edge that is not a loop."""
    return selected_edges(replace(block, sources=block.targets, targets=block.sources), block.sources != block.targets)
