"""Everyday Python in programs: what is read from `self`, what is refused, and what is allocated."""

import enum
import json
import re
import textwrap
from typing import NamedTuple

import pytest
from graphs import rows
from support import run_command

import pregel
from pregel import VertexId, VertexProgram
from pregel.compile.frontend.compiled_self import CompiledSelf

EDGES = [(1, 2), (2, 3), (1, 3), (3, 4)]
COSTS = {"walk": 1.5, "wait": 0.25}
PARTNERS = {3: 1, 1: 4}


class Mood(enum.Enum):
    CALM = "calm"
    CROSS = "cross"


class Walker(NamedTuple):
    steps: int
    path: list[VertexId]


class Phases(VertexProgram):
    class State:
        seen: float = 0.0

    message = Walker
    phase = "walk"
    mood = Mood.CALM
    later = ["wait", "né", "日本"]
    totals: dict[int, float] = {}

    def compute(self, v, messages):
        if v.superstep == 0:
            messages = [Walker(0, []) for _ in range(2)]
        seen = 3 * v.state.seen + len(self.phase) + COSTS.get(self.phase, 7) + 2 * (self.mood is Mood.CALM)
        seen += (self.phase == "日本") + 4 * (self.phase in self.later) + ord(self.phase[-1])
        seen += self.totals.get(v.id, -1) + sum(self.totals.values()) + (2 * PARTNERS[v.id] if v.id in PARTNERS else 0)
        for walker in messages:
            seen += walker.steps + sum(walker.path)
            v.send_to_neighbors(walker._replace(steps=walker.steps + 1, path=[*walker.path, v.id]))
        v.state.seen = seen

    def master(self, run):
        if run.superstep == len(self.later):
            return run.halt()
        self.phase, self.mood = self.later[run.superstep], Mood.CROSS
        self.totals = self.totals | {3 - run.superstep: run.superstep / 2}


def test_text_and_dicts_that_master_changes_need_no_new_code(monkeypatch):
    made, make = [], CompiledSelf.__init__
    monkeypatch.setattr(CompiledSelf, "__init__", lambda *arguments: made.append(make(*arguments)))
    compiled = pregel.run(Phases(), EDGES, mode="compiled", threads=1)
    assert rows(compiled) == rows(pregel.run(Phases(), EDGES, mode="python"))
    assert len(made) == 1


def helper(number):
    return number.conjugated  # has no attribute 'conjugated'


def refused_program():
    class Refused(VertexProgram):
        class State:
            count: int = 0

        seen = 0

        def compute(self, v, messages):
            global EDGES
            import os  # import must be at the top

            size = len(open(os.devnull).read())  # cannot use 'open'  # noqa: SIM115
            v.state.count = size + helper(v.id)
            self.seen = v.id  # cannot be assigned here
            EDGES = 1  # cannot assign a global
            v.state.count = next(edge.wieght for edge in v.edges)  # no attribute 'wieght'
            v.state.count = not_yet_assigned  # cannot use 'not_yet_assigned'
            label = 1
            if v.id:
                label = "one"  # can have only one type
            print(label)

    with pytest.raises(pregel.ProgramError) as caught:
        pregel.run(Refused(), EDGES, mode="compiled")
    not_yet_assigned = 1
    return str(caught.value)


def test_all_refusals_are_reported_at_once_with_their_lines():
    found = re.findall(r"(.*)\n  .*:\d+, in \w+\n    [^#\n]*(?:# ([^#\n]*))?", refused_program())
    assert len(found) == 8
    for reason, comment in found:
        assert comment
        assert comment.strip() in reason


COUNTS_ALLOCATIONS = """
    import json, os
    os.environ["NUMBA_NRT_STATS"] = "1"
    import numpy as np
    from numba.core.runtime import rtsys
    import pregel

    class Vectors(pregel.VertexProgram):
        class State:
            total: float = 0.0

        def compute(self, v, messages):
            x = np.zeros(8) + v.id
            kept = x.copy()
            for _ in range(3):
                x = np.maximum(0.5 * x + 1, kept)
            v.state.total = x[0] + kept[7]
            v.vote_to_halt()

    def run(vertices):
        before = rtsys.get_allocation_stats().alloc
        result = pregel.run(Vectors(), np.arange(vertices).reshape(-1, 2), mode="compiled", threads=2)
        return rtsys.get_allocation_stats().alloc - before, result["total"].tolist()

    pregel.run(Vectors(), [(1, 2)])
    print(json.dumps(run(20_000)))
"""


def test_array_expressions_do_not_allocate_for_each_vertex(tmp_path):
    (tmp_path / "run.py").write_text(textwrap.dedent(COUNTS_ALLOCATIONS))
    done = run_command("python", tmp_path / "run.py")
    assert done.returncode == 0, done.stderr
    allocations, totals = json.loads(done.stdout)
    assert totals == [1.75, 2.875] + [2.0 * id for id in range(2, 20_000)]
    assert 0 < allocations < 1000


class Tags(VertexProgram):
    class State:
        tags: set[str] = set()
        near: set[int] = set()

    message = str

    def compute(self, v, messages):
        fresh, counts = set(), {v.id: 1, 7: 2}
        fresh.update(messages)
        v.state.tags.update(messages)
        v.state.near.update(v.neighbors)
        v.state.near.update(counts)
        v.state.near.update(counts.values())
        v.state.near.update(range(20, 20 + len(fresh)))
        if v.superstep == 0:
            v.send_to_neighbors(f"from {v.id}")
        v.vote_to_halt()


def test_a_set_is_updated_from_messages_neighbors_and_views():
    assert rows(pregel.run(Tags, EDGES, mode="compiled")) == rows(pregel.run(Tags, EDGES, mode="python"))


class Churn(VertexProgram):
    """Each vertex fills and empties dicts, up to a size at which their indices have another width."""

    class State:
        digest: int = 0

    def compute(self, v, messages):
        numbers, flags, names, digest = {-1: 0.5}, {True: 1}, {0: "none"}, 0
        for step in range(3 * v.id):
            key = (step * step * 7919 % (2 * v.id) - 3) * 64  # the keys collide in the low bits of their hashes
            if step % 7 == 3:
                digest += int(numbers.pop(key, -2.0))
            elif step % 31 == 30 and numbers:
                digest += numbers.popitem()[0]
            else:
                numbers[key] = numbers.get(key, 0.0) + step
            flags[key > 0] = step
            names[step % 13] = "odd" if step % 2 else "even"
        for key in numbers.keys() | names.keys():
            digest += key
        digest += int(sum([key for key in names.keys() | {0.5: 1, 2.0: 1}.keys()]))
        for key, number in numbers.items():
            digest = (digest * 31 + key + int(number)) % 1_000_003
        v.state.digest = digest + len(numbers) + sum(flags.values()) + sum([len(name) for name in names.values()])
        v.vote_to_halt()


def test_dicts_of_every_size_behave_as_pythons():
    edges = [(2, 5), (41, 307), (2003, 50_021)]
    assert rows(pregel.run(Churn, edges, mode="compiled")) == rows(pregel.run(Churn, edges, mode="python"))
