"""Running with checkpoints, and picking them apart."""

import shutil

import numpy as np
import pytest

import pregel

# A 5-clique and a 4-clique with a vertex between them, a path, a loop, and a triangle on its own.
EDGES = [
    *[(a, b) for a in range(1, 6) for b in range(a + 1, 6)],
    *[(b, a) for a in range(10, 14) for b in range(a + 1, 14)],
    *[(7, 1), (7, 2), (10, 7), (5, 1), (13, 20), (20, -3), (20, 20), (30, 31), (31, 2**40), (2**40, 30)],
]


def run(program, folder, graph=EDGES, every=1, keep=1000, seconds=None, **options):
    """Interpreted unless told otherwise. With no folder, there are no checkpoints."""
    checkpoint = folder and {"dir": str(folder), "every": every, "keep": keep, "seconds": seconds}
    return pregel.run(program, graph, **{"mode": "python", "threads": 1, "checkpoint": checkpoint} | options)


def saved(folder):
    """Oldest first."""
    return sorted(folder.glob("checkpoint-*-superstep-*"))


def superstep_of(checkpoint):
    return int(checkpoint.name.rpartition("-")[2])


def supersteps_in(folder):
    return [superstep_of(checkpoint) for checkpoint in saved(folder)]


def alone(checkpoint, folder):
    """A folder as a run would have left it, had it been killed after this checkpoint."""
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(checkpoint, folder / checkpoint.name)
    return folder


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_same(result, expected):
    assert list(result) == list(expected)
    for name in expected:
        ours, theirs = result[name], expected[name]
        if theirs.dtype.kind == "f":
            np.testing.assert_allclose(ours, theirs, rtol=1e-9, err_msg=name)
        else:
            assert ours.tolist() == theirs.tolist(), name
    assert _leaves(_story(result.report)) == [
        pytest.approx(leaf) if isinstance(leaf, float) else leaf for leaf in _leaves(_story(expected.report))
    ]


def _story(report):
    steps = [[step[key] for key in ("program", "superstep", "active", "messages")] for step in report["steps"]]
    return [steps, *(report[key] for key in ("summary", "warnings", "vertices", "edges", "supersteps", "messages"))]


def _leaves(item):
    parts = list(item.items()) if isinstance(item, dict) else item
    return [leaf for part in parts for leaf in _leaves(part)] if isinstance(parts, list | tuple) else [item]
