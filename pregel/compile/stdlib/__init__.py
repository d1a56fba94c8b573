"""The parts of Python and NumPy that Numba lacks or gets wrong, written in Python and compiled like users' code.

Each function says with `@replaces` which operation it stands for, and on which types.
"""

from pregel.compile.stdlib import (
    arrays,
    builtin_functions,
    dicts,
    linalg,
    lookup_tables,
    maths,
    records,
    sequences,
    sets,
)

__all__ = ["arrays", "builtin_functions", "dicts", "linalg", "lookup_tables", "maths", "records", "sequences", "sets"]
