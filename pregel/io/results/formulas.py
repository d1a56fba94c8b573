"""Keeping a spreadsheet from running a text id as a formula."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregel.comm import Communicator
from pregel.comm.redistribute import send_rows
from pregel.graph.ids import strings
from pregel.io.results.arrow import joined

# Some spreadsheets drop leading blanks first, and some take the full-width signs for the plain ones.
_FORMULA = r"^[\s\x00]*[=+\-@\x{FF1D}\x{FF0B}\x{FF0D}\x{FF20}]"
_SIGNED_NUMBER = r"^[+-][0-9]+(\.[0-9]+)?$"
_MAY_OPEN_FORMULA = np.isin(np.arange(256), list(b"\0\t\n\f\r =+-@\xef"))


class FormulaGuard:
    """Puts an apostrophe before such ids, and counts each once however many cells hold it. Methods are collective."""

    def __init__(self, comm: Communicator, names: int) -> None:
        self._comm = comm
        self._met = np.zeros(names // comm.size + 1, bool)  # for the ordinals that are this rank modulo the ranks

    def apply(self, texts: pa.Array, ordinals: np.ndarray) -> pa.Array:
        risky = _formulas(texts)
        positions, ranks = np.divmod(ordinals[risky], self._comm.size)
        self._met[send_rows(self._comm, ranks, positions, label="count formulas")[0]] = True
        if not risky.any():
            return texts
        return pc.if_else(strings.from_numpy(risky), joined("'", texts), texts)

    def warnings(self) -> list[str]:
        count = self._comm.sum(int(self._met.sum()))
        if count == 0:
            return []
        subject = "1 id that a spreadsheet would run as a formula was"
        if count > 1:
            subject = f"{count} ids that a spreadsheet would run as formulas were"
        return [
            f"{subject} written with a leading apostrophe. For the exact ids, write a .parquet file or set "
            "output.verbatim: true."
        ]


def _formulas(texts: pa.Array) -> np.ndarray:
    offsets, data = strings.to_bytes(texts)
    filled = np.flatnonzero(offsets[1:] > offsets[:-1])
    suspects = filled[_MAY_OPEN_FORMULA[data[offsets[filled]]]]  # far cheaper than the patterns, and mostly empty
    risky = np.zeros(len(texts), bool)
    if len(suspects):
        some = strings.take(texts, suspects)
        found = pc.and_not(pc.match_substring_regex(some, _FORMULA), pc.match_substring_regex(some, _SIGNED_NUMBER))
        risky[suspects] = strings.to_numbers(found, bool)
    return risky
