"""A run between two supersteps, as tables keyed by vertex id, with no trace of slots or ranks.

A row belongs on the rank that owns its `id`, and rows with the same id keep their order. Checkpoints store these
tables, so their names and columns are a stored format. A change to the graph passes through them too.
"""

from typing import Any

import numpy as np

from pregel.compile.types.buffers import contents, extend
from pregel.engine.compute.rank_engine import RankEngine
from pregel.engine.messages.payloads import fetch_entries
from pregel.engine.state.columns import Columns
from pregel.graph.ids.search import distinct, find_half_edges, spans
from pregel.graph.repeats import find_repeats

Rows = dict[str, np.ndarray]
Tables = dict[str, Rows]
_ALL = slice(None)
_KEY_RANK_SHIFT = 40


def capture(engine: RankEngine, kept: tuple[Any, Any] | None = None) -> Tables:
    """Views of the engine's own arrays, where possible. `kept` is a mask of vertices and one of half-edges."""
    graph, f = engine.graph, engine.frame
    vertices = kept[0] if kept else graph.live_vertices
    rows = {"id": graph.ids[: graph.owned_capacity], "status": np.asarray(f.status), **_state_rows(engine.state)}
    tables = {"vertices": _select(rows, vertices), **_capture_messages(engine)}
    tables["rows"] = _capture_rows(engine)
    if engine.edge_state.fields or engine.edges:
        half_edges = kept[1] if kept else graph.live_half_edges
        gone = engine.edges.is_gone() if engine.edges else np.zeros(f.half_edge_count, bool)
        rows = {**edge_keys(engine), "gone": gone, **_state_rows(engine.edge_state)}
        tables["edges"] = _select(rows, half_edges)
    if engine.edges:
        notified, words = engine.edges.inbox()
        edge_messages: Rows = {name: rows[name][notified] for name in ("id", "target", "repeat") if name in rows}
        edge_messages["words"] = words
        stays = _ALL if isinstance(half_edges, slice) else half_edges[notified]
        tables["edge_messages"] = _select(edge_messages, stays)
    return tables


def restore(engine: RankEngine, tables: Tables) -> np.ndarray:
    """Collective, on an engine that has just started. Returns the ids that had messages but are not vertices."""
    f, vertices = engine.frame, tables["vertices"]
    slots = engine.slots_of(vertices["id"])
    np.asarray(f.status)[slots] = vertices["status"]
    _restore_state(engine.state, slots, vertices)
    f.queued = 0
    engine.requeue()
    _restore_rows(engine, tables["rows"])
    if "edges" in tables:
        half_edges = half_edges_of(engine, tables["edges"])
        _restore_state(engine.edge_state, half_edges, tables["edges"])
    if engine.edges:
        edge_messages = tables["edge_messages"]
        engine.edges.restore(
            half_edges[tables["edges"]["gone"]], half_edges_of(engine, edge_messages), edge_messages["words"]
        )
    return _restore_messages(engine, tables)


def edge_keys(engine: RankEngine, half_edges: Any = _ALL) -> Rows:
    graph = engine.graph
    sources = graph.at_sources(graph.ids)[half_edges]
    repeats = {} if graph.outgoing.repeats is None else {"repeat": graph.outgoing.repeats[half_edges]}
    return {"id": sources, "target": graph.ids[graph.outgoing.slots[half_edges]], **repeats}


def half_edges_of(engine: RankEngine, rows: Rows) -> np.ndarray:
    """-1 for an edge that is not here. Where the graph or the rows do not tell repeats apart, it is the last one."""
    lasts = find_half_edges(engine.graph, engine.slots_of(rows["id"]), rows["target"])
    if "repeat" in rows and engine.graph.outgoing.repeats is not None:
        return find_repeats(engine.graph.outgoing, lasts, rows["repeat"])
    return lasts


def _select(rows: Rows, which: Any) -> Rows:
    return {name: column[which] for name, column in rows.items()}


def _state_rows(columns: Columns) -> Rows:
    values = {f"state.{name}": columns.read(name) for name in columns.fields}
    return values | {f"absent.{name}": mask for name, mask in columns.absent.items()}


def _restore_state(columns: Columns, positions: np.ndarray, rows: Rows) -> None:
    for name in columns.fields:
        columns.write(name, positions, rows[f"state.{name}"])
    for name, mask in columns.absent.items():
        mask[positions] = rows[f"absent.{name}"]


def _capture_rows(engine: RankEngine) -> Rows:
    """Rows whose size varies must stay whole, so all of a rank's words get one id. Any will do."""
    words, codec = contents(engine.frame.rows), engine.codecs.row
    if codec.shape.varies_in_size:
        return {"id": np.full(len(words), engine.comm.rank), "words": words}
    return {"words": words.reshape(-1, codec.width)}


def _restore_rows(engine: RankEngine, rows: Rows) -> None:
    extend(engine.frame.rows, rows["words"][np.argsort(rows["id"], kind="stable") if "id" in rows else _ALL])


def _capture_messages(engine: RankEngine) -> Tables:
    cells, rows, slots = engine.messages.inbox_rows()
    messages = {"id": engine.graph.ids.take(slots), "words": cells.take(rows, axis=0)}
    if len(undeliverable := engine.messages.undeliverable_rows()):  # for vertices about to be added
        messages = {
            "id": np.append(messages["id"], undeliverable[:, 0]),
            "words": np.vstack([messages["words"], undeliverable[:, 2:]]),
        }
    columns = engine.messages.payload_columns
    if not columns:
        return {"messages": messages}
    # Each array is kept once, under the id of one of its receivers: its holder.
    pool, references = np.asarray(engine.frame.inbox_payloads), messages["words"][:, columns]
    starts, first_use, positions = distinct(references.ravel())
    holders, lengths = messages["id"][first_use // len(columns)], pool[starts] + 1
    prefix = engine.comm.rank << _KEY_RANK_SHIFT
    messages["words"][:, columns] = prefix + references
    messages["holders"] = holders[positions].reshape(references.shape)
    keys = np.repeat(prefix + starts, lengths)
    payloads = {"id": np.repeat(holders, lengths), "key": keys, "word": pool[spans(starts, lengths)]}
    return {"messages": messages, "payloads": payloads}


def _restore_messages(engine: RankEngine, tables: Tables) -> np.ndarray:
    messages, columns = tables["messages"], engine.messages.payload_columns
    words, slots = messages["words"].copy(), engine.slots_of(messages["id"])
    if columns:
        order = np.argsort(tables["payloads"]["key"], kind="stable")
        pool, pooled_keys = tables["payloads"]["word"][order], tables["payloads"]["key"][order]
        keys, first_use, positions = distinct(words[:, columns].ravel())
        holders = engine.partition.owners(messages["holders"].ravel()[first_use])
        entries, starts = fetch_entries(engine.comm, pool, pooled_keys.searchsorted, keys, holders)
        engine.frame.inbox_payloads = np.concatenate([pool, entries])
        words[:, columns] = starts[positions].reshape(-1, len(columns))
    extend(engine.frame.arrivals, np.column_stack([slots, words])[slots >= 0])
    engine.messages.deliver()
    return messages["id"][slots < 0]
