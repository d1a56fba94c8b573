"""Writing Parquet. Rank 0 encodes one row group at a time, so the bytes do not depend on the number of ranks."""

import io

import pyarrow as pa
import pyarrow.parquet as pq

from pregel.comm import Communicator
from pregel.graph.table import Table, holds_numbers
from pregel.io.composite.arrow_arrays import arrow_array
from pregel.io.composite.arrow_types import arrow_field
from pregel.io.files.atomic import SharedFile
from pregel.io.results.arrow import holds_text, in_pieces, user_column

GROUP_ROWS = 1 << 18


def write(comm: Communicator, part: Table, file: SharedFile, verbatim: bool) -> list[str]:
    """Text is always written as it is: nothing runs a Parquet cell as a formula."""
    schema = pa.schema(
        pa.field(name, pa.string()) if holds_text(part, name) else arrow_field(comm, name, part.field(name), column)
        for name, column in part.columns.items()
    )
    encoded = _EncodedBytes()
    with pq.ParquetWriter(encoded, schema, use_dictionary=False) as writer:
        for piece in in_pieces(comm, part, GROUP_ROWS, receivers=1):
            columns = [_array(piece, field) for field in schema]
            if comm.rank == 0:
                writer.write_batch(pa.RecordBatch.from_arrays(columns, schema=schema))
            file.append(encoded.take() if comm.rank == 0 else b"")
    file.append(encoded.take() if comm.rank == 0 else b"")
    return []


def _array(piece: Table, field: pa.Field) -> pa.Array:
    column = piece.columns[field.name]
    if holds_numbers(column):
        return user_column(piece, field.name).cast(field.type)
    return arrow_array(piece.field(field.name), field, column)


class _EncodedBytes(io.BytesIO):
    """Holds what the writer has encoded since it was last taken."""

    _taken = 0

    def tell(self) -> int:
        return self._taken + super().tell()

    def take(self) -> bytes:
        content = self.getvalue()
        self._taken += len(content)
        self.seek(0)
        self.truncate()
        return content
