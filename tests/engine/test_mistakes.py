"""A user's mistake ends in one message that says where, compiled or interpreted."""

import inspect
import math
import random
import re
import sys

import numpy as np
import pytest

import pregel
from pregel import Aggregator, Sum, VertexId, VertexProgram

EDGES = [("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")]


def endless(depth):
    return 0 if depth < 0 else endless(depth + 1) * 3 % 7 + endless(depth + 2)


def halve(number, by):
    return number // by  # 1


class Faulty(VertexProgram):
    """The number after a line is the fault that it commits."""

    fault: int
    culprit: VertexId = "c"

    class State:
        count: int = 0
        flag: bool = False

    message = int
    total = Aggregator(int, Sum)

    def compute(self, v, messages):
        if v.superstep < 2 or v.id != self.culprit:
            return v.vote_to_halt() if v.superstep == 2 else None
        fault, zero = self.fault, v.state.count
        if fault == 0:
            raise ValueError("my own words")  # 0
        if fault == 1:
            v.state.count = halve(7, zero)
        if fault == 2:
            v.state.count = v.neighbors[2]  # 2
        if fault == 3:
            v.state.count = np.zeros(3, np.int64)[zero + 3]  # 3
        if fault == 4:
            v.state.count = 1.5  # 4
        if fault == 5:
            v.state.count = (zero + 2**62) * 4  # 5
        if fault == 6:
            v.state.flag = zero + 2  # 6
        if fault == 7:
            sys.exit(0)  # 7
        if fault == 8:
            v.send(1000, 1)  # 8
        if fault == 9:
            v.send_to_neighbors(math.nan)  # 9
        if fault == 10:
            v.state.flag = math.log(zero) > 0  # 10
        if fault == 11:
            v.state.count = endless(zero)  # 11
        if fault == 12:
            for message in messages:
                last = message
            v.state.count = last  # 12
        if fault == 13:
            self.total.add(int(math.inf + zero))  # 13
        if fault == 14:
            v.state.flag = 1.0 / zero > 0  # 14
        if fault == 15:
            v.state.count = (zero + 1) << 70  # 15
        if fault == 16:
            v.state.count = pow(zero + 10, 30)  # 16
        if fault == 17:
            v.state.count = min(messages)  # 17
        return v.vote_to_halt()


CAUSES = ["ValueError: my own words", "ZeroDivisionError", "IndexError", "IndexError", "not fit State.count", "64 bits"]
CAUSES += ["not fit State.flag", "sys.exit", "message to 1000, and there is no such vertex", "not fit the message"]
CAUSES += ["math domain", "RecursionError", "UnboundLocalError", "cannot convert", "ZeroDivisionError", "bits"]
CAUSES += ["64 bits", "empty"]


def line_marked(number):
    lines = inspect.getsource(sys.modules[__name__]).splitlines()
    return next(at for at, line in enumerate(lines, 1) if line.endswith(f"  # {number}"))


@pytest.mark.parametrize("mode", ["compiled", "python"])
@pytest.mark.parametrize("fault", range(len(CAUSES)))
def test_the_message_names_the_vertex_the_superstep_and_the_line(fault, mode):
    settings = {"simulate": 3} if fault % 2 else {"threads": 2, "chunk": 1}
    with pytest.raises(pregel.ProgramError) as caught:
        pregel.run(Faulty(fault=fault), EDGES, mode=mode, **settings)
    message = str(caught.value)
    assert message.startswith("Faulty failed at vertex 'c' in superstep 2: ")
    assert CAUSES[fault] in message.replace("expected a positive input", "math domain error")  # Python 3.14's words
    assert f"test_mistakes.py:{line_marked(fault)}, in " in message or (fault, mode) == (11, "python")
    assert len(message.splitlines()) <= 9


class Uncompilable(VertexProgram):
    class State:
        count: int = 0

    message = float
    table = {1: 2, "a": 3}


def opens_a_file(self, v, messages):
    v.state.count = len(open(__file__).read())  # noqa: SIM115


def misspells(self, v, messages):
    v.state.cuont = 1


def assigns_to_self(self, v, messages):
    self.message = 1


def sends_text(self, v, messages):
    v.send_to_neighbors("hello")


def reads_a_dict(self, v, messages):
    v.state.count = self.table[1]


def compares_with_text(self, v, messages):
    v.state.count = v.id == "a"


def prints_its_state(self, v, messages):
    print(v.state)


def halts_itself(self, v, messages):
    self.vote_to_halt()


def emits(self, v, messages):
    v.emit((1, 2))


def calls_a_bad_helper(self, v, messages):
    opens_a_file(self, v, messages)


@pytest.mark.parametrize(
    ("compute", "culprit", "reason"),
    [
        (opens_a_file, opens_a_file, "cannot use 'open'"),
        (calls_a_bad_helper, opens_a_file, "cannot use 'open'"),
        (misspells, misspells, "no attribute 'cuont'. Did you mean 'count'"),
        (assigns_to_self, assigns_to_self, "cannot be assigned here"),
        (sends_text, sends_text, "the message takes a number, not text"),
        (reads_a_dict, reads_a_dict, "cannot read self.table"),
        (compares_with_text, compares_with_text, "use a parameter of type VertexId"),
        (prints_its_state, prints_its_state, "cannot print State whole"),
        (halts_itself, halts_itself, "Did you mean v.vote_to_halt"),
        (emits, emits, "declares no Row"),
    ],
)
def test_code_that_cannot_be_compiled(compute, culprit, reason):
    program = type("Mine", (Uncompilable,), {"compute": compute})()
    for _ in range(2):  # Numba remembers a failure
        with pytest.raises(pregel.ProgramError) as caught:
            pregel.run(program, EDGES, mode="compiled")
        first, place, _, way_out = str(caught.value).splitlines()
        assert reason in first
        assert place == f"  {__file__}:{culprit.__code__.co_firstlineno + 1}, in {culprit.__name__}"
        assert "--mode python" in way_out


def fails_in_a_comprehension(self, v, messages):
    v.state.count = 1
    weights = np.array([edge.wieght for edge in v.edges])
    v.state.count = len(weights)


def test_a_fault_in_a_comprehension_names_its_line():
    with pytest.raises(pregel.ProgramError, match="no attribute 'wieght'") as caught:
        pregel.run(type("Mine", (Uncompilable,), {"compute": fails_in_a_comprehension})(), EDGES, mode="compiled")
    assert f"{__file__}:{fails_in_a_comprehension.__code__.co_firstlineno + 2}," in str(caught.value)


@pregel.compiled
def inverse(number):
    return 1 / number


class FailsLater(Uncompilable):
    def compute(self, v, messages):
        try:
            v.state.count = halve(1, v.state.count)
        except Exception:
            v.state.count = 9
        v.state.count = v.neighbors[v.state.count]


class FailsInHandler(Uncompilable):
    def compute(self, v, messages):
        try:
            v.state.count = halve(1, v.state.count)
        except Exception:
            v.state.count = v.neighbors[9]


def test_an_error_in_a_handler_is_not_given_in_numbas_words():
    with pytest.raises(pregel.ProgramError, match="an error was raised inside `except`"):
        pregel.run(FailsInHandler(), EDGES)


@pytest.mark.parametrize("kind", [pregel.InputError, MemoryError, KeyboardInterrupt])
def test_errors_that_are_passed_on_leave_no_lines_in_a_later_one(kind):
    class Raises(VertexProgram):
        def compute(self, v, messages):
            raise kind("as asked")

    @pregel.compiled
    def raises():
        raise kind("as asked")

    for fail in (lambda: pregel.run(Raises, EDGES, threads=1), raises):
        with pytest.raises((kind, pregel.PregelError), match="as asked|memory"):
            fail()
        with pytest.raises(pregel.ProgramError, match="IndexError") as caught:
            pregel.run(FailsLater(), EDGES, mode="python")
        assert re.findall(r", in (\w+)", str(caught.value)) == ["compute"]


def test_errors_that_were_caught_leave_no_lines_in_a_later_one():
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            inverse(0)
        with pytest.raises(pregel.ProgramError, match="IndexError") as caught:
            pregel.run(FailsLater(), EDGES)
        line = FailsLater.compute.__code__.co_firstlineno + 5
        assert re.findall(r":(\d+), in (\w+)", str(caught.value)) == [(str(line), "compute")]


class Overflowing(VertexProgram):
    message = int
    combiner = Sum

    def compute(self, v, messages):
        v.send_to_neighbors(2**62)


@pytest.mark.parametrize("mode", ["compiled", "python"])
def test_a_sum_that_overflows(mode):
    with pytest.raises(pregel.ProgramError, match="superstep [01]: OverflowError: a Sum of integers"):
        pregel.run(Overflowing(), [(1, 0), (2, 0), (3, 0)], simulate=2, mode=mode)


class LeastByFloat(VertexProgram):
    class State:
        least: VertexId = 0

    def compute(self, v, messages):
        v.state.least = min(math.inf, v.id)
        v.vote_to_halt()


def test_a_huge_id_is_not_rounded_in_silence():
    assert pregel.run(LeastByFloat(), [(5, 2**53 - 1)])["least"].tolist() == [5, 2**53 - 1]
    with pytest.raises(pregel.ProgramError, match="may have been rounded"):
        pregel.run(LeastByFloat(), [(5, 2**53 + 1)])


class Orphans(VertexProgram):
    nobody: int

    class State:
        parent: VertexId = 0

    def compute(self, v, messages):
        v.state.parent = v.neighbors[0] if v.neighbors else self.nobody
        v.vote_to_halt()


def test_an_id_that_has_no_text(tmp_path):
    result = pregel.run(Orphans(nobody=-1), EDGES, simulate=2, mode="python", output=tmp_path / "out.csv")
    assert result.to_arrow()["parent"].to_pylist() == ["b", "c", "a", None]
    assert (tmp_path / "out.csv").read_text().splitlines()[-1] == "d,"
    with pytest.raises(pregel.ProgramError, match="left 99 in the VertexId field 'parent'"):
        pregel.run(Orphans(nobody=99), EDGES, simulate=2, mode="python")


class Forgetful(VertexProgram):
    def compute(self, v, messages):
        if sum(edge.weight for edge in v.edges) > 5:
            raise pregel.InputError("it is too heavy")
        v.vote_to_halt()


def test_weights_that_were_not_asked_for():
    with pytest.warns(UserWarning, match="always 1 unless"):
        pregel.run(Forgetful(), [("a", "b", 9.0)], mode="python")


def test_a_vertex_that_blames_the_input_is_named():
    with pytest.raises(pregel.InputError, match="at vertex 'a' in superstep 0: it is too heavy"):
        pregel.run(type("Weighted", (Forgetful,), {"weighted": True}), [("a", "b", 9.0)], mode="python", simulate=2)


class Erratic(VertexProgram):
    fails: bool = False
    luck = 0.0

    def compute(self, v, messages):
        if self.luck < 0:
            v.vote_to_halt()

    def master(self, run):
        self.luck = random.random() / (not self.fails)


def test_a_master_that_fails():
    with pytest.raises(pregel.ProgramError, match=r"master failed after superstep 0: ZeroDivisionError.*\n.*in master"):
        pregel.run(Erratic(fails=True), EDGES, simulate=2)


def test_a_master_that_decides_differently_on_each_rank():
    with pytest.raises(pregel.ProgramError, match="differ between ranks in superstep 1"):
        pregel.run(Erratic(), EDGES, simulate=2)


def state(**fields):
    annotations = {name: kind for name, (kind, _) in fields.items() if kind}
    return type("State", (), {"__annotations__": annotations, **{name: value for name, (_, value) in fields.items()}})


@pytest.mark.parametrize(
    ("members", "complaint"),
    [
        ({"compute": VertexProgram.compute}, "has no compute method"),
        ({"compute": lambda self, v: None}, "def compute(self, v, messages)"),
        ({"State": state(name=(str, 0))}, "default 0 does not fit"),
        ({"State": state(count=(None, 0))}, "needs a type"),
        ({"State": state(count=(int, 0.5))}, "default 0.5 does not fit"),
        ({"State": state(parent=(VertexId, None))}, "VertexId | None"),
        ({"State": state(id=(int, 0))}, "cannot have a field called id"),
        ({"message": "float"}, "must be a type"),
        ({"combiner": Sum}, "no message type"),
        ({"message": int, "combiner": lambda self, first, second: first}, "with no self"),
        ({"message": bool, "combiner": Sum}, "cannot Sum a bool"),
        ({"edge_message": int, "edge_combiner": Sum}, "undirected = True"),
        ({"__annotations__": {"message": int}}, "Write `message = ...`"),
        ({"state": state(count=(int, 0))}, "Did you mean 'State'"),
        ({"master_compute": lambda self, run: None}, "Did you mean 'master'"),
        ({"undirect": True}, "Did you mean 'undirected'"),
    ],
)
def test_a_wrong_declaration_is_refused_before_loading(members, complaint):
    program = type("Mine", (VertexProgram,), {"compute": lambda self, v, messages: None, **members})
    with pytest.raises(pregel.InputError, match=re.escape(complaint)):
        pregel.run(program, "no-such-file.txt")


@pytest.mark.parametrize(
    ("program", "parameters", "complaint"),
    [
        ("bfs", {}, "needs the parameter 'source'"),
        ("bfs", {"source": "z"}, "'z', which is not a vertex"),
        ("pagerank", {"personalize": "a, zz"}, "'zz', which is not a vertex"),
        ("pagerank", {"damping": 1.5}, "between 0 and 1"),
        ("pagerank", {"damping": "high"}, "must be a number"),
        ("pagerank", {"iterations": 2.5}, "whole number"),
        ("pagerank", {"sinks": "keep"}, "one of spread, drop"),
        ("pagerank", {"weighted": True}, "weights of 0 or more"),
        ("sssp", {"source": "a"}, "has one of -2"),
        ("truss-groups", {"k_min": 1, "k_max": 3}, "at least 2"),
        ("truss-groups", {"k_min": 4, "k_max": 3}, "must not be above"),
        ("influencers", {"k": 1, "p": 1}, "at least 2"),
        ("influencers", {"k": 3, "p": 0}, "at least 1"),
    ],
)
def test_wrong_parameters(program, parameters, complaint):
    with pytest.raises(pregel.InputError, match=complaint):
        pregel.run(program, [("a", "b", 1.0), ("b", "c", -2.0)], simulate=2, params=parameters)
