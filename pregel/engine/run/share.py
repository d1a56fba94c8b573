"""The `share` that `before_supersteps` and `after_supersteps` are given. Its contract is in pregel.program.share."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pregel.comm.redistribute import ask, send_rows
from pregel.compile.code_walk import names_used
from pregel.compile.frontend.reach import reachable_code
from pregel.compile.values.compiled_state import Storage
from pregel.engine.compute.rank_engine import RankEngine
from pregel.engine.state.columns import ALL, Columns
from pregel.engine.state.rows import append_columns
from pregel.engine.user_errors import marked, users_ids
from pregel.errors import ProgramError
from pregel.graph.ids.search import distinct
from pregel.io.composite.walk import object_array
from pregel.program.combiners import Max, Min, Sum

_UFUNCS: dict[Any, np.ufunc] = {Sum: np.add, Min: np.minimum, Max: np.maximum}
_IGNORE_READ_ONLY = frozenset({"at", "flat"})  # NumPy's `np.add.at`, and Numba's `array.flat[i] = x`


class RankShare:
    def __init__(self, engine: RankEngine, warnings: list[str]) -> None:
        self._engine, self._graph, self._comm, self._warnings = engine, engine.graph, engine.comm, warnings
        code = reachable_code(engine.stage.program, ["before_supersteps", "after_supersteps"])
        self._lends_copies = any(_IGNORE_READ_ONLY.intersection(names_used(part)) for part in code)
        self._copies: dict[str, tuple[np.ndarray, np.ndarray]] = {}  # each with its original
        self.num_vertices = self._graph.total_vertices
        self.num_places = len(self._graph.ids)
        self.ids = self._lend("ids", self._graph.ids[: self._graph.owned])
        self.offsets = self._lend("offsets", self._graph.outgoing.offsets)
        self.targets = self._lend("targets", self._graph.outgoing.slots)
        self.state = _Columns(engine.state)
        self.edge_state = _Columns(engine.edge_state)

    @functools.cached_property
    def weights(self) -> np.ndarray:
        weights = self._graph.outgoing.weights
        return np.broadcast_to(1.0, len(self.targets)) if weights is None else self._lend("weights", weights)

    @functools.cached_property
    def edge_data(self) -> Mapping[str, np.ndarray]:
        return {field.name: self._engine.edge_data.array(field.name) for field in self._engine.edge_data.fields}

    def _lend(self, name: str, array: np.ndarray) -> np.ndarray:
        """Later programs and runs use the same arrays, so a hook that could write to them in any way gets copies."""
        if self._lends_copies:
            self._copies[name] = array.copy(), array
            array = self._copies[name][0]
        return np.asarray(array.data.toreadonly())  # unlike a view, this cannot be made writable again

    def finish(self) -> None:
        """After the hook: store the columns that it may have changed, and check that it changed nothing else."""
        self.state.store()
        self.edge_state.store()
        for name, (lent, original) in self._copies.items():
            if not np.array_equal(lent, original, equal_nan=True):
                raise ValueError(f"share.{name} is read-only. Change a copy of it, from share.{name}.copy().")

    @property
    def rows(self) -> Mapping[str, np.ndarray]:
        return self._engine.row_columns()

    def emit(self, *columns: Any) -> None:
        shape = self._engine.stage.declaration.row.shape
        if shape is None or len(columns) != len(shape.fields):
            raise ProgramError("share.emit takes an array or a value for each field of the program's Row")
        append_columns(self._engine.frame.rows, self._engine.codecs.row, columns)

    def with_ghosts(self, values: np.ndarray) -> np.ndarray:
        graph, values = self._graph, self._own(values)
        if self._comm.size == 1:
            return values.copy()
        mirrored, _ = self._comm.exchange(values[graph.mirrors.slots], np.diff(graph.mirrors.offsets), "ghosts")
        if graph.symmetric:
            return np.concatenate([values, mirrored])
        rest = slice(graph.owned + len(mirrored), None)
        return np.concatenate(
            [values, mirrored, ask(self._comm, graph.owners[rest], graph.home_slots[rest], values.take)]
        )

    def fetch(self, values: np.ndarray, ids: np.ndarray) -> np.ndarray:
        values = self._own(values)
        keys, _, positions = distinct(_as_ids(ids))  # or a popular vertex's rank would be asked by every other vertex
        owners = self._engine.partition.owners(keys)
        return ask(self._comm, owners, keys, lambda asked: values[self._slots(asked)])[positions]

    def combine(self, into: np.ndarray, ids: np.ndarray, values: Any, combiner: Any) -> None:
        if combiner not in _UFUNCS:
            raise ProgramError("share.combine takes Sum, Min or Max")
        if not self._own(into).flags.writeable:
            raise ProgramError("share.combine cannot write into a read-only array. Give it a copy.")
        keys, firsts, positions = distinct(_as_ids(ids))
        values = np.broadcast_to(np.asarray(values).astype(into.dtype, casting="same_kind"), positions.shape)
        combined = np.zeros(len(keys), values.dtype) if combiner is Sum else values[firsts]
        _UFUNCS[combiner].at(combined, positions, values)
        keys, combined = send_rows(self._comm, self._engine.partition.owners(keys), keys, combined)
        _UFUNCS[combiner].at(into, self._slots(keys), combined)

    def allgather(self, item: Any) -> list[Any]:
        return self._comm.allgather(item)

    def names(self, ids: Sequence[int] | np.ndarray) -> list[Any]:
        return users_ids(self._engine.partition, ids)

    def warn(self, text: str) -> None:
        self._warnings.append(str(text))

    def _own(self, values: np.ndarray) -> np.ndarray:
        if np.shape(values) != self.ids.shape:
            raise ProgramError(
                f"expected a value for each of this rank's {len(self.ids)} vertices, not {np.shape(values)}"
            )
        return np.asarray(values)

    def _slots(self, ids: np.ndarray) -> np.ndarray:
        slots = self._engine.slots_of(ids)
        if len(slots) and slots.min() < 0:
            raise ProgramError(f"there is no vertex {marked(ids[slots.argmin()])}")
        return slots


class _Columns(dict[str, np.ndarray]):
    """Writable columns. Those of numbers that may be None are masked where there is no value."""

    def __init__(self, columns: Columns) -> None:
        self._columns, absent = columns, columns.absent
        read = {name: columns.read(name) for name in columns.fields}
        masked = {name: np.ma.MaskedArray(read[name], mask, copy=False) for name, mask in absent.items()}
        super().__init__(read | masked)

    def store(self) -> None:
        for name, values in self.items():
            if self._columns.storages[name] not in (Storage.NUMBERS, Storage.ARRAYS):  # those are views
                self._columns.write(name, ALL, values)

    def __setitem__(self, name: str, values: Any) -> None:
        """Replacing a column would leave the engine with the old one."""
        if self[name].dtype == object and isinstance(values, list):
            values = object_array(values)
        np.asarray(values).astype(self[name].dtype, casting="same_kind", copy=False)
        self[name][:] = values


def _as_ids(ids: Any) -> np.ndarray:
    return np.ascontiguousarray(np.asarray(ids).astype(np.int64, casting="safe" if len(ids) else "unsafe", copy=False))
