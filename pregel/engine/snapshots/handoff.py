"""Columns that one program leaves for the next, or that a vertex table gives to the first.

Each is a table like a snapshot's: `id`, `target` and perhaps `repeat` for an edge's column, `value`, and perhaps
`absent`.
"""

from collections.abc import Sequence

import numpy as np

from pregel.comm.redistribute import send_rows
from pregel.engine.compute.rank_engine import RankEngine
from pregel.engine.snapshots.snapshot import Rows, Tables, edge_keys, half_edges_of
from pregel.engine.stages import Stage
from pregel.engine.state.columns import Columns
from pregel.graph.partition import GraphPartition
from pregel.graph.repeats import all_repeats
from pregel.graph.table import Table

_REMOVED = "removed "  # before a column's name: its rows for edges that `edge.remove()` took out of the running program


def from_vertex_table(partition: GraphPartition, table: Table) -> Tables:
    """Collective."""
    ids, handed_on = table.columns["id"], {}
    owners = partition.owners(ids)
    for name, values in table.columns.items():
        absent = table.missing.get(name, np.zeros(len(ids), bool))
        absent = absent | np.isnan(values) if values.dtype.kind == "f" and values.ndim == 1 else absent
        if name != "id":
            columns = send_rows(partition.comm, owners, ids, values, absent)
            handed_on[f"State.{name}"] = dict(zip(("id", "value", "absent"), columns, strict=True))
    return handed_on


def fields_of(stages: Sequence[Stage]) -> set[str]:
    """The names of the columns that these stages can take."""
    fields = {f"State.{field.name}" for stage in stages for field in stage.declaration.state}
    edge_fields = {f"EdgeState.{field.name}" for stage in stages for field in stage.declaration.edge_state}
    return fields | edge_fields | {_REMOVED + name for name in edge_fields}


def hand_on(engine: RankEngine, wanted: set[str], handed_on: Tables) -> None:
    """Add those of the engine's public columns that a later program has a field for."""
    graph, live = engine.graph, engine.graph.live_vertices
    handed_on |= _columns(engine.state, live, {"id": graph.ids[: graph.owned_capacity][live]}, wanted)
    if hands_on_edges(engine, wanted):
        live = graph.live_half_edges
        for name, rows in _columns(engine.edge_state, live, edge_keys(engine, live), wanted).items():
            handed_on[name] = _after(handed_on.pop(_REMOVED + name, None), rows)


def keep_removed_edges(engine: RankEngine, keys: Rows, wanted: set[str], handed_on: Tables) -> None:
    """Set aside the state of these half-edges, which a change to the graph is about to drop."""
    for name, rows in _columns(engine.edge_state, half_edges_of(engine, keys), keys, wanted).items():
        handed_on[_REMOVED + name] = _after(handed_on.get(_REMOVED + name), rows)


def hands_on_edges(engine: RankEngine, wanted: set[str]) -> bool:
    return any(f"EdgeState.{name}" in wanted for name in engine.edge_state.fields)


def _after(earlier: Rows | None, rows: Rows) -> Rows:
    """Of two rows for one edge, the later counts."""
    return {name: np.concatenate([earlier[name], column]) for name, column in rows.items()} if earlier else rows


def _columns(columns: Columns, indices: np.ndarray | slice, keys: Rows, wanted: set[str]) -> Tables:
    tables = {}
    for name, field in columns.fields.items():
        if field.is_public and f"{columns.title}.{name}" in wanted:
            absent = {"absent": columns.absent[name][indices]} if name in columns.absent else {}
            tables[f"{columns.title}.{name}"] = {**keys, "value": columns.read(name, indices), **absent}
    return tables


def fill_fields(engine: RankEngine, handed_on: Tables) -> None:
    """Fill the fields that have these columns' names. Rows for vertices and edges that are not here are ignored."""
    indices_by_keys = {}  # the columns that one program left share their arrays of ids
    for columns in (engine.state, engine.edge_state):
        for name in columns.fields:
            if rows := handed_on.get(f"{columns.title}.{name}"):
                if (keys := id(rows["id"])) not in indices_by_keys:
                    indices_by_keys[keys] = _indices(engine, rows)
                indices, found = indices_by_keys[keys]
                columns.fill(name, indices, rows["value"][found], rows["absent"][found] if "absent" in rows else None)


def _indices(engine: RankEngine, rows: Rows) -> tuple[np.ndarray | slice, np.ndarray | slice]:
    keys = edge_keys(engine) if "target" in rows else {"id": engine.graph.ids[: engine.graph.owned]}
    is_same_view = all(name in rows and np.array_equal(rows[name], column) for name, column in keys.items())
    if is_same_view:  # the usual case
        return slice(None), slice(None)
    indices = half_edges_of(engine, rows) if "target" in rows else engine.slots_of(rows["id"])
    if "repeat" in keys and "repeat" not in rows:  # each repeat starts from the state of the merged edge
        return all_repeats(engine.graph.outgoing, indices)
    if "repeat" in rows and "repeat" not in keys:  # the merged edge starts from the state of one of its repeats
        order = np.argsort(rows["repeat"], kind="stable")[::-1]
        half_edges, firsts = np.unique(indices[order], return_index=True)
        return half_edges[half_edges >= 0], order[firsts[half_edges >= 0]]
    return indices[indices >= 0], indices >= 0
