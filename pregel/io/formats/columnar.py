"""What Parquet and Arrow files share: typed columns, in groups of rows that ranks can read independently."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pregel.errors import InputError, printable
from pregel.io import limits, notes
from pregel.io.batch import Batch, Ids, deal, in_step
from pregel.io.notes import shown
from pregel.io.table.columns import Columns, choose_columns, report_columns
from pregel.io.table.vertex_list import id_column
from pregel.io.task import Faults, Task
from pregel.io.text import values

_ROW_CURE = "Mend the row, or set input.bad_lines: skip."


class Groups(NamedTuple):
    """An open file."""

    schema: Any
    names: list[str]
    length: int  # how many groups
    # The record batches of one group, with the given columns.
    read: Callable[[int, list[str]], Iterable[Any]]
    rows_before: Callable[[int], int]


def read_edges(task: Task, groups: Groups) -> Iterator[Batch]:
    names = groups.names
    usable = [column for column, name in enumerate(names) if not name.startswith("__index_level_")]
    columns = choose_columns(task, names, usable)
    if not task.weighted:
        columns = columns._replace(weight=None)
    if max(column or 0 for column in columns) >= len(names):
        raise task.refusal(f"it has only {notes.counted(len(names), 'column')}. Edges need a source and a target.")
    report_columns(task, names, columns)
    wanted = [names[column] for column in columns if column is not None]
    return shared_out(task, groups, wanted, lambda rows, lines: _edges(task, rows, lines, names, columns))


def read_vertices(task: Task, open_groups: Callable[[Task], Groups]) -> Iterator[Batch]:
    def convert(rows: Any, lines: np.ndarray) -> Batch:
        faults = Faults(task, lines)
        column = checked_ids(task, rows.column(0), rows.schema.names[0], faults)
        good = faults.settle()
        return Batch(vertices=_ids(column, good))

    groups = open_groups(task)
    if not (names := groups.names):
        raise task.refusal("it has no columns.")
    return shared_out(task, groups, [names[id_column(names)]], convert)


def shared_out(
    task: Task, groups: Groups, columns: list[str], convert: Callable[[Any, np.ndarray], Batch]
) -> Iterator[Batch]:
    comm = task.comm
    if groups.length >= comm.size:
        return in_step(comm, (convert(*rows) for rows in own_rows(task, groups, columns, comm.rank, comm.size)))
    return deal(comm, (convert(*rows) for rows in own_rows(task, groups, columns, 0, 1)))


def own_rows(task: Task, groups: Groups, columns: list[str], rank: int, ranks: int) -> Iterator[tuple[Any, np.ndarray]]:
    """A rank's rows in bounded record batches, with their numbers from 1."""
    task.unit = "row"
    if repeated := [name for name in columns if groups.names.count(name) > 1]:
        raise task.refusal(f"two columns are named {shown(repeated[0])}. Rename one.")
    own = range(groups.length * rank // ranks, groups.length * (rank + 1) // ranks)
    with refusing_damage(task):
        row = 1 + groups.rows_before(own.start)
        for group in own:
            for stored in groups.read(group, list(dict.fromkeys(columns))):
                stored.validate(full=True)
                for start in range(0, len(stored), limits.BATCH_ROWS):
                    rows = stored.slice(start, limits.BATCH_ROWS)
                    yield rows, np.arange(row, row + len(rows))
                    row += len(rows)
            task.advance((group + 1 - own.start) / len(own))


@contextlib.contextmanager
def refusing_damage(task: Task) -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except InputError:
        raise
    except (pa.ArrowException, OSError, UnicodeError, KeyError) as error:
        reason = printable(str(error).strip().partition("\n")[0])[:200].rstrip(".")
        raise task.refusal(f"the file is cut off or damaged ({reason}). Download or copy it again.") from None


def checked_ids(task: Task, column: Any, name: str, faults: Faults) -> Any:
    """A column as numbers or as text, with its rows that are no id marked bad."""
    import pyarrow as pa
    import pyarrow.compute as pc

    from pregel.graph.ids import strings

    column = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
    faults.add(strings.to_numbers(column.is_null(), bool), lambda row: f"{shown(name)} is empty", _ROW_CURE)
    if pa.types.is_floating(column.type):  # as pandas makes of integers, once one of them is missing
        numbers = strings.to_numbers(column, np.float64)
        exact = 2.0 ** {16: 11, 32: 24, 64: 53}[column.type.bit_width]
        inexact = (numbers != np.floor(numbers)) | (np.abs(numbers) >= exact)
        faults.add(inexact, lambda row: f"the id {numbers[row]} is not exactly an integer", _ROW_CURE)
        return strings.from_numbers(np.where(inexact, 0, numbers).astype(np.int64))
    if not pa.types.is_integer(column.type):
        column = _cast(task, column, name, pa.large_string(), "ids")
        lengths = strings.to_numbers(pc.binary_length(column), np.int64)
        faults.add(lengths == 0, lambda row: f"{shown(name)} is empty", _ROW_CURE)
        faults.add(lengths > limits.ID_BYTES, values.explain_too_long, _ROW_CURE)
    return column


def _edges(task: Task, rows: Any, lines: np.ndarray, names: list[str], columns: Columns) -> Batch:
    faults = Faults(task, lines)
    ends = [checked_ids(task, rows.column(names[end]), names[end], faults) for end in (columns.source, columns.target)]
    weights = None if columns.weight is None else _weights(task, rows, names[columns.weight], faults)
    good = faults.settle()
    batch = Batch(_ids(ends[0], good), _ids(ends[1], good))
    batch.weights = None if weights is None else weights[good].copy()
    if columns.direction is not None:
        batch.undirected = _undirected(rows.column(names[columns.direction]))[good]
    return batch


def _ids(column: Any, good: np.ndarray | slice) -> Ids:
    from pregel.graph.ids import strings
    from pregel.io.arrow_ids import as_ids

    return as_ids(column if isinstance(good, slice) else strings.take(column, np.flatnonzero(good)))


def _weights(task: Task, rows: Any, name: str, faults: Faults) -> np.ndarray:
    import pyarrow as pa

    from pregel.graph.ids import strings

    column = rows.column(name)
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        weights = strings.to_numbers(column.cast(pa.float64(), safe=False), np.float64)
    else:
        text = _cast(task, column, name, pa.large_string(), "weights")
        weights = values.parse_numbers(text, ~values.matching(text, ","))
    weights = np.where(strings.to_numbers(column.is_null(), bool), np.nan, weights)
    faults.add(
        ~np.isfinite(weights),
        lambda row: values.explain_weight(str(column[row]) if column[row].is_valid else ""),
        values.WEIGHT_CURE,
    )
    return weights


def _undirected(types: Any) -> np.ndarray:
    import pyarrow as pa

    try:
        return values.matching(types.cast(pa.large_string()), "(?i)^(undirected|mutual)$")
    except pa.ArrowException:
        return np.zeros(len(types), bool)


def _cast(task: Task, column: Any, name: str, kind: Any, role: str) -> Any:
    import pyarrow as pa

    try:
        return column.cast(kind)
    except pa.ArrowException:
        raise task.refusal(
            f"the column {shown(name)} holds {printable(column.type)[:80]}, which cannot be {role}. "
            "Choose columns with input.source, input.target and input.weight."
        ) from None
