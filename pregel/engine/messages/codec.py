"""How values of one shape are checked, stored as 8-byte words, and combined.

The functions are generated from one source for both modes, as `dataclasses` generates methods:

    seal(frame, value)  the user's value, checked, with any arrays replaced by handles
    open(frame, value)  the reverse
    read(words, at), write(words, at, value), combine(first, second)
    accumulate(words, at, value)  combines into a cell that starts with an "in use" word
"""

import functools
import inspect
import math
import types
from typing import Any

import numpy as np

from pregel.compile.cache.machine_code import compiling
from pregel.compile.frontend.user_code import Cloner
from pregel.compile.lowlevel.conversions import add_exactly, add_in_any_order, fitter, never, record_check
from pregel.compile.lowlevel.inlining import inlined
from pregel.compile.lowlevel.pointers import read_float, write_float
from pregel.compile.types.structs import Constant
from pregel.engine.frame.fields import RankFrame
from pregel.engine.frame.kernels import InterpretedKernels, Kernels
from pregel.engine.messages.payloads import stasher, unstasher
from pregel.program.combiners import BUILT_IN, Either, Max, Min, Sum
from pregel.program.declaration import Traffic
from pregel.program.shapes import Field, Shape

_SOURCE = """
def seal(frame, value):
    {check}
    return {sealed}

def open(frame, value):
    return {opened}

def read(words, at):
    return {read}

def write(words, at, value):
    {write}

def combine(first, second):
    return {combined}

def accumulate(words, at, value):
    write(words, at + 1, {accumulated})
    words[at] += 1
"""
NEUTRAL: dict[Any, dict[type, Any]] = {
    Sum: {int: 0, float: -0.0},  # -0.0 + -0.0 is -0.0, but 0.0 + -0.0 is not
    Min: {int: 2**63 - 1, float: math.inf, bool: True},
    Max: {int: -(2**63), float: -math.inf, bool: False},
}
_compiled_forms: dict[str, types.ModuleType] = {}


class Codec:
    def __init__(self, traffic: Traffic) -> None:
        self.traffic = traffic
        self.shape = traffic.shape or Shape((Field("", int),))
        self.width = len(self.shape.fields)
        self.has_users_combiner = traffic.combiner not in (None, *BUILT_IN)
        self.interpreted: Any = _module(traffic, "codec", traffic.combiner, lambda function: function)

    @functools.cached_property
    def neutral_word(self) -> int | None:
        """A stored value that changes nothing when it is combined, if there is one of a single word."""
        neutral = NEUTRAL.get(self.traffic.combiner, {}).get(self.shape.fields[0].kind)
        if neutral is None or self.shape.record or self.shape.fields[0].varies_in_size:
            return None
        return int(np.float64(neutral).view(np.int64) if isinstance(neutral, float) else neutral)

    @property
    def anonymous(self) -> "Codec":
        """The same, less what only error messages need, so that programs can share their mailboxes' code."""
        if self.has_users_combiner or self.shape.record:
            return self
        return _scalar_codec(self.shape.fields[0].kind, self.traffic.combiner)

    @property
    def compiled(self) -> Any:
        """A module, which is how Numba takes a bundle of constants. Its name is a digest."""
        with compiling():  # Python 3.11's cached_property has a lock too, and all threads must take them in one order
            return self._compiled

    @functools.cached_property
    def _compiled(self) -> Any:
        traffic, cloner = self.traffic, Cloner()
        combiner = cloner.function(traffic.combiner) if self.has_users_combiner else traffic.combiner
        record = self.shape.record
        name = "codec_" + cloner.finish(combiner, traffic.place, repr(traffic.shape and traffic.shape.fields), record)
        key = f"{name}/{id(record)}"  # a reloaded file has new classes, which Numba tells from the old ones
        if key not in _compiled_forms:
            _compiled_forms[key] = _module(traffic, name, combiner, inlined)
        return _compiled_forms[key]


def kernels_for(codec: Codec, frame: RankFrame, interpreted: bool) -> Kernels:
    """Kernels that combine this codec's values. An interpreted program's own combiner is interpreted too."""
    if interpreted and codec.has_users_combiner:
        return InterpretedKernels(frame, codec.interpreted)
    module = codec.anonymous.compiled
    return Kernels(RankFrame.kind(module.__name__, {"codec": Constant(module)}))


@functools.cache
def _scalar_codec(kind: type, combiner: Any) -> Codec:
    return Codec(Traffic("the message", Shape((Field("", kind),)), combiner))


def _module(traffic: Traffic, name: str, combiner: Any, wrap: Any) -> types.ModuleType:
    shape = traffic.shape or Shape((Field("", int),))
    scope: dict[str, Any] = {"__name__": __name__, "Record": shape.record, "users_combiner": combiner}
    scope |= {"read_float": read_float, "write_float": write_float, "add_exactly": add_exactly}
    scope["add_in_any_order"] = add_in_any_order
    scope["check"] = record_check(tuple(field.name for field in shape.fields), traffic.place)
    for index, field in enumerate(shape.fields):
        place = f"the field '{field.name}' of {traffic.place}" if shape.record else traffic.place
        scope[f"seal{index}"] = stasher(field, place) if field.varies_in_size else fitter(field.kind, place)
        scope[f"open{index}"] = field.varies_in_size and unstasher(field)
    if traffic.shape is None:
        declaration = traffic.place.removeprefix("the ")
        example = "class Row(NamedTuple)" if declaration == "Row" else f"{declaration} = float"
        scope["seal0"] = never(f"the program declares no {declaration}. Add one to the class, such as `{example}`")
    functions: dict[str, Any] = {}
    exec(
        _compiled_source(shape, traffic.combiner if traffic.combiner in (None, *BUILT_IN) else "own"), scope, functions
    )
    for function in filter(inspect.isfunction, functions.values()):
        function.__qualname__ = f"{name}_{function.__name__}"
        scope[function.__name__] = wrap(function)
    module = types.ModuleType(name)
    vars(module).update({key: scope[key] for key in functions}, width=len(shape.fields))
    vars(module).update(declared=traffic.shape is not None, combines=combiner is not None, stops=combiner is Either)
    sums_integers = combiner is Sum and any(field.kind is not float for field in shape.fields)
    vars(module).update(can_fail=sums_integers or combiner not in (None, *BUILT_IN))
    return module


@functools.cache
def _compiled_source(shape: Shape, combiner: Any) -> types.CodeType:
    def each(template: Any) -> list[str]:
        return [
            template(field).format(i=index, of=f"[{index}]" if shape.record else "")
            for index, field in enumerate(shape.fields)
        ]

    def build(template: Any) -> str:
        return f"Record({', '.join(each(template))})" if shape.record else each(template)[0]

    def stored_as(field: Field) -> type:
        return int if field.varies_in_size else field.kind

    reads = {int: "words[at + {i}]", float: "read_float(words, at + {i})", bool: "words[at + {i}] != 0"}
    writes: dict[type, str] = {float: "write_float(words, at + {i}, value{of})"}
    sums: dict[type, str] = {int: "add_exactly(first{of}, second{of})"}
    combinations = {
        None: "first",
        Either: "first",
        Min: "second if second < first else first",
        Max: "second if second > first else first",
        Sum: build(lambda field: sums.get(field.kind, "first{of} + second{of}")),
        "own": "seal(None, users_combiner(first, second))",
    }
    accumulated = "combine(read(words, at + 1), value) if words[at] else value"
    if combiner is Sum:  # a cell that is not in use holds zero
        is_float = not shape.record and shape.fields[0].kind is float
        accumulated = f"{'add_in_any_order' if is_float else 'combine'}(read(words, at + 1), value)"
    source = _SOURCE.format(
        check="check(value)" if shape.record else "pass",
        sealed=build(lambda field: "seal{i}(frame, value{of})" if field.varies_in_size else "seal{i}(value{of})"),
        opened=build(lambda field: "open{i}(frame, value{of})" if field.varies_in_size else "value{of}"),
        read=build(lambda field: reads[stored_as(field)]),
        write="; ".join(each(lambda field: writes.get(stored_as(field), "words[at + {i}] = value{of}"))),
        combined=combinations[combiner],
        accumulated=accumulated,
    )
    return compile(source, "<string>", "exec")
