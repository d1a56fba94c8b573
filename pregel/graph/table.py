"""A table that is spread over the ranks: a run's result, or the vertices' initial state."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from pregel.graph.ids.names import NameTable


@dataclass
class Table:
    """This rank's rows, in any order. A result is sorted by its columns, from the first on."""

    columns: dict[str, np.ndarray]  # int64, float64 or bool, all of one length; the same names on every rank
    id_columns: frozenset[str] = frozenset()  # these hold vertex ids, to be shown as the user's own
    missing: dict[str, np.ndarray] = field(default_factory=dict)  # True where a cell has no value; NaN has none too
    names: "NameTable | None" = None
