"""Writing CSV and TSV, in UTF-8. In each round every rank formats one piece with Arrow's kernels and appends it."""

import functools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from pregel.comm import Communicator
from pregel.graph.ids import strings
from pregel.graph.table import Table
from pregel.io.files.atomic import Sink
from pregel.io.results.arrow import holds_text, in_pieces, joined, user_column
from pregel.io.results.formulas import FormulaGuard

PIECE_ROWS = 1 << 16


def write_csv(comm: Communicator, part: Table, file: Sink, verbatim: bool, delimiter: str = ",") -> list[str]:
    file.append((delimiter.join(part.columns) + "\n").encode() if comm.rank == 0 else b"")
    guard = FormulaGuard(comm, part.names.count) if part.names is not None and not verbatim else None
    for piece in in_pieces(comm, part, PIECE_ROWS, receivers=comm.size):
        columns = []
        for name, values in piece.columns.items():
            cells = strings.as_text(user_column(piece, name))
            if holds_text(piece, name):
                if guard is not None:
                    cells = guard.apply(cells, values)
                if file.is_terminal:
                    cells = pc.replace_substring_regex(cells, r"\p{Cc}", "\N{REPLACEMENT CHARACTER}")
                cells = _quoted_where_needed(cells, delimiter)
            elif values.dtype.kind == "f":
                cells = _with_decimal_points(cells, values)
            columns.append(cells)
        file.append(_lines(columns, delimiter))
    return guard.warnings() if guard is not None else []


write_tsv = functools.partial(write_csv, delimiter="\t")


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
    if np.any((data == ord(" ")) | (data == ord("\t"))):  # readers trim these from the ends of a bare cell
        needed |= pc.match_substring_regex(cells, r"^[ \t]|[ \t]$").fill_null(False).to_numpy(zero_copy_only=False)
    if not needed.any():
        return cells
    quoted = joined('"', pc.replace_substring(cells, '"', '""'), '"')
    return pc.if_else(pc.and_(strings.from_numpy(needed), cells.is_valid()), quoted, cells)
