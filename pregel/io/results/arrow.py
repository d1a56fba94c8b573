"""A table's columns as Arrow arrays, built from buffers so that pyarrow never imports pandas."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregel.graph.ids import strings
from pregel.graph.table import Table


def user_column(table: Table, name: str) -> pa.Array:
    """Collective: one column in the user's ids, with nulls where it has no value."""
    values, missing = table.columns[name], table.missing.get(name)
    if table.names is None or name not in table.id_columns:
        return strings.from_numpy(values, missing)
    if missing is None:
        return table.names.lookup(values)
    return table.names.lookup(values[~missing]).take(strings.from_numpy(np.cumsum(~missing) - 1, missing))


def holds_text(table: Table, name: str) -> bool:
    return table.names is not None and name in table.id_columns


def joined(*parts: pa.Array | str) -> pa.Array:
    """Row by row; a null counts as empty."""
    operands = [strings.from_list([part])[0] if isinstance(part, str) else part for part in (*parts, "")]
    return pc.binary_join_element_wise(*operands, null_handling="replace")
