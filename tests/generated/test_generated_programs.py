"""Random programs give, on any ranks and threads, what a plain interpreter of Pregel gives.

`PREGEL_TEST_SEEDS=100-399 make test ARGS=tests/generated` runs more of them. A failure shows the program's file.
"""

import functools
import json
import os
import random
import re
import sys
import warnings
from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas
import pytest
from generated import programs, reference
from graphs import rows
from support import run_command

import pregel

FIRST, _, FINAL = os.environ.get("PREGEL_TEST_SEEDS", f"0-{len(programs.FEATURES) + 3}").partition("-")
SEEDS = range(int(FIRST), int(FINAL or FIRST) + 1)
SEED = 17  # of v.random()
# Where docs/compiled.md allows an error in place of Python's answer. The default seeds meet none of them.
LIMITS = re.compile(
    "outgrown 64 bits|negative integer and an np.uint64|depends on whether|would be changed|float16"
    "|float that is out of bounds"
)


class Draws(pregel.VertexProgram):
    class Row(NamedTuple):
        id: int
        superstep: int
        draw: int
        number: float

    def compute(self, v, messages):
        for draw in range(programs.DRAWS):
            v.emit((v.id, v.superstep, draw, v.random()))
        if v.superstep > programs.LAST:
            v.vote_to_halt()


def random_streams(ids):
    @functools.cache
    def table():
        loops = np.array([*ids, *programs.NEW_IDS]).repeat(2).reshape(-1, 2)
        return {row[:3]: row[3] for row in rows(pregel.run(Draws, loops, mode="python", seed=SEED))}

    return lambda *key: table()[key]


def random_graph(rng, size, positions):
    """With loops, repeats, isolated vertices and a hub. Programs see text ids as their `positions` in order."""
    ids = range(size) if positions else rng.choice([range(size), range(-50, 6000), range(-(2**62), 2**62 - 1)])
    vertices = rng.sample(ids, size)
    ends = vertices[: size - size // 8] + vertices[:1] * (size // 10)
    count = int(size * rng.choice([0.7, 2, 4]))
    edges = [(rng.choice(ends), rng.choice(ends), rng.randrange(1, 20) / 4) for _ in range(count)]
    return reference.Graph(vertices, edges + edges[: size // 5], rng.random() < 0.6, rng.random() < 0.4)


def load(path, api, monkeypatch):
    module = ModuleType("generated_program")
    module.pregel = api
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec(compile(path.read_text(), str(path), "exec"), vars(module))
    return module.Program


def chain(cls, generated, hub):
    hub = {"hub": hub} if "hub: VertexId" in generated.source else {}
    return [cls(**parameters, **hub) for parameters in generated.parameter_sets]


def expected_of(cls, generated, graph):
    arguments = random_streams(graph.vertices), generated.max_supersteps, "edge_removal" in generated.features
    outcome = reference.run(chain(cls, generated, graph.vertices[0]), graph, *arguments)
    return outcome.rows, outcome.summary.get("figures"), outcome.supersteps, outcome.messages


def with_numbered_ids(cell):
    """Arrow gives a dict for a tuple, and a list of tuples for a dict."""
    if isinstance(cell, list | tuple | dict):
        items = list(map(with_numbered_ids, cell.values() if isinstance(cell, dict) else cell))
        return sorted(items) if isinstance(cell, list) and cell and isinstance(cell[0], tuple) else items
    return int(cell[1:]) if isinstance(cell, str) and re.fullmatch(r"v\d{4}", cell) else cell


def found_by(cls, generated, graph, has_text_ids, settings):
    name = "v{:04}".format if has_text_ids else int
    table = pandas.DataFrame(
        [(name(source), name(target), weight) for source, target, weight in graph.edges],
        columns=["source", "target", "weight"],
    ).assign(**{title: pandas.Series(column, dtype=object) for title, column in graph.columns.items()})
    mode = "auto" if "message = object" in generated.source else "compiled"
    result = pregel.run(
        chain(cls, generated, name(graph.vertices[0])),
        table,
        vertices=[*map(name, graph.vertices)],
        directed=graph.directed,
        duplicates="keep" if graph.keeps_repeats else "merge",
        max_supersteps=generated.max_supersteps,
        seed=SEED,
        **{"mode": mode} | settings,
    )
    numbered = [tuple(map(with_numbered_ids, row)) for row in rows(result)]
    return numbered, result.summary.get("figures"), result.report["supersteps"], result.report["messages"]


def ways(rng):
    yield {"threads": 1}
    yield {"mode": "python", "simulate": rng.randint(1, 3)}
    for threads in (1, rng.randint(2, 4)):
        yield {
            "simulate": rng.randint(3 - min(threads, 2), 5),
            "threads": threads,
            "chunk": rng.choice([1, 16]),
            "schedule": rng.choice(["static", "dynamic"]),
            "partitioner": rng.choice(["hash", "range"]),
            "round_bytes": rng.choice([2**26, 2**26, 4096]),
        }


def skip_at_a_limit(generated, error):
    if "PREGEL_TEST_SEEDS" in os.environ and "scalars" in generated.features and LIMITS.search(error):
        pytest.skip(error)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_generated_program(seed, tmp_path, monkeypatch):
    generated, rng, path = programs.generate(seed), random.Random(seed), tmp_path / "program.py"
    path.write_text(generated.source)
    plain, ours = load(path, reference.API, monkeypatch), load(path, pregel, monkeypatch)
    warnings.simplefilter("ignore")  # of NumPy's overflows, and of the limit on supersteps
    for size in (rng.randint(2, 8), rng.randint(9, 40), 300):
        has_text_ids = generated.takes_text_ids and rng.random() < 0.25
        graph = random_graph(rng, size, positions=has_text_ids)
        expected = expected_of(plain, generated, graph)
        for settings in ways(rng):
            try:
                found = found_by(ours, generated, graph, has_text_ids, settings)
            except pregel.ProgramError as error:
                skip_at_a_limit(generated, str(error))
                raise
            assert found == expected, f"{path}, {size} vertices, {settings}"


ON_MPI = """
import json, sys, warnings
from pathlib import Path
import pytest
from mpi4py import MPI
sys.path.insert(0, {tests!r})
from generated.test_generated_programs import *

warnings.simplefilter("ignore")
generated, graph = programs.generate({seed}), random_graph(random.Random({seed}), 300, False)
cls = load(Path({path!r}), pregel, pytest.MonkeyPatch())
found = found_by(cls, generated, graph, False, dict(comm=MPI.COMM_WORLD, threads=2))
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(found))
"""


@pytest.mark.mpi
@pytest.mark.parametrize("seed", SEEDS[-2:])
def test_a_generated_program_on_mpi(seed, tmp_path, monkeypatch):
    generated, path = programs.generate(seed), tmp_path / "program.py"
    path.write_text(generated.source)
    warnings.simplefilter("ignore")
    graph = random_graph(random.Random(seed), 300, False)
    expected = expected_of(load(path, reference.API, monkeypatch), generated, graph)
    script = ON_MPI.format(tests=os.path.dirname(os.path.dirname(__file__)), seed=seed, path=str(path))
    done = run_command("python", "-c", script, ranks=3)
    skip_at_a_limit(generated, done.stderr)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == json.loads(json.dumps(expected))
