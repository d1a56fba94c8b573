"""The .ecg format as batches. `pregel.io.ecg` has the format itself, and the faster way to read a whole one."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pregel.io.batch import Batch, Ids
from pregel.io.context import ReadContext
from pregel.io.files.head import Head

TITLE = "an .ecg file"
SUFFIXES = (".ecg", ".mpig")
NEEDS_FILE = True


def recognises(head: Head) -> bool:
    """Any bytes are a valid .ecg, so only its name can tell."""
    return head.suffix in SUFFIXES


def read(ctx: ReadContext) -> Iterator[Batch]:
    from pregel.io.ecg import EcgReader

    def in_users_ids(numbers: np.ndarray) -> Ids:
        return numbers.astype(np.int64) if reader.ids is None else reader.ids.lookup(numbers)

    reader = EcgReader(ctx.comm, Path(ctx.head.file.path))
    ctx.describe(directed=False, direction_from="its format")
    if ctx.head.layers or ctx.head.file.private:
        ctx.warn("{place} is not a plain file, so no id file was looked for: its numbers are taken for the ids.")
    done = 0
    for pairs in reader.blocks():
        sources, targets = pairs.T
        is_edge = sources != targets
        edges = in_users_ids(sources[is_edge]), in_users_ids(targets[is_edge])
        yield Batch(*edges, vertices=in_users_ids(sources[~is_edge]))
        done += len(pairs) * ctx.comm.size
        ctx.advance(min(1.0, done / reader.pairs))
