"""Writing Parquet. Rank 0 encodes one row group at a time, so the bytes do not depend on the number of ranks."""

import io

import pyarrow as pa
import pyarrow.parquet as pq

from pregel.comm import Communicator
from pregel.graph.table import Table
from pregel.io.files.atomic import SharedFile
from pregel.io.results.arrow import holds_text, in_pieces, user_column

GROUP_ROWS = 1 << 18


def write(comm: Communicator, part: Table, file: SharedFile, verbatim: bool) -> list[str]:
    """Ids are always written as they are: nothing runs a Parquet cell as a formula."""
    schema = pa.schema(
        (name, pa.string() if holds_text(part, name) else pa.from_numpy_dtype(column.dtype))
        for name, column in part.columns.items()
    )
    encoded = _EncodedBytes()
    with pq.ParquetWriter(encoded, schema, use_dictionary=False) as writer:
        for piece in in_pieces(comm, part, GROUP_ROWS, receivers=1):
            columns = [user_column(piece, field.name).cast(field.type) for field in schema]
            if comm.rank == 0:
                writer.write_batch(pa.RecordBatch.from_arrays(columns, schema=schema))
            file.append(encoded.take() if comm.rank == 0 else b"")
    file.append(encoded.take() if comm.rank == 0 else b"")
    return []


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
