"""The .ecg format as batches. `pregel.io.ecg` has the format itself, and the faster way to read a whole one."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pregel.io.batch import Batch, Ids
from pregel.io.files.head import Head
from pregel.io.task import Task

TITLE = "an .ecg file"
SUFFIXES = (".ecg", ".mpig")
NEEDS_FILE = True


def recognises(head: Head) -> bool:
    """Any bytes are a valid .ecg, so only its name can tell."""
    return head.suffix in SUFFIXES


def read(task: Task) -> Iterator[Batch]:
    from pregel.io.ecg import EcgReader

    def in_users_ids(numbers: np.ndarray) -> Ids:
        return numbers.astype(np.int64) if reader.ids is None else reader.ids.lookup(numbers)

    reader = EcgReader(task.comm, Path(task.head.file.path))
    task.state(directed=False, direction_from="its format")
    if task.head.layers or task.head.file.private:
        task.warn("{place} is not a plain file, so no id file was looked for: its numbers are taken for the ids.")
    done = 0
    for pairs in reader.blocks():
        sources, targets = pairs.T
        is_edge = sources != targets
        edges = in_users_ids(sources[is_edge]), in_users_ids(targets[is_edge])
        yield Batch(*edges, vertices=in_users_ids(sources[~is_edge]))
        done += len(pairs) * task.comm.size
        task.advance(min(1.0, done / reader.pairs))
