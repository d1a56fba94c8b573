"""A finished program's table: a row for each vertex, or the rows that it emitted."""

import numpy as np

from pregel.engine.compute.rank_engine import RankEngine
from pregel.errors import ProgramError
from pregel.graph.table import Table


def result_of(engine: RankEngine) -> Table:
    """Collective."""
    row, state = engine.stage.declaration.row.shape, engine.state
    fields = row.fields if row else [field for field in state.fields.values() if field.is_public]
    ids = frozenset(field.name for field in fields if field.is_id)
    if row:
        rows = engine.row_columns()
        masks = {
            name: np.ma.getmaskarray(column) for name, column in rows.items() if isinstance(column, np.ma.MaskedArray)
        }
        table = Table({name: np.ma.getdata(column) for name, column in rows.items()}, ids, masks)
    else:
        live = engine.graph.live_vertices
        columns = {"id": engine.graph.ids[: engine.graph.owned_capacity][live]}
        columns |= {each.name: state.read(each.name, live) for each in fields}
        masks = {name: mask[live] for name, mask in state.absent.items() if name in columns}
        table = Table(columns, ids | {"id"}, masks)
    table.fields = {field.name: field for field in fields}
    table.names = engine.partition.names
    if table.names is not None:
        for name in sorted(ids):
            _check_text_ids(engine, table, name, table.names.count)
    return table


def _check_text_ids(engine: RankEngine, table: Table, name: str, count: int) -> None:
    """A negative id, the usual stand-in for "no vertex", has no text, so its cell is left empty."""
    values = table.columns[name]
    missing = table.missing.get(name, False) | (values < 0)
    if len(nameless := values[~missing & (values >= count)]):
        raise ProgramError(
            f"{engine.stage.declaration.name} left {nameless[0]} in the VertexId field '{name}', but this graph's ids "
            "are text, and that is none of them. For 'no vertex', annotate the field `VertexId | None` and use None."
        )
    if engine.comm.any(missing.any()):
        table.missing[name] = missing
