"""Writing CSV and TSV, in UTF-8. In each round every rank formats one piece with Arrow's kernels and appends it."""

import functools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from pregel.comm import Communicator
from pregel.graph.ids import strings
from pregel.graph.table import Table, holds_numbers
from pregel.io.composite.arrow_arrays import texts
from pregel.io.composite.json_text import writer_for
from pregel.io.files.atomic import Sink
from pregel.io.results.arrow import holds_text, in_pieces, joined, user_column
from pregel.io.results.formulas import FormulaGuard

PIECE_ROWS = 1 << 16
_BLANK = r"[ \t\v\f\x1a]"


def write_csv(comm: Communicator, part: Table, file: Sink, verbatim: bool, delimiter: str = ",") -> list[str]:
    file.append((delimiter.join(part.columns) + "\n").encode() if comm.rank == 0 else b"")
    guard = None if verbatim else FormulaGuard(comm, 0 if part.names is None else part.names.count)
    for piece in in_pieces(comm, part, PIECE_ROWS, receivers=comm.size):
        columns = []
        for name, values in piece.columns.items():
            cells = _cells(piece, name, guard)
            if holds_text(piece, name) or not holds_numbers(values):
                if file.is_terminal:
                    cells = pc.replace_substring_regex(cells, r"\p{Cc}", "\N{REPLACEMENT CHARACTER}")
                cells = _quoted_where_needed(cells, delimiter)
            columns.append(cells)
        file.append(_lines(columns, delimiter))
    return guard.warnings() if guard is not None else []


write_tsv = functools.partial(write_csv, delimiter="\t")


def _cells(piece: Table, name: str, guard: FormulaGuard | None) -> pa.Array:
    """Collective: a column as text that is not yet quoted."""
    values = piece.columns[name]
    if values.ndim > 1:
        return _json_arrays(values)
    if values.dtype == object:
        write = writer_for(piece.field(name))
        cells = texts([None if value is None else write(value) for value in values.tolist()])
        return cells if guard is None else guard.apply_to_text(cells)
    cells = strings.as_text(user_column(piece, name))
    if holds_text(piece, name):
        return cells if guard is None else guard.apply_to_ids(cells, values)
    return _with_decimal_points(cells, values) if values.dtype.kind == "f" else cells


def _json_arrays(rows: np.ndarray) -> pa.Array:
    numbers = rows.reshape(-1)
    if numbers.dtype.kind == "f":
        numbers = numbers.astype(np.float32 if numbers.itemsize <= 4 else np.float64, copy=False)
    cells = strings.as_text(numbers)
    if numbers.dtype.kind == "f":
        cells = _with_decimal_points(cells, numbers)
        if not np.isfinite(numbers).all():
            cells = pc.replace_substring_regex(pc.replace_substring(cells, "inf", "Infinity"), "-?nan", "NaN")
    for extent in reversed(rows.shape[1:]):
        lists = pa.LargeListArray.from_arrays(strings.from_numpy(np.arange(0, len(cells) + 1, extent)), cells)
        cells = joined("[", pc.binary_join(lists, strings.from_list([","])[0]), "]")
    return cells


def _lines(columns: list[pa.Array], delimiter: str) -> np.ndarray:
    lines = pa.BufferOutputStream()
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter, quoting_style="none", batch_size=8192)
    try:
        pyarrow.csv.write_csv(pa.RecordBatch.from_arrays(columns, names=[""] * len(columns)), lines, options)
    except pa.ArrowInvalid:
        # Arrow's writer is the faster, but it quotes all text or none, and refuses cells that we have quoted.
        fields = [field for cells in columns for field in (cells, delimiter)]
        return strings.to_bytes(joined(*fields[:-1], "\n"))[1]
    return np.frombuffer(lines.getvalue(), np.uint8)


def _with_decimal_points(cells: pa.Array, values: np.ndarray) -> pa.Array:
    """Arrow gives the shortest digits that read back exactly, but writes 2.0 as 2, which reads back as an integer."""
    with np.errstate(invalid="ignore"):  # a signalling NaN
        whole = (values == np.trunc(values)) & np.isfinite(values)
    if not whole.any():
        return cells
    bare = pc.and_not(strings.from_numpy(whole), pc.match_substring(cells, "e"))
    return pc.if_else(bare, joined(cells, ".0"), cells)


def _quoted_where_needed(cells: pa.Array, delimiter: str) -> pa.Array:
    offsets, data = strings.to_bytes(cells)
    special = data == ord(delimiter)
    for character in b'"\r\n':
        special |= data == character
    needed = offsets[1:] == offsets[:-1]  # an empty id must differ from no value
    needed[np.searchsorted(offsets, np.flatnonzero(special), "right") - 1] = True
    if data.min(initial=0xFF) <= ord(" "):  # readers trim blanks from the ends of a bare cell
        needed |= (
            pc.match_substring_regex(cells, f"^{_BLANK}|{_BLANK}$").fill_null(False).to_numpy(zero_copy_only=False)
        )
    if not needed.any():
        return cells
    quoted = joined('"', pc.replace_substring(cells, '"', '""'), '"')
    return pc.if_else(pc.and_(strings.from_numpy(needed), cells.is_valid()), quoted, cells)
