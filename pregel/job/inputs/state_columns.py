"""Converting one column of a table of vertices for its State field. Everything here is collective."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregel.comm.redistribute import ask
from pregel.engine.user_errors import users_ids
from pregel.errors import InputError
from pregel.graph.ids import strings
from pregel.graph.partition import GraphPartition
from pregel.io.composite.arrow_arrays import texts
from pregel.io.composite.parsing import NO_VERTEX
from pregel.io.composite.reading import BadCell, field_values
from pregel.io.composite.walk import changer, flattened, ids_in, object_array
from pregel.io.spec import InputSpec
from pregel.io.text.arrow_values import are_plain_integers, matching
from pregel.io.vertex_table import DIGITS_OF_A_NAME
from pregel.io.wording import shown
from pregel.job.inputs.in_memory import checked_ids, memory_context
from pregel.program.shapes import Field

_LIKE_A_NUMBER = r"(?i)^([+-]?([0-9.,]*[0-9][.,]?(e[+-]?[0-9]+)?|inf|infinity|nan)|true|false)$"


def internal_ids(partition: GraphPartition, column: pa.Array, title: str) -> tuple[np.ndarray, np.ndarray]:
    """The ids, and which of them can be ids of this graph at all."""
    ids = checked_ids(memory_context(InputSpec(title)), column)
    if partition.names is not None:
        ordinals = partition.names.ordinals(strings.as_text(ids))
        return ordinals, ordinals >= 0
    numbers, known = np.zeros(len(ids), np.int64), np.ones(len(ids), bool)
    if not pa.types.is_integer(ids.type):
        known = np.array(are_plain_integers(ids))
    try:
        numbers[known] = strings.to_numbers(strings.take(ids, np.flatnonzero(known)), np.int64)
    except pa.ArrowInvalid:
        raise InputError(f"{title} has an id of more than 64 bits, which no vertex here has. Remove it.") from None
    return numbers, known


class StateColumn:
    """`place` is what errors call the column, and `ids` has the vertex of each of this rank's rows."""

    def __init__(self, partition: GraphPartition, field: Field, place: str, ids: np.ndarray) -> None:
        self._partition, self._field, self._place, self._ids = partition, field, place, ids

    def converted(self, column: Any, rows: np.ndarray, is_json: bool) -> tuple[np.ndarray, np.ndarray]:
        """These rows as a Table holds them, and where they have no value."""
        cells = strings.take(_takeable(column), rows) if isinstance(column, pa.Array) else column[rows]
        if not self._field.is_number:
            return self._composite(cells, is_json)
        missing = strings.to_numbers(cells.is_null(nan_is_null=True), bool)
        given = np.flatnonzero(~missing)
        convert = self._vertices if self._field.is_id else self._numbers
        found = convert(strings.take(cells, given), self._ids[given])
        values = np.zeros(len(rows), found.dtype)
        values[given] = found
        return values, missing

    def _composite(self, cells: Any, is_json: bool) -> tuple[np.ndarray, np.ndarray]:
        field, names = self._field, self._partition.names
        bad_rows, clause = [], ""
        try:
            values, missing = field_values(field, cells, names is not None, is_json)
        except BadCell as cell:
            bad_rows, clause = [cell.row], cell.clause
        self._refuse(self._ids[bad_rows], lambda _: f"does not fit {self._declared()}: {clause}")
        if names is None or not field.holds_ids:
            return values, missing
        given = list(set(ids_in(field, values.tolist())) - {NO_VERTEX})
        ordinals = dict(zip(given, names.ordinals(texts(given)).tolist(), strict=True))
        unknown = {name for name in given if ordinals[name] < 0}
        strangers = [unknown.intersection(ids_in(field, [value])) for value in values] if unknown else []
        rows = np.flatnonzero([bool(each) for each in strangers])
        self._refuse(self._ids[rows], lambda at: f"has {shown(min(strangers[rows[at]]))}, which is not a vertex")
        ordinals[NO_VERTEX] = NO_VERTEX
        change = changer(field, lambda part: ordinals.get if part.is_id else None)
        assert change is not None
        return object_array(map(change, values)), missing

    def _vertices(self, cells: pa.Array, owners: np.ndarray) -> np.ndarray:
        ids, known = internal_ids(self._partition, cells, self._place)
        if self._partition.names is not None and self._partition.comm.any(not known.all()):
            # pandas writes 2.0 for the id 2 in a column that has empty cells.
            whole = pc.replace_substring_regex(strings.as_text(cells), r"^(-?[0-9]+)\.0$", r"\1")
            ids = np.where(known, ids, self._partition.names.ordinals(whole))
            known = ids >= 0
        rows = np.flatnonzero(~known)
        self._refuse(owners[rows], lambda at: f"has {shown(str(cells[rows[at]]))}, which is not a vertex")
        return ids

    def _numbers(self, cells: pa.Array, owners: np.ndarray) -> np.ndarray:
        """In the column's own type, which is the same on all ranks."""
        comm = self._partition.comm
        cells = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
        tests = [
            pa.types.is_boolean,
            pa.types.is_integer,
            lambda kind: pa.types.is_floating(kind) or pa.types.is_decimal(kind),
            lambda kind: True,
        ]
        level = next(level for level, fits in enumerate(tests) if len(cells) == 0 or fits(cells.type))
        if (highest := comm.max(level)) == len(tests) - 1:
            self._refuse_text(cells if level == highest else cells[:0], owners)
        kind = (bool, np.int64, np.float64)[highest]
        try:
            values = strings.to_numbers(cells, kind) if len(cells) else np.empty(0, kind)
        except pa.ArrowInvalid:
            raise InputError(f"{self._place} holds a number that does not fit 64 bits. Mend or rename it.") from None
        if self._field.kind is not float:
            with np.errstate(invalid="ignore"):
                rows = np.flatnonzero(values.astype(self._field.kind) != values)
            rows = rows[self._are_vertices(owners[rows])]
            self._refuse(owners[rows], lambda at: f"holds {values[rows[at]]}, which does not fit {self._declared()}")
        return values

    def _refuse_text(self, cells: pa.Array, owners: np.ndarray) -> None:
        """In a text file, one bad cell makes text of the whole column. So name a cell that is not like a number."""
        rows = np.arange(len(cells))
        suspects = rows[:0]
        if cells.type in (pa.string(), pa.large_string()):
            written = strings.as_text(cells)
            suspects = rows[~matching(written, _LIKE_A_NUMBER) | matching(written, DIGITS_OF_A_NAME)]
        rows = suspects if self._partition.comm.any(len(suspects)) else rows
        fault = f"which does not fit {self._declared()}"
        self._refuse(owners[rows], lambda at: f"holds text or an object, {shown(str(cells[rows[at]]))}, {fault}")

    def _are_vertices(self, ids: np.ndarray) -> np.ndarray:
        partition = self._partition
        return ask(partition.comm, partition.owners(ids), ids, lambda asked: np.isin(asked, partition.owned_ids))

    def _declared(self) -> str:
        return f"State.{self._field.name} ({self._field.written_as or self._field.annotation()})"

    def _refuse(self, ids: np.ndarray, describe: Callable[[int], str]) -> None:
        """Raise, if any rank gives the id of a bad row. `describe` is given that row's position in `ids`."""
        own = [[int(ids.min()), describe(int(ids.argmin()))]] if len(ids) else []
        if faults := flattened(self._partition.comm.allgather(own, "bad cells")):
            id, fault = min(faults)
            [vertex] = users_ids(self._partition, [id])
            raise InputError(f"{self._place} {fault}, at vertex {vertex!r}. Mend that row, or change the field's type.")


def _takeable(column: pa.Array) -> pa.Array:
    """Arrow cannot take rows from a string_view, which is what Polars gives."""
    kind = _without_views(column.type)
    return column if kind == column.type else column.cast(kind)


def _without_views(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _without_views(kind.value_type))
    if pa.types.is_struct(kind):
        return pa.struct(each.with_type(_without_views(each.type)) for each in kind)
    if pa.types.is_map(kind):
        return pa.map_(_without_views(kind.key_type), _without_views(kind.item_type))
    if pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        inner = _without_views(kind.value_type)
        return kind if inner == kind.value_type else pa.large_list(inner)
    return pa.large_string() if kind == pa.string_view() else pa.large_binary() if kind == pa.binary_view() else kind
