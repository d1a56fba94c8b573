"""Finding the ids in what a Python caller gives as `vertices`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pregel.errors import InputError
from pregel.io.table.names import VERTEX_NAMES, plain
from pregel.job.inputs.graph_objects import is_a
from pregel.job.inputs.sources import as_arrow, table_columns


def vertex_ids(vertices: Any) -> Any:
    """The column of ids in a table, or the keys of a dict from ids to attributes. A list of ids is left as it is."""
    if type(vertices).__name__ == "NodeDataView":  # NetworkX's G.nodes(data=True)
        return list(dict(vertices))
    if isinstance(vertices, Mapping) and not _holds_columns(vertices):
        return list(vertices)
    if is_a(vertices, "polars", "Series") or (table := table_columns(vertices)) is None:
        return vertices
    names = [plain(name) for name in table.names or []]
    if "id" in names:
        return table.values[names.index("id")]
    index = vertices.index if is_a(vertices, "pandas", "DataFrame") else None
    if index is not None and (index.name is not None or index.dtype.kind not in "iu" or not table.values):
        return index
    if named := [at for at, name in enumerate(names) if name in VERTEX_NAMES]:
        return table.values[named[0]]
    # An index of integers may be ids, or what is left of the row numbers after some rows were dropped.
    has_row_numbers = index is None or np.array_equal(index, np.arange(len(index)))
    may_be_keys = isinstance(vertices, Mapping) and len(vertices) > 1
    if table.values and has_row_numbers and not may_be_keys:
        first = as_arrow(table.values[0])
        if len(table.values) == 1 or len(first.unique()) == len(first):
            return first
    raise InputError(
        f"it is not clear where {table.title} given as vertices has its ids. Name that column id, or pass the ids "
        "alone, as in vertices=table['person'], vertices=frame.index or vertices=list(mapping)."
    )


def _holds_columns(mapping: Mapping[Any, Any]) -> bool:
    """False for {id: attributes}, and for the {id: (x, y)} of a layout."""
    columns = list(mapping.values())
    if not all(isinstance(name, str) for name in mapping) or not all(map(_is_column, columns)):
        return False
    if VERTEX_NAMES & set(map(plain, mapping)):
        return True
    is_layout = all(isinstance(column, tuple) or isinstance(next(iter(column), 0.0), float) for column in columns)
    return len(set(map(len, columns))) == 1 and not is_layout


def _is_column(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes | Mapping) and getattr(value, "ndim", 1) == 1
