"""A graph that its program has changed, as tables of numbers, and back."""

from typing import Any

import numpy as np

from pregel.engine.snapshots.snapshot import Rows, Tables
from pregel.graph.edge_data import REPEAT, DataColumn, EdgeData, default_column, join_columns
from pregel.graph.edge_list import EdgeBlock
from pregel.graph.ids.search import spans
from pregel.graph.local import offsets_of
from pregel.graph.partition import GraphPartition
from pregel.program.edge_data import DataField

_NO_IDS = np.empty(0, np.int64)


def graph_tables(partition: GraphPartition) -> Tables:
    """Collective. A column of text has its lengths among the edges, and its UTF-8 in a table of its own."""
    edge_list = partition.edge_list()
    blocks = edge_list.blocks
    edges = {"id": np.concatenate([_NO_IDS, *(block.sources for block in blocks)])}
    edges["target"] = np.concatenate([_NO_IDS, *(block.targets for block in blocks)])
    weights = [block.weights for block in blocks if block.weights is not None]
    if partition.comm.any(weights):
        edges["weight"] = np.concatenate([np.empty(0), *weights])
    tables = {"vertices": {"id": edge_list.vertices}, "edges": edges}
    for field in edge_list.data_fields:
        column = join_columns([default_column(field, 0), *(block.data[field.key] for block in blocks)])
        edges[f"data.{field.key}"] = column.values
        if field.kind is str:
            edges[f"data.{field.key}"], tables[f"text.{field.key}"] = _as_words(edges["id"], column)
        if column.missing is not None:
            edges[f"missing.{field.key}"] = column.missing
    return tables


def changed_graph(tables: Tables, loaded: GraphPartition) -> GraphPartition:
    """Collective: as an edit of the input, so that every vertex has the owner that the job's partitioner gave it."""
    rows = tables["edges"]
    edges = EdgeBlock(rows["id"], rows["target"], rows.get("weight"), _data(tables, (*loaded.data_fields, REPEAT)))
    return loaded.edited(EdgeBlock(_NO_IDS, _NO_IDS), loaded.owned_ids, tables["vertices"]["id"], edges)


def _data(tables: Tables, fields: tuple[DataField, ...]) -> EdgeData:
    edges, data = tables["edges"], {}
    for field in fields:
        if (values := edges.get(f"data.{field.key}")) is not None:
            values = _as_text(edges["id"], values, tables[f"text.{field.key}"]) if field.kind is str else values
            data[field.key] = DataColumn(values, edges.get(f"missing.{field.key}"))
    return data


def _as_words(ids: np.ndarray, column: DataColumn) -> tuple[np.ndarray, Rows]:
    """Each text's length in bytes, and its bytes padded to whole words."""
    from pregel.graph.ids import strings  # imports pyarrow

    offsets, utf8 = strings.to_bytes(column.values)
    lengths = np.diff(offsets)
    counts = (lengths + 7) // 8
    words = np.zeros((counts.sum(), 8), np.uint8)
    words.reshape(-1)[spans(8 * offsets_of(counts)[:-1], lengths)] = utf8
    return lengths, {"id": np.repeat(ids, counts), "bytes": words}


def _as_text(ids: np.ndarray, lengths: np.ndarray, rows: Rows) -> Any:
    """Rows with one id have kept their order in both tables, so sorting by id lines the two up."""
    from pregel.graph.ids import strings

    order, starts = np.argsort(ids, kind="stable"), np.empty(len(ids), np.int64)
    starts[order] = 8 * offsets_of((lengths[order] + 7) // 8)[:-1]
    padded = rows["bytes"][np.argsort(rows["id"], kind="stable")].reshape(-1)
    return strings.from_bytes(offsets_of(lengths), padded[spans(starts, lengths)])
