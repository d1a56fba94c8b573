"""Everyday Python gives the same compiled as interpreted, and the cache is used and never stale."""

import enum
import functools
import json
import math
import re
import sys
import textwrap
from types import ModuleType, SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest
from graphs import rows
from support import run_command

import pregel
from pregel import VertexProgram

PRIMES = [2, 3, 5]


class Offer(NamedTuple):
    cost: float
    count: int = 7


class Phase(enum.IntEnum):
    EARLY = 1
    LATE = 2


class Mood(enum.Enum):
    CALM = 1
    CROSS = 2


class Limits:
    MOST = 3


def gcd(first, second):
    return first if second == 0 else gcd(second, first % second)


def scaled(number, by=2, *, plus=3):
    return number * by + plus


def countdown(start):
    while start > 0:
        yield start
        start -= 1


@functools.cache
def successor(number):
    return number + 1


class Base(VertexProgram):
    def bump(self, number):
        return number + 1


class Everyday(Base):
    bonus: int | None = None
    bounds: tuple[int, int] = (1, 2)
    mood = Mood.CALM

    class Row(NamedTuple):
        id: int
        case: int
        value: float

    message = int

    def bump(self, number):
        return 2 * super().bump(number)

    @staticmethod
    def negated(number):
        return -number

    @property
    def span(self):
        low, high = self.bounds
        return high - low

    def master(self, run):
        self.mood = Mood.CROSS

    def compute(self, v, messages):
        v.vote_to_halt()
        if v.superstep == 0:
            v.send_to_neighbors(v.id)
            return
        assert len(messages) > 0, "pytest rewrites this line"
        counts = {}
        for message in messages:
            counts[message % 2] = counts.get(message % 2, 0) + 0.5
        offer = Offer(1) if v.id > 2 else Offer(count=2, cost=2.5)
        try:
            ratio = 1 / (v.id - 2)
        except Exception:
            ratio = -7.0
        values = [
            sum(1 for m in messages if m > 1) + any(m > 3 for m in messages) + 10 * all(m > 1 for m in messages),
            min(v.neighbors, default=-1) + max(messages, key=lambda m: -m - v.id),
            max(counts, key=lambda parity: (counts[parity], parity)) + len({m % 2 for m in messages}),
            gcd(4 * v.id, 6) + scaled(1) + scaled(1, plus=5) + sum(countdown(v.id)) + successor(v.id),
            self.bump(v.id) + self.negated(1) + self.span + (self.bonus is None) + Limits.MOST + Phase.LATE,
            PRIMES[v.id % 3] + (v.id in PRIMES) + offer.cost + offer.count + ratio,
            (v.id * 0x9E3779B97F4A7C15 + 12345) & 0x7FFFFFFF,
            (v.id * 6364136223846793005 + 1442695040888963407) % 2**32,
            size if (size := len(messages)) > 1 else -7 // 2 + -7 % 3 + math.floor(-0.5),
            np.array(v.neighbors).sum() + len(v.neighbors[1:]) + [n for n in reversed(v.neighbors)][0],
            min(offer, Offer(2, 1)).cost + max((1, v.id), (1, 2))[1] + 100 * (self.mood == Mood.CROSS),
        ]
        for case, value in enumerate(values):
            v.emit((v.id, case, value))


def test_everyday_python():
    edges = [(1, 2), (2, 3), (1, 3), (3, 1), (4, 3)]
    interpreted = rows(pregel.run(Everyday(), edges, mode="python"))
    assert len(interpreted) == 33
    assert rows(pregel.run(Everyday(), edges)) == interpreted


PROGRAM = """
    import os
    import helpers
    from pregel import VertexProgram

    value = [os.getpid()]  # named like an attribute, but never read

    class Mine(VertexProgram):
        extra: int = 0

        class State:
            value: int = 0

        def compute(self, v, messages):
            v.state.value = helpers.change(v.id) + self.extra
            v.vote_to_halt()
"""
RUN = """
    import json, sys
    import pregel
    from mine import Mine
    from pregel.compile.cache.machine_code import Ledger

    print(json.dumps([pregel.run(Mine(extra=sys.argv[1]), [(1, 2)], threads=1)["value"].tolist(), Ledger.compiled]))
"""


def test_the_cache_is_used_and_sees_edits(tmp_path):
    def run(helpers, extra):
        (tmp_path / "helpers.py").write_text(helpers + f"# {tmp_path}\n")
        done = run_command("python", "-B", tmp_path / "run.py", extra)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    (tmp_path / "mine.py").write_text(textwrap.dedent(PROGRAM))
    (tmp_path / "run.py").write_text(textwrap.dedent(RUN))
    helpers = "FACTOR = {}\ndef change(id):\n    return FACTOR {} id\n"
    assert run(helpers.format(10, "*"), 0)[0] == [10, 20]
    assert run(helpers.format(10, "*"), 5) == [[15, 25], 0]
    assert run(helpers.format(20, "*"), 0)[0] == [20, 40]
    assert run(helpers.format(20, "+"), 0)[0] == [21, 22]


FAILS = """
import pregel

def numbers(fault):
    yield 1
    if fault == 3:
        raise KeyError("late")  # 3
    yield 4 // (fault - 4)  # 4

class Fails(pregel.VertexProgram):
    fault: int = 0

    def compute(self, v, messages):
        if self.fault == 0:
            raise ValueError("fixed")  # 0
        if self.fault == 1:
            raise ValueError(v.id)  # 1
        total = 1 / (self.fault - 2)  # 2
        for number in numbers(self.fault):  # 3 4
            total += number
        v.vote_to_halt()
"""


@pytest.mark.parametrize("fault", range(5))
def test_errors_from_cached_code_name_the_file_and_lines_as_they_are_now(tmp_path, monkeypatch, fault):
    for folder, source in (("first", FAILS), ("moved", "\n" * 40 + FAILS)):
        path = tmp_path / folder / "fails.py"
        path.parent.mkdir()
        path.write_text(source)
        module = ModuleType("fails")
        monkeypatch.setitem(sys.modules, "fails", module)
        exec(compile(source, str(path), "exec"), vars(module))
        with pytest.raises(pregel.ProgramError) as caught:
            pregel.run(module.Fails(fault=fault), [(1, 2)])
        marked = [at for at, line in enumerate(source.splitlines(), 1) if str(fault) in line.partition("#")[2]]
        assert re.findall(r"^  (\S+), in ", str(caught.value), re.MULTILINE) == [f"{path}:{at}" for at in marked[::-1]]


NEEDS_A_RUNTIME = """
    import json, sys
    import pregel
    from pregel.compile.cache.machine_code import Ledger

    class Words(pregel.VertexProgram):
        class State:
            value: int = 0

        def compute(self, v, messages):
            v.state.value = len({"a": 1, "bb": 2, "b" * v.id: 3})
            v.vote_to_halt()

    pregel.run("components", [(1, 2)], threads=1)
    is_set_up = "numba.np.linalg" in sys.modules
    print(json.dumps([pregel.run(Words, [(1, 2)], threads=1)["value"].tolist(), Ledger.compiled, is_set_up]))
"""


def test_cached_code_sets_numba_up_only_if_it_needs_to(tmp_path):
    (tmp_path / "run.py").write_text(textwrap.dedent(NEEDS_A_RUNTIME))
    runs = [run_command("python", tmp_path / "run.py") for _ in range(2)]
    assert runs[1].returncode == 0, runs[1].stderr
    assert json.loads(runs[1].stdout) == [[3, 2], 0, False]


def test_classes_of_one_name_do_not_share_code():
    def make(factor):
        class Same(VertexProgram):
            class State:
                value: int = 0

            def compute(self, v, messages):
                v.state.value = factor * v.id
                v.vote_to_halt()

        return Same

    assert [pregel.run(make(factor), [(1, 2)])["value"].tolist() for factor in (2, 3, 2)] == [[2, 4], [3, 6], [2, 4]]


def test_a_file_edited_since_it_was_imported_does_not_change_the_program(tmp_path, monkeypatch):
    source = (
        textwrap.dedent(PROGRAM).replace("import helpers", "").replace("helpers.change(v.id)", "max(1, 7, key=abs)")
    )
    (tmp_path / "edited_later.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    program = __import__("edited_later").Mine
    (tmp_path / "edited_later.py").write_text(source.replace("7", "800"))
    with pytest.raises(pregel.ProgramError, match="cannot be compiled"):
        pregel.run(program, [(1, 2)], mode="compiled")


ROUND = 0


class GlobalPhase(VertexProgram):
    class State:
        seen: int = 0

    options = SimpleNamespace(level=0)

    def compute(self, v, messages):
        v.state.seen = ROUND + self.options.level
        if v.superstep == 2:
            v.vote_to_halt()

    def master(self, run):
        global ROUND
        if run.superstep == 0:
            ROUND = 7
        else:
            self.options.level = pow(10, 2)


def test_constants_that_master_assigns_are_seen():
    assert pregel.run(GlobalPhase(), [(1, 2)])["seen"].tolist() == [107, 107]


LEVELS = [0, 0]


def changed_in_place():
    cells = np.zeros(1, np.int64)

    class InPlace(VertexProgram):
        strided = np.zeros((2, 2), np.int64)
        small = np.uint8(200)

        class State:
            seen: int = 0

        def before_supersteps(self, share):
            LEVELS[1], self.column = 0, self.strided[:, 1]

        def compute(self, v, messages):
            v.state.seen = LEVELS[1] + cells[0] + self.column[1] + int(self.small + self.small)
            if v.superstep == 1:
                v.vote_to_halt()

        def master(self, run):
            LEVELS[1], cells[0], self.strided[1, 1] = 1000, 20000, 300000

    return InPlace()


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("mode", ["python", "compiled"])
def test_constants_that_master_changes_in_place_are_seen(mode):
    assert pregel.run(changed_in_place(), [(1, 2)], mode=mode)["seen"].tolist() == [321144, 321144]


class Spread(VertexProgram):
    weighted = True

    class State:
        spread: float = 0.0
        next_draw: float = 0.0

    def compute(self, v, messages):
        weights = np.array([e.weight for e in v.edges])
        v.state.spread = weights.max() - weights.min()
        if any(v.random() >= 0 for _ in v.edges):  # draws once
            v.state.next_draw = v.random()
        v.vote_to_halt()


def test_an_array_from_a_comprehension_and_an_any_that_stops_early():
    edges = [(0, 1, 1.5), (0, 2, 4.0), (1, 2, 2.0)]
    result = pregel.run(Spread, edges, directed=False)
    assert result["spread"].tolist() == [2.5, 0.5, 2.0]
    assert rows(result) == rows(pregel.run(Spread, edges, directed=False, mode="python"))


@pregel.compiled
def last_of(values, extra):
    return values[len(values) - 1 + extra]


def test_a_compiled_function_is_checked():
    assert last_of(np.arange(3), 0) == 2
    with pytest.raises(IndexError):
        last_of(np.arange(3), 1)


@pytest.mark.parametrize("items", [[2**53 + 1, 0.5], {2**63 + 1, -1}, [[0.5], [np.int64(2**53 + 1)]]])
def test_a_list_in_self_is_not_rounded(items):
    class Counts(VertexProgram):
        class State:
            count: int = 0

        def compute(self, v, messages):
            v.state.count = len(self.items)
            v.vote_to_halt()

    Counts.items = items
    with pytest.raises(pregel.ProgramError, match="numbers that fit one type"):
        pregel.run(Counts(), [(1, 2)], mode="compiled")


TWO_RANKS_COMPILE = """
import threading, time
from pregel import Min, Sum
from pregel.compile.cache.machine_code import compiling
from pregel.engine.messages.codec import _scalar_codec

with compiling():
    other = threading.Thread(target=lambda: _scalar_codec(int, Min).compiled)
    other.start()
    time.sleep(0.2)  # until it waits for the compiler
    _scalar_codec(int, Sum).compiled
other.join()
"""


def test_simulated_ranks_that_compile_at_once_do_not_deadlock():
    done = run_command("python", "-c", TWO_RANKS_COMPILE, timeout=30)
    assert done.returncode == 0, done.stderr
