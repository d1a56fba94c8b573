"""Reading the columns of the input that a program's `EdgeData` asks for.

`ctx.data_fields` lists the wanted fields, and is usually empty. A reader puts their values into `Batch.data`, beside
the batch's edges. It leaves out a field whose column is absent: `complete` then gives it its default or refuses the
input, so a format that has no columns does nothing at all. `weights_as_data` makes its weights the column `weight`.

A reader of a table does this, even if no field is wanted, because warnings use the names of the columns:

    positions = find_columns(ctx, names)  # once for each file; without a header, use `headerless_names`
    ...
    data = {field.key: convert(ctx, field, cells_of(at), lines, faults) for field, at in positions.items()}
    good = faults.check()
    batch.data = select_data(data, good)

A reader that meets one edge at a time, each with attributes of its own, does this:

    attributes = EdgeAttributes(ctx)  # once for each file
    attributes.add({"time": "2020-01-31", "kind": "loan"}, line)  # once for each edge of the batch, in order
    ...
    batch.data, good = attributes.drain()  # `good` selects the edges to keep, and `data` has only those

`MemoryGraph` treats its source as a table. A graph object offers its edges' attributes to it as
`Columns.attributes`; `AttributeColumns` makes those from a dict for each edge.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pregel.errors import InputError
from pregel.graph.edge_data import DataColumn, EdgeData, default_column, select_data
from pregel.io.batch import Batch
from pregel.io.context import Faults, ReadContext
from pregel.io.wording import shown
from pregel.program.edge_data import DataField

_MOST_NAMES_SHOWN = 30
_WEIGHT = "weight"
_FORMS: list[Callable[[str], str]] = [str, str.casefold, lambda name: re.sub(r"[\W_]", "", name.casefold())]


def headerless_names(weight: int | None) -> list[str]:
    """Where no column has a name, that of the weights is called `weight`."""
    return [] if weight is None else [""] * weight + [_WEIGHT]


def find_columns(ctx: ReadContext, names: Sequence[str]) -> dict[DataField, int]:
    """The position of each wanted field's column. An absent one is refused, or left out if its field has a default."""
    ctx.log.list_columns(filter(None, names))
    positions = {}
    for field in ctx.data_fields:
        found = columns_named(field.name, names)
        if len(found) > 1:
            first, second = (shown(names[at]) for at in found[:2])
            raise ctx.error(f"the columns {first} and {second} could both be EdgeData.{field.name}. Rename one.")
        if found:
            positions[field] = found[0]
        elif not field.has_default:
            raise no_such_column(ctx.place(), field, list(filter(None, names)))
    return positions


def columns_named(wanted: str, names: Sequence[str]) -> list[int]:
    """Where a name is. If it is nowhere, case is ignored, and then spaces and punctuation too."""
    for form in _FORMS:
        if form(wanted) and (found := [at for at, name in enumerate(names) if form(name) == form(wanted)]):
            return found
    return []


def convert(ctx: ReadContext, field: DataField, cells: Any, lines: np.ndarray, faults: Faults) -> DataColumn:
    """A field's values from raw cells. The cells that do not fit are added to `faults`.

    `cells` is `Cells` of delimited text, an Arrow array of any type, a NumPy array, or a sequence of Python objects.
    A date or a time in a number field becomes seconds since 1970, UTC. An empty cell becomes None if the field is
    optional, and otherwise its default.
    """
    from pregel.io.text.typed_cells import typed_column  # imports pyarrow

    return typed_column(ctx, field, cells, lines, faults)


class EdgeAttributes:
    """Gathers the attributes of a batch's edges, one edge at a time. An edge that lacks one has an empty cell."""

    def __init__(self, ctx: ReadContext) -> None:
        self._ctx = ctx
        self._edges: list[Mapping[str, Any]] = []
        self._lines: list[int] = []

    def add(self, attributes: Mapping[str, Any], line: int) -> None:
        self._ctx.log.list_columns(attributes)
        if self._ctx.data_fields:
            self._edges.append(attributes)
            self._lines.append(line)

    def drain(self) -> tuple[EdgeData, np.ndarray | slice]:
        """The data of the good edges since the last call, and an index that selects those edges."""
        ctx, edges, lines = self._ctx, self._edges, np.array(self._lines, np.int64)
        self._edges, self._lines = [], []
        names, faults, data = ctx.log.columns, Faults(ctx, lines), {}
        for field in ctx.data_fields if edges else ():
            found = columns_named(field.name, names)
            if not (found or field.has_default or field.optional or ctx.spec.bad_lines == "skip"):
                raise no_such_column(ctx.place(), field, names)
            if found or not field.has_default:  # a later edge may have it
                key = names[found[0]] if found else field.name
                data[field.key] = convert(ctx, field, [edge.get(key) for edge in edges], lines, faults)
        good = faults.check()
        return select_data(data, good), good


class AttributeColumns(Mapping[str, list[Any]]):
    """A dict of attributes for each edge, seen as a column for each attribute. A column is made when it is read."""

    def __init__(self, edges: Sequence[Mapping[Any, Any]]) -> None:
        self._edges = edges
        self._keys = {str(key): key for key in sorted(set().union(*edges), key=str)}

    def __getitem__(self, name: str) -> list[Any]:
        key = self._keys[name]
        return [edge.get(key) for edge in self._edges]

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)


def weights_as_data(ctx: ReadContext, read: Callable[[ReadContext], Iterator[Batch]]) -> Iterator[Batch]:
    """Read a format whose edges have at most a weight."""
    fields = [field for field in ctx.data_fields if columns_named(field.name, [_WEIGHT])]
    for batch in read(replace(ctx, weighted=True) if fields else ctx):
        if fields and batch.weights is not None:
            ctx.log.list_columns([_WEIGHT])
            batch.data = of_weights(ctx, fields, batch.weights) | batch.data
            batch.weights = batch.weights if ctx.weighted else None
        yield batch


def of_weights(ctx: ReadContext, fields: Iterable[DataField], weights: np.ndarray) -> EdgeData:
    """Their lines are no longer known, so one that does not fit cannot be skipped."""
    ctx, lines = replace(ctx, spec=replace(ctx.spec, bad_lines="error")), np.zeros(len(weights), np.int64)
    faults = Faults(ctx, lines)
    data = {field.key: convert(ctx, field, weights, lines, faults) for field in fields}
    faults.check()
    return data


def complete(batch: Batch, fields: Iterable[DataField], place: str, names: Sequence[str]) -> None:
    """Give a batch the fields that its reader left out. `names` are the columns that the input does have."""
    for field in fields:
        if field.key not in batch.data:
            if len(batch.sources) and not field.has_default:
                raise no_such_column(place, field, names)
            batch.data[field.key] = default_column(field, len(batch.sources))


def require_columns(fields: Iterable[DataField], place: str, names: Sequence[str]) -> None:
    """Refuse a field that has no default and that, after a whole pass, no edge has had."""
    for field in fields:
        if not field.has_default and not columns_named(field.name, names):
            raise no_such_column(place, field, names)


def no_such_column(place: str, field: DataField, names: Sequence[str]) -> InputError:
    listed = ", ".join(map(shown, names[:_MOST_NAMES_SHOWN])) + (", ..." if len(names) > _MOST_NAMES_SHOWN else "")
    cure = "Use one of those names" if set(names) - {_WEIGHT} else "Add the column, or a header that names it"
    return InputError(
        f"{place}: there is no column {shown(field.name)}, which EdgeData.{field.name} asks for. "
        f"Its edges have {listed or 'no named columns'}. {cure}, or give the field a default."
    )
