"""`edge.data` for both modes: the input's columns beside a rank's out-edges and in-edges."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pregel.compile.types.edge_data import READ_ONLY, WORDS_A_FIELD, TextTable, data_type
from pregel.compile.values.compiled_state import state_maker
from pregel.errors import suggestion
from pregel.graph.edge_data import DataColumn, EdgeData
from pregel.program.edge_data import DataField

Maker = Callable[[Any, int], Any]  # from a frame and a half-edge to its `edge.data`


class DataColumns:
    """The columns are coded, and are filed by name. `incoming` is empty if the program does not read in-edges."""

    def __init__(self, fields: Sequence[DataField], outgoing: EdgeData, incoming: EdgeData) -> None:
        self.fields, self._outgoing = fields, outgoing
        self._sides = {"edge_data_at": outgoing, "in_edge_data_at": incoming or outgoing}  # by the frame's constant

    def compiled(self, table_field: int) -> dict[str, Maker]:
        """`table_field` is the frame's field that will point at `addresses`."""
        size = WORDS_A_FIELD * len(self.fields)
        kinds = (data_type(self.fields, table_field, start) for start in (0, size))
        return dict(zip(self._sides, map(state_maker, kinds), strict=True))

    def addresses(self) -> np.ndarray:
        words = []
        for data in self._sides.values():
            for field in self.fields:
                column, texts = data[field.name], self._text_tables.get(field.name)
                arrays = (column.values, column.missing, texts.entries if texts else None)
                words += [0 if array is None else array.ctypes.data for array in arrays]
        return np.array(words, np.int64)

    def interpreted(self) -> dict[str, Maker]:
        return {constant: self._viewer(data) for constant, data in self._sides.items()}

    def array(self, name: str) -> np.ndarray:
        """A copy of a column, with text as Python's strings. That of an optional field is masked."""
        column = self._outgoing[name]
        values = (
            column.values.copy() if column.vocabulary is None else np.array(self._texts[name], object)[column.values]
        )
        return values if column.missing is None else np.ma.MaskedArray(values, column.missing.copy())

    @functools.cached_property
    def _text_tables(self) -> dict[str, TextTable]:
        if not (vocabularies := self._vocabularies()):
            return {}
        from pregel.graph.ids.strings import to_bytes  # imports pyarrow

        return {name: TextTable(*to_bytes(vocabulary)) for name, vocabulary in vocabularies.items()}

    @functools.cached_property
    def _texts(self) -> dict[str, list[str]]:
        return {name: vocabulary.to_pylist() for name, vocabulary in self._vocabularies().items()}

    def _vocabularies(self) -> dict[str, Any]:
        return {name: column.vocabulary for name, column in self._outgoing.items() if column.vocabulary is not None}

    def _viewer(self, data: EdgeData) -> Maker:
        names = [field.name for field in self.fields]

        class EdgeData:
            __slots__ = ("__at",)

            def __init__(self, _: Any, half_edge: int) -> None:
                position.__set__(self, half_edge)

            def __getattr__(self, name: str) -> Any:
                advice = suggestion(name, names) if names else "Declare it in `class EdgeData`."
                raise AttributeError(f"EdgeData has no attribute '{name}'. {advice}")

            def __setattr__(self, name: str, value: Any) -> None:
                raise AttributeError(READ_ONLY.format(name))

            def __repr__(self) -> str:
                return f"EdgeData({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

        position = vars(EdgeData)["_EdgeData__at"]
        for name in names:
            setattr(EdgeData, name, property(_getter(data[name], self._texts.get(name), position.__get__)))
        return EdgeData


def _getter(column: DataColumn, texts: list[str] | None, index_of: Callable[[Any], int]) -> Callable[[Any], Any]:
    cells, missing = column.values.data, column.missing  # a memoryview gives Python's own numbers

    def get(row: Any) -> Any:
        index = index_of(row)
        if missing is not None and missing[index]:
            return None
        return cells[index] if texts is None else texts[cells[index]]

    return get
