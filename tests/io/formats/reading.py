"""Reading a file on simulated ranks into plain Python, to compare with what a test wrote."""

import re
from contextlib import ExitStack
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest

from pregel.comm import simulate
from pregel.errors import InputError
from pregel.io import limits
from pregel.io.read import read_graph
from pregel.io.spec import InputSpec
from pregel.job.config.validation import validate
from pregel.job.config.yaml_text import Document
from pregel.job.inputs.in_memory import MemoryGraph


class Graph(NamedTuple):
    edges: list  # sorted (source, target), or (source, target, weight)
    vertices: list
    directed: bool
    description: dict
    warnings: list


def read(path, ranks=1, weighted=False, piece=None, **keys):
    """The whole graph in the file's own ids. `piece` makes the ranks take that many bytes at a time."""
    return _gathered(lambda comm: read_graph(comm, InputSpec(str(path), **keys), weighted), ranks, weighted, piece)


def read_memory(source, /, ranks=1, weighted=False, **keys):
    """The same for a frame, an array or a list."""
    memory = MemoryGraph(source, validate(InputSpec, {"path": "memory", **keys}), None, weighted)
    return _gathered(lambda comm: memory.read(comm, weighted, True, None), ranks, weighted, None)


def _gathered(read_share, ranks, weighted, piece):
    def work(comm):
        share = read_share(comm)

        def joined(arrays):
            return np.concatenate([np.empty(0, np.int64), *arrays])

        def ids(numbers):
            return numbers.tolist() if share.names is None else share.names.lookup(numbers).to_pylist()

        for block in share.blocks:
            assert block.sources.dtype == block.targets.dtype and block.sources.dtype in (np.uint32, np.int64)
            assert weighted or block.weights is None
        columns = [ids(joined(getattr(block, end) for block in share.blocks)) for end in ("sources", "targets")]
        if weighted:
            weights = (np.ones(len(b.sources)) if b.weights is None else b.weights for b in share.blocks)
            columns.append(joined(weights).tolist())
        return (
            list(zip(*columns, strict=True)),
            ids(share.vertices),
            (share.directed, share.description, share.warnings),
        )

    with ExitStack() as patches:
        if piece:
            patches.enter_context(mock.patch.multiple(limits, PIECE_BYTES=piece, BATCH_ROWS=piece))
        shares = simulate(ranks, work)
    assert all(account == shares[0][2] for _, _, account in shares)
    edges = sorted(edge for share in shares for edge in share[0])
    vertices = {vertex for share in shares for vertex in share[1]} | {end for edge in edges for end in edge[:2]}
    return Graph(edges, sorted(vertices), *shares[0][2])


def refusal(path, ranks=1, **keys):
    with pytest.raises(InputError) as caught:
        read(path, ranks, **keys)
    message = str(caught.value)
    assert message.isprintable() and len(message) < 1000
    return message


def write(folder, content, name="graph.txt"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def cures(message):
    """The settings that a message offers, each as the keys that a job file with those lines gives."""
    value = r"(?:\[[^\]]*\]|'[^']*'|\w+)"
    found = re.findall(rf"set (input\.\w+: {value}(?: and input\.\w+: {value})*)", message)
    lines = ["\n ".join(["input:", "path: x", *cure.replace("input.", "").split(" and ")]) for cure in found]
    specs = [validate(InputSpec, Document(text, "job").data["input"]) for text in lines]
    return [
        {key: value for key, value in vars(spec).items() if value != getattr(InputSpec("x"), key)} for spec in specs
    ]
