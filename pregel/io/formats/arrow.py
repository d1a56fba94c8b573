"""Arrow IPC (Feather) tables with one edge in each row. Ranks divide a file's record batches; a stream is one group."""

from collections.abc import Iterator
from typing import Any

from pregel.io.batch import Batch, RowGroups
from pregel.io.context import ReadContext
from pregel.io.files.head import Head

TITLE = "an Arrow table"
SUFFIXES = (".arrow", ".arrows", ".feather", ".ipc")
KEYS = ("header", "source", "target", "weight", "bipartite", "missing")
NEEDS_FILE = True

_FILE, _STREAM = b"ARROW1\0\0", b"\xff\xff\xff\xff"


def recognises(head: Head) -> bool:
    return head.raw.startswith(_FILE) or (head.raw.startswith(_STREAM) and head.raw[8:12] == b"\x10\0\0\0")


def read(ctx: ReadContext) -> Iterator[Batch]:
    from pregel.io.formats import columnar

    yield from columnar.read_edges(ctx, open_groups)


def open_groups(ctx: ReadContext) -> RowGroups:
    import pyarrow as pa

    def read_stream(group: int, columns: list[str]) -> Iterator[Any]:
        yield from (rows.select(columns) for rows in reader)
        if source.read_at(8, source.size() - 8) != _STREAM + bytes(4):
            raise pa.ArrowInvalid("the stream has no end mark")

    def read_batch(group: int, columns: list[str]) -> list[Any]:
        return [reader.get_batch(group).select(columns)]

    def rows_before(group: int) -> int:
        return sum(len(reader.get_batch(earlier)) for earlier in range(group))

    source = pa.OSFile(ctx.head.file.path)
    if ctx.head.raw.startswith(_STREAM):
        reader = pa.ipc.open_stream(source)
        return RowGroups(reader.schema, reader.schema.names, 1, read_stream, rows_before)
    reader = pa.ipc.open_file(source)
    return RowGroups(reader.schema, reader.schema.names, reader.num_record_batches, read_batch, rows_before)
