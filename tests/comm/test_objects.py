"""Objects cross between ranks as what they were."""

import array
import datetime
import enum
import threading
from collections import Counter, OrderedDict, defaultdict, deque, namedtuple
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar
from uuid import UUID
from zoneinfo import ZoneInfo

import msgpack
import numpy as np
import pytest
from support import run_command

from pregel import ProgramError
from pregel.comm import simulate
from pregel.comm.objects.packing import Unsendable, pack_object, unpack_object
from pregel.comm.redistribute import ask, send_rows


class Offer(NamedTuple):
    price: float
    path: tuple


class Colour(enum.StrEnum):
    RED = "r"


class Access(enum.IntFlag):
    READ = 1
    WRITE = 2


@dataclass(frozen=True, slots=True)
class Point:
    x: float


@dataclass
class Box(Generic[TypeVar("Item")]):
    item: object


class Plain:
    def __init__(self, first, second):
        self.both = first, second

    def __repr__(self):
        return f"Plain{self.both}"


class Stack(list):
    def __repr__(self):
        return f"Stack({list(self)}, {vars(self)})"


class Tally(Counter):
    pass


class Label(str):
    def __repr__(self):
        return f"Label({self})"


def named_stack():
    stack = Stack([1, (2,)])
    stack.name = "mine"
    return stack


VALUES = [
    [None, True, -(2**80), float("nan"), -0.0, "é\udc80", b"\0", 1j, range(1, 9, 2), (), {}],
    {(1, "a"): {2}, frozenset([3]): ["tuple", 0], Point(1.0): Colour.RED, Colour.RED: Access.READ | Access.WRITE},
    [Offer(1.5, (1, Offer(2, ()))), Box(Point(0.5)), Plain(1, [2]), named_stack(), Tally("aab"), Label("x")],
    [namedtuple("Pair", "a b")(1, 2), namedtuple("Pair", "c d")(1, 2), enum.Enum("Side", "L R").R],
    [Counter("abb"), OrderedDict(b=1, a=2), defaultdict(list, a=[1]), deque([1, 2], 3), array.array("h", [1])],
    [Fraction(1, 3), Decimal("1.10"), UUID(int=7), datetime.date(2020, 2, 29), datetime.timedelta(-1, 2, 3)],
    [datetime.datetime(2020, 1, 2, 3, 4, 5, 6, datetime.UTC), datetime.time(1, 2, fold=1)],
    [np.float32(1.5), np.float64(2), np.uint8(3), np.True_, np.str_("ab"), np.datetime64("2020-01-02")],
    [np.arange(6, dtype=np.int16).reshape(2, 3).T, np.empty((0, 2)), np.array([[{1}, None]]), np.array(3)],
]


@pytest.mark.parametrize("value", VALUES)
def test_values_keep_their_classes(value):
    assert repr(unpack_object(pack_object(value))) == repr(value)


def test_a_time_keeps_its_zone():
    try:
        moment = datetime.datetime(2020, 10, 25, 2, 30, tzinfo=ZoneInfo("Europe/Paris"), fold=1)
    except LookupError:
        pytest.skip("there is no database of time zones")
    assert repr(unpack_object(pack_object(moment))) == repr(moment)


def test_a_defaultdict_with_its_own_factory_arrives_as_a_dict():
    assert repr(unpack_object(pack_object(defaultdict(lambda: 0, a=(1,))))) == "{'a': (1,)}"


def test_the_first_stored_form_is_still_read():
    stored = [msgpack.ExtType(1, msgpack.packb([1, msgpack.ExtType(2, b"\x91\x02")])), msgpack.ExtType(5, b"0x10")]
    assert unpack_object(msgpack.packb(stored)) == [(1, {2}), 16]


def circular():
    box = Box(None)
    box.item = [box]
    return box


@pytest.mark.parametrize(
    ("value", "words"),
    [(len, "builtin_function"), (iter([]), "list_iterator"), (Box(threading.Lock()), "lock"), (circular(), "itself")],
)
def test_what_cannot_go_is_named(value, words):
    with pytest.raises(Unsendable, match=words):
        pack_object([value])


def test_a_class_that_is_not_here_is_not_imported():
    content = pack_object(Point(1)).replace(b"Point", b"Joint")
    with pytest.raises(Unsendable, match="class Joint has arrived on a rank that has no such class"):
        unpack_object(content)


def test_rows_of_any_kind_are_sent():
    def columns(ids):
        offers = np.fromiter((Offer(id, (id,) * id) for id in ids.tolist()), object, len(ids))
        grid = np.multiply.outer(ids, np.ones((2, 3), int))
        return [offers, np.column_stack([offers, offers]), grid.astype(np.uint8), grid > 3, grid[:, :0]]

    def work(comm):
        ids = np.arange(0, 12, 2) + comm.rank if comm.rank < 2 else np.arange(0)
        arrived, *others = send_rows(comm, ids % 2 * 2, ids, *columns(ids))
        assert arrived.tolist() == [[0, 2, 4, 6, 8, 10], [], [1, 3, 5, 7, 9, 11]][comm.rank]
        assert repr(others) == repr(columns(arrived))
        assert repr(ask(comm, ids % 3, ids, lambda asked: columns(asked)[0])) == repr(columns(ids)[0])

    simulate(3, work)


def test_a_column_that_cannot_be_sent_fails_on_every_rank():
    with pytest.raises(ProgramError, match="has to move between ranks, but a function cannot be sent"):
        simulate(2, lambda comm: send_rows(comm, np.array([1]), np.array([lambda: 0])))


TWINS = """
import dataclasses, enum, typing
import pregel
from mpi4py import MPI

def make():
    class Kind(enum.Enum):
        ASK = 1

    @dataclasses.dataclass
    class Note:
        kind: Kind

    class Letter(typing.NamedTuple):
        note: Note

    class Post(pregel.VertexProgram):
        class State:
            right: bool = False

        message = object

        def compute(self, v, messages):
            if v.id == 0:
                v.send_to_neighbors(Letter(Note(Kind.ASK)))
            for m in messages:
                v.state.right = type(m) is Letter and type(m.note) is Note and m.note.kind is Kind.ASK
            v.vote_to_halt()

    return Post()

programs = [make(), make(), make()]
for program in (programs[1], programs[0], programs[2]):
    result = pregel.run(program, [(0, id) for id in range(1, 9)], mode="python", comm=MPI.COMM_WORLD)
    assert result["right"].tolist() == [False] + [True] * 8, result
print("checked")
"""


@pytest.mark.mpi
def test_classes_that_a_function_made_several_times_are_told_apart(tmp_path):
    (tmp_path / "twins.py").write_text(TWINS)
    done = run_command("python", tmp_path / "twins.py", ranks=2, timeout=200)
    assert (done.returncode, done.stdout.count("checked")) == (0, 2), done.stderr
