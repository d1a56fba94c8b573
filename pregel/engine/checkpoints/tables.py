"""All of a run that is spread over the ranks, as one set of tables of numbers, and back."""

from collections.abc import Mapping, Sequence

import numpy as np

from pregel.compile.values.packing import packer_of, reader_of
from pregel.engine.checkpoints.graph_tables import changed_graph, graph_tables
from pregel.engine.checkpoints.values import Decoder, Encoder, Unsavable
from pregel.engine.compute.rank_engine import RankEngine
from pregel.engine.snapshots import handoff, snapshot
from pregel.engine.snapshots.snapshot import Rows, Tables
from pregel.engine.stages import Stage
from pregel.engine.user_errors import marked
from pregel.errors import ProgramError
from pregel.graph.partition import GraphPartition
from pregel.program.shapes import Field

_OBJECT = Field("", object)


def gather(
    engine: RankEngine, loaded: GraphPartition, handed_on: Tables, later: Sequence[Stage], classes: Mapping[str, type]
) -> Tables:
    """Collective. Of the columns that were handed on, only those that the `later` stages will take."""
    tables: Tables = {}
    wanted = handoff.fields_of(later)
    carried = {name: rows for name, rows in handed_on.items() if name in wanted}
    for prefix, group in {"snapshot": snapshot.capture(engine), "carried": carried}.items():
        for table, rows in group.items():
            tables[f"{prefix}/{table}"] = {name: column for name, column in rows.items() if column.dtype != object}
            for name in (name for name, column in rows.items() if column.dtype == object):
                tables[f"objects/{table}/{name}"] = _as_words(engine, name, rows, classes)
    if engine.partition is not loaded:
        tables |= {f"graph/{name}": rows for name, rows in graph_tables(engine.partition).items()}
    return tables


def split(
    tables: Tables, loaded: GraphPartition, classes: Mapping[str, type]
) -> tuple[Tables, Tables, GraphPartition | None]:
    """Collective: the snapshot, the columns that were handed on, and the graph if it had changed."""
    taken, handed_on, objects, graph = (
        {name.removeprefix(prefix): rows for name, rows in tables.items() if name.startswith(prefix)}
        for prefix in ("snapshot/", "carried/", "objects/", "graph/")
    )
    for path, words in objects.items():
        table, name = path.split("/")
        rows = (taken | handed_on)[table]
        rows[name] = _as_objects(words, rows["id"], classes)
    return taken, handed_on, changed_graph(graph, loaded) if graph else None


def _as_words(engine: RankEngine, name: str, rows: Rows, classes: Mapping[str, type]) -> Rows:
    cells = []
    for id, item in zip(rows["id"].tolist(), rows[name], strict=True):
        try:
            cells.append(packer_of(_OBJECT)(Encoder(classes).encode(item)))
        except Unsavable as what:
            raise ProgramError(
                f"{engine.stage.declaration.name} cannot be saved in a checkpoint: {name} holds {what} at vertex "
                f"{marked(id)}. Keep numbers, text, containers or arrays there, or run without checkpoints."
            ) from None
    lengths = np.array([len(cell) // 8 for cell in cells], np.int64)
    return {"id": np.repeat(rows["id"], lengths), "word": np.frombuffer(b"".join(cells), np.int64)}


def _as_objects(cells: Rows, ids: np.ndarray, classes: Mapping[str, type]) -> np.ndarray:
    """Rows with one id have kept their order in both tables, so sorting by id lines the two up."""
    words, start = cells["word"][np.argsort(cells["id"], kind="stable")], 0
    column = np.empty(len(ids), object)
    for row in np.argsort(ids, kind="stable"):
        encoded, start = reader_of(_OBJECT)(words.data, start)
        column[row] = Decoder(classes).decode(encoded)
    return column
