"""Arrow columns of any type as ids."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregel.graph.ids import strings
from pregel.io.batch import Ids
from pregel.io.text.values import PLAIN_INTEGER


def as_ids(column: pa.Array) -> Ids:
    """int64 if every value is an integer or the plain text of one, else text. The column has no nulls."""
    if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
        column = strings.as_text(column)
        if not are_plain_integers(column).all():
            return column
    try:
        return strings.to_numbers(column, np.int64)
    except pa.ArrowInvalid:  # beyond int64
        return strings.as_text(column)


def are_plain_integers(text: pa.Array) -> np.ndarray:
    return strings.to_numbers(pc.match_substring_regex(text, f"^({PLAIN_INTEGER})$"), bool)
