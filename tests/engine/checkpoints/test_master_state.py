"""What a program keeps in Python objects comes back as it was, or the user hears of it."""

import enum
import random
import threading
from collections import Counter, OrderedDict, defaultdict, deque
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from engine.checkpoints.saving import run
from engine.checkpoints.user_programs import Ledger, Offer, Phase

from pregel import ProgramError, VertexProgram
from pregel.comm.objects.packing import pack_object, unpack_object
from pregel.engine.checkpoints.values import Decoder, Encoder, Unsavable


class Access(enum.IntFlag):
    READ = 1
    WRITE = 2


@dataclass(frozen=True, slots=True)
class Point:
    x: float


class Stack(list):
    pass


CLASSES = {kind.__name__: kind for kind in (Ledger, Offer, Phase, Access, Point, Stack)}


def through(value):
    return Decoder(CLASSES).decode(unpack_object(pack_object(Encoder(CLASSES).encode(value))))


@pytest.mark.parametrize(
    "value",
    [
        [None, True, -(2**80), float("nan"), -0.0, "é\udc80", b"\0", 1j, bytearray(b"a"), range(1, 9, 2)],
        {(1, "a"): {2}, frozenset([3]): ["same", 0]},
        [Counter("abb"), OrderedDict(b=1, a=2), defaultdict(list, a=[1]), deque([1, 2], 3), SimpleNamespace(a=1)],
        [Stack([1])],
        [Fraction(1, 3), Decimal("1.10"), Path("a/b")],
        [np.float32(1.5), np.uint8(3), np.True_, np.str_("ab"), np.array(3), np.empty((0, 2), int)],
        [np.arange(6, dtype=np.int16).reshape(2, 3).T, np.array(["a", "bc"]), np.ma.array([1, 2], mask=[0, 1])],
        {Phase.GROW: Offer(1, 2), "access": Access.READ | Access.WRITE, "ledger": Ledger([Point(0.5)])},
    ],
)
def test_values_keep_their_types(value):
    assert repr(through(value)) == repr(value)


@pytest.mark.parametrize(
    ("generator", "draw"),
    [
        (random.Random(1), lambda made: made.gauss(0, 1)),
        (np.random.RandomState(1), lambda made: made.normal()),
        (np.random.default_rng(1), lambda made: (made.integers(9, dtype=np.int32), made.spawn(1)[0].random())),
        (np.random.Generator(np.random.Philox(1)), lambda made: made.random()),
    ],
)
def test_generators_go_on_where_they_were(generator, draw):
    draw(generator)
    copy = through(generator)
    assert [draw(copy) for _ in range(3)] == [draw(generator) for _ in range(3)]


def circular():
    items = []
    items.append(items)
    return items


@pytest.mark.parametrize("value", [print, lambda: 0, iter([1]), defaultdict(lambda: 0), Offer, circular()])
def test_other_values_are_refused(value):
    with pytest.raises(Unsavable):
        through({"inside": [value]})


def test_a_class_that_the_program_does_not_use_is_never_looked_for():
    with pytest.raises(KeyError):
        Decoder(CLASSES).decode(["object", "subprocess.Popen"])


TALLY = []


class Forgetful(VertexProgram):
    class State:
        value: int = 0

    dice = random.Random(1)

    def __init__(self):
        super().__init__()
        self.untouched, self.turns = threading.Lock(), iter(range(9))

    def before_supersteps(self, share):
        self.action, self.mine, self.values = lambda: 0, int(share.ids.sum()), share.state["value"]
        self.buffer = np.zeros(4)
        self.head = self.buffer[:2]

    def compute(self, v, messages):
        pass

    def master(self, run):
        TALLY.append(next(self.turns))
        if run.superstep == 2:
            run.halt()


def test_what_cannot_be_kept_is_named_once_when_saving_and_when_resuming(tmp_path, capsys):
    expected = [
        "warning: Forgetful.turns holds a range_iterator object",
        "warning: Forgetful.action holds a function object",
        "warning: Forgetful.values holds an array of this rank's share",
        "warning: Forgetful.head holds a view of another attribute's array",
        "warning: Forgetful changes the global variable TALLY",
        "warning: Forgetful.mine differs between ranks",
    ]
    for resume in (False, True):
        TALLY.clear()
        run(Forgetful(), tmp_path, simulate=2, resume=resume)
        assert [line.partition(",")[0] for line in capsys.readouterr().err.splitlines()[resume:]] == expected


def test_an_object_on_the_class_that_is_changed_in_place(tmp_path):
    def make():
        class Rolling(VertexProgram):
            dice = random.Random(1)

            def compute(self, v, messages):
                pass

            def master(self, run):
                self.roll = self.dice.random()
                if run.superstep == 3:
                    run.halt()

            def after_supersteps(self, share):
                return {"roll": self.roll}

        return Rolling()

    run(make(), tmp_path)
    result, dice = run(make(), tmp_path, resume=True), random.Random(1)
    assert (result.report["resumed_from"], result.summary["roll"]) == (3, [dice.random() for _ in range(4)][-1])


class Hoarding(VertexProgram):
    class State:
        _next: object = None

    def compute(self, v, messages):
        v.state._next = iter([1]) if v.id == 7 else None


def test_a_vertexs_object_that_cannot_be_kept_is_an_error(tmp_path):
    with pytest.raises(ProgramError, match="state._next holds a list_iterator object at vertex 7"):
        run(Hoarding(), tmp_path, simulate=2)
