"""Writing a result as one sorted file, or as arrays for Python, in the user's ids. Every function is collective."""

import pkgutil
from pathlib import Path

from pregel.comm import Communicator
from pregel.errors import InputError
from pregel.graph.table import Table
from pregel.io.files import atomic
from pregel.io.results.arrays import UserColumns, joined_columns, user_columns
from pregel.io.results.sorting import sorted_part

__all__ = ["UserColumns", "check_output", "joined_columns", "sorted_part", "user_columns", "write_table"]

# Each is `write(comm, part, file, verbatim) -> warnings`, and is imported on use because it needs pyarrow.
_WRITERS = {".csv": "delimited:write_csv", ".tsv": "delimited:write_tsv", ".parquet": "parquet:write"}


def check_output(comm: Communicator, path: Path) -> None:
    """Raise InputError unless a result can be written to `path`. Makes missing folders."""
    _writer_for(comm, path)
    atomic.check_writable(comm, path)


def write_table(comm: Communicator, table: Table, path: Path, verbatim: bool = False) -> list[str]:
    """Write the whole table, sorted, in the format that the extension names. The bytes never depend on the ranks.

    Returns warnings, the same on every rank. `verbatim` leaves text that looks like a spreadsheet formula as it is.
    """
    write = pkgutil.resolve_name(f"{__name__}.{_writer_for(comm, path)}")
    with atomic.create(comm, path) as file:
        return write(comm, sorted_part(comm, table), file, verbatim)


def _writer_for(comm: Communicator, path: Path) -> str:
    extension = Path(path).suffix.lower()
    if extension in _WRITERS:
        return _WRITERS[extension]
    if atomic.goes_to_stream(comm, path):
        return _WRITERS[".csv"]
    raise InputError(
        f"the output {str(path)!r} does not name a result format. Give a file name that ends in one of: "
        f"{', '.join(_WRITERS)}."
    )
