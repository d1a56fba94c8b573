"""Converting fields to ids and numbers. Arrow is imported only for text ids and numbers that are not integers."""

import numpy as np

from pregel.io import limits, log
from pregel.io.batch import Ids
from pregel.io.context import Faults, ReadContext
from pregel.io.text.records import Cells
from pregel.io.wording import shown


def too_long(cells: Cells) -> np.ndarray:
    return cells.lengths > limits.ID_BYTES


def explain_too_long(row: int) -> str:
    return f"an id is longer than the limit of {limits.ID_BYTES >> 10} KiB"


def ids(ctx: ReadContext, cells: Cells, lines: np.ndarray, is_part: bool = False) -> Ids:
    """`is_part` says that these become part of longer names, so that it does not matter which are integers."""
    integers = cells.is_integer
    if integers.all():
        ctx.note(log.INTEGER_ID, 0 if is_part else len(cells))
        return np.ascontiguousarray(cells.values)
    from pregel.io.text import arrow_values

    names = arrow_values.texts(ctx, cells, lines)
    if cells.dialect.floats_are_integers:
        names, integers = arrow_values.with_floats_as_integers(names, cells.values, integers)
    count = np.count_nonzero(integers)
    if not is_part:
        ctx.note(log.INTEGER_ID, count)
    if not is_part and count < len(cells):
        first = int(integers.argmin())
        ctx.note(log.TEXT_ID, len(cells) - count, lines[first], names[first].as_py())
    return names


def weights(ctx: ReadContext, cells: Cells, lines: np.ndarray, faults: Faults) -> np.ndarray:
    values = numbers(ctx, cells, lines)
    faults.add(~np.isfinite(values), lambda row: explain_weight(cells.text(row)), WEIGHT_CURE)
    return values


WEIGHT_CURE = "Mend the line, name another column with input.weight, or set input.bad_lines: skip."


def explain_weight(text: str) -> str:
    return f"the weight {shown(text)} is not a finite number" if text else "the weight is missing"


def numbers(ctx: ReadContext, cells: Cells, lines: np.ndarray) -> np.ndarray:
    """The fields as float64, with NaN for those that are not numbers."""
    if cells.is_integer.all():
        return cells.values.astype(np.float64)

    from pregel.io.text import arrow_values

    return arrow_values.numbers(ctx, cells, lines)
