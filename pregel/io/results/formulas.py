"""Keeping a spreadsheet from running text as a formula."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregel.comm import Communicator
from pregel.comm.redistribute import send_rows
from pregel.graph.ids import strings
from pregel.io.results.arrow import joined
from pregel.io.wording import counted

# Some spreadsheets drop leading blanks first, and some take the full-width signs for the plain ones.
FORMULA = r"[\s\x00]*[=+\-@\x{FF1D}\x{FF0B}\x{FF0D}\x{FF20}]"
_SIGNED_NUMBER = r"^[+-][0-9]+(\.[0-9]+)?$"
_MAY_OPEN_FORMULA = np.isin(np.arange(256), list(b"\0\t\n\f\r '=+-@\xef"))


class FormulaGuard:
    """Puts an apostrophe before such text. It counts each id once, however many cells hold it."""

    def __init__(self, comm: Communicator, names: int) -> None:
        self._comm = comm
        self._met = np.zeros(names // comm.size + 1, bool)  # for the ordinals that are this rank modulo the ranks
        self._other_cells = 0

    def apply_to_text(self, texts: pa.Array) -> pa.Array:
        """Text that looks as if it were guarded already gets an apostrophe too, so that it reads back as it was."""
        risky = _formulas(texts, f"^'*{FORMULA}")
        self._other_cells += int(risky.sum())
        return _guarded(texts, risky)

    def apply_to_ids(self, texts: pa.Array, ordinals: np.ndarray) -> pa.Array:
        """Collective."""
        risky = _formulas(texts, f"^{FORMULA}")
        positions, ranks = np.divmod(ordinals[risky], self._comm.size)
        self._met[send_rows(self._comm, ranks, positions, label="count formulas")[0]] = True
        return _guarded(texts, risky)

    def warnings(self) -> list[str]:
        """Collective."""
        ids, cells = self._comm.sum(int(self._met.sum())), self._comm.sum(self._other_cells)
        counts = [counted(ids, "id", separator="")] * (ids > 0)
        counts += [counted(cells, "text cell", separator="")] * (cells > 0)
        if not counts:
            return []
        verb = "formulas were" if ids + cells > 1 else "a formula was"
        return [
            f"{' and '.join(counts)} that a spreadsheet would run as {verb} "
            f"written with a leading apostrophe. For the exact {'text' if cells else 'ids'}, write a .parquet file or "
            "set output.verbatim: true."
        ]


def _guarded(texts: pa.Array, risky: np.ndarray) -> pa.Array:
    return pc.if_else(strings.from_numpy(risky), joined("'", texts), texts) if risky.any() else texts


def _formulas(texts: pa.Array, pattern: str) -> np.ndarray:
    offsets, data = strings.to_bytes(texts)
    filled = np.flatnonzero(offsets[1:] > offsets[:-1])
    suspects = filled[_MAY_OPEN_FORMULA[data[offsets[filled]]]]  # far cheaper than the patterns, and mostly empty
    risky = np.zeros(len(texts), bool)
    if len(suspects):
        some = strings.take(texts, suspects)
        found = pc.and_not(pc.match_substring_regex(some, pattern), pc.match_substring_regex(some, _SIGNED_NUMBER))
        risky[suspects] = strings.to_numbers(found, bool)
    return risky
