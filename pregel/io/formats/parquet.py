"""Parquet tables with one edge in each row. The row groups are divided among the ranks."""

from collections.abc import Iterator
from typing import Any

from pregel.io import limits
from pregel.io.batch import Batch, RowGroups
from pregel.io.context import ReadContext
from pregel.io.files.head import Head

TITLE = "a Parquet table"
SUFFIXES = (".parquet", ".parq", ".pq")
KEYS = ("header", "source", "target", "weight", "bipartite", "missing")
NEEDS_FILE = True


def recognises(head: Head) -> bool:
    return head.raw.startswith((b"PAR1\x15", b"PAR1\x26"))  # a Thrift structure follows; PAR1 is also a gene


def read(ctx: ReadContext) -> Iterator[Batch]:
    from pregel.io.formats import columnar

    yield from columnar.read_edges(ctx, open_groups)


def open_groups(ctx: ReadContext) -> RowGroups:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def read_group(group: int, columns: list[str]) -> Iterator[Any]:
        return file.iter_batches(limits.BATCH_ROWS, [group], columns, use_threads=False)

    def rows_before(group: int) -> int:
        return sum(file.metadata.row_group(earlier).num_rows for earlier in range(group))

    stream = pa.OSFile(ctx.head.file.path)
    file = pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True)
    return RowGroups(file.schema_arrow, file.schema_arrow.names, file.num_row_groups, read_group, rows_before)
