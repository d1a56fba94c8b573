"""Simulated ranks are threads that share a program's classes, and copying an object adds a name to its class."""

import contextlib
import itertools
import sys
from pathlib import Path

from graphs import column

import pregel
from pregel import VertexProgram


@contextlib.contextmanager
def changing_at_every_line(*classes):
    """Stands in for another rank that gets its turn between any two lines of the engine."""
    names = itertools.cycle([f"__added_{number}__" for number in range(7)])
    engine = str(Path(pregel.__file__).parent)

    def change(frame, event, argument):
        name = next(names)
        for cls in classes:
            if name in vars(cls):
                delattr(cls, name)
            else:
                setattr(cls, name, None)
        return change

    usual = sys.gettrace()
    sys.settrace(lambda frame, *_: change if frame.f_code.co_filename.startswith(engine) else None)
    try:
        yield
    finally:
        sys.settrace(usual)


class CountsEdges(VertexProgram):
    class State:
        edges: int = 0

    def compute(self, v, messages):
        v.state.edges = len(v.edges)
        if v.superstep == 2:
            v.vote_to_halt()


def test_a_rank_may_read_a_class_while_another_changes_it(tmp_path):
    checkpoint = {"dir": tmp_path, "every": 1}
    with changing_at_every_line(CountsEdges, CountsEdges.State):
        result = pregel.run(CountsEdges, [(0, 1), (0, 2), (1, 2)], mode="python", checkpoint=checkpoint)
    assert column(result, "edges") == {0: 2, 1: 1, 2: 0}
