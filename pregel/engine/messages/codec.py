"""How values of one shape are checked, stored as 8-byte words, and combined.

The functions, which `CodecFunctions` lists, are generated from one source for both modes, as `dataclasses` generates
methods.
"""

import dataclasses
import functools
import inspect
import math
import types
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pregel.compile.cache.machine_code import compiling
from pregel.compile.frames import FrameKernel
from pregel.compile.frontend.user_code import Cloner
from pregel.compile.lowlevel.conversions import add_exactly, add_in_any_order, fitter, never, record_check
from pregel.compile.lowlevel.inlining import inlined
from pregel.compile.lowlevel.pointers import read_float, write_float
from pregel.compile.types.structs import Constant
from pregel.engine.frame.kernels import Kernels
from pregel.engine.messages.fields import CodecFunctions, MessageFrame
from pregel.engine.messages.payloads import payload_reader, payload_writer
from pregel.program.combiners import Either, Max, Min, Sum
from pregel.program.declaration import Declaration, ValueSpec
from pregel.program.shapes import Field, Shape

_SOURCE = """
def encode(frame, value):
    {check}
    return {encoded}

def decode(frame, value):
    return {decoded}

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
IDENTITIES: dict[Any, dict[type, Any]] = {
    Sum: {int: 0, float: -0.0},  # -0.0 + -0.0 is -0.0, but 0.0 + -0.0 is not
    Min: {int: 2**63 - 1, float: math.inf, bool: True},
    Max: {int: -(2**63), float: -math.inf, bool: False},
}
_compiled_forms: dict[str, types.ModuleType] = {}


class Codec:
    def __init__(self, spec: ValueSpec, is_interpreted: bool = False) -> None:
        self.spec, self._is_interpreted = spec, is_interpreted
        self.shape = spec.shape or Shape((Field("", int),))
        self.width = len(self.shape.fields)
        self.interpreted: CodecFunctions = _module(spec, self.shape, "codec", spec.combiner, lambda function: function)

    @functools.cached_property
    def identity_word(self) -> int | None:
        """A stored value that changes nothing when it is combined, if there is one of a single word."""
        identity = IDENTITIES.get(self.spec.combiner, {}).get(self.shape.fields[0].kind)
        if identity is None or self.shape.record or self.shape.fields[0].varies_in_size:
            return None
        return int(np.float64(identity).view(np.int64) if isinstance(identity, float) else identity)

    def kernels(self, frame: MessageFrame, constant: str) -> Kernels:
        """The kernels that combine these values, and know this codec as `f.<constant>`."""
        if self._is_interpreted and self.spec.has_users_combiner:  # then the combiner is interpreted too
            return _InterpretedKernels(frame)
        # A scalar's codec is made anew without what only error messages need, so that programs can share its code.
        is_scalar = not (self.spec.has_users_combiner or self.shape.record)
        module = (_scalar_codec(self.shape.fields[0].kind, self.spec.combiner) if is_scalar else self).compiled
        return Kernels(module.__name__, {constant: Constant(module)})

    @property
    def compiled(self) -> Any:
        """A module, which is how Numba takes a bundle of constants. Its name is a digest."""
        with compiling():  # Python 3.11's cached_property has a lock too, and all threads must take them in one order
            return self._compiled

    @functools.cached_property
    def _compiled(self) -> Any:
        spec, cloner = self.spec, Cloner()
        combiner = cloner.function(spec.combiner) if spec.has_users_combiner else spec.combiner
        record = self.shape.record
        name = "codec_" + cloner.finish(combiner, spec.label, repr(spec.shape and spec.shape.fields), record)
        key = f"{name}/{id(record)}"  # a reloaded file has new classes, which Numba tells from the old ones
        if key not in _compiled_forms:
            _compiled_forms[key] = _module(spec, self.shape, name, combiner, inlined)
        return _compiled_forms[key]


class Codecs(NamedTuple):
    message: Codec
    edge_message: Codec
    row: Codec

    def by_constant(self) -> dict[str, Codec]:
        """Under the names that the frame has for them."""
        return {"codec": self.message, "edge_codec": self.edge_message, "row_codec": self.row}


def codecs_of(declaration: Declaration, is_interpreted: bool, combines: bool) -> Codecs:
    message = declaration.message if combines else dataclasses.replace(declaration.message, combiner=None)
    return Codecs(*(Codec(spec, is_interpreted) for spec in (message, declaration.edge_message, declaration.row)))


class _InterpretedKernels(Kernels):
    def __init__(self, frame: MessageFrame) -> None:
        self._frame = frame

    def __missing__(self, kernel: FrameKernel) -> Callable[[int, int], int]:
        return lambda _, argument: kernel.interpreted(self._frame, argument)


@functools.cache
def _scalar_codec(kind: type, combiner: Any) -> Codec:
    return Codec(ValueSpec("the message", Shape((Field("", kind),)), combiner))


def _module(spec: ValueSpec, shape: Shape, name: str, combiner: Any, wrap: Any) -> Any:
    scope: dict[str, Any] = {"__name__": __name__, "Record": shape.record, "users_combiner": combiner}
    scope |= {"read_float": read_float, "write_float": write_float, "add_exactly": add_exactly}
    scope["add_in_any_order"] = add_in_any_order
    scope["check"] = record_check(tuple(field.name for field in shape.fields), spec.label)
    for index, field in enumerate(shape.fields):
        label = f"the field '{field.name}' of {spec.label}" if shape.record else spec.label
        scope[f"encode{index}"] = payload_writer(field, label) if field.varies_in_size else fitter(field.kind, label)
        scope[f"decode{index}"] = field.varies_in_size and payload_reader(field)
    if spec.shape is None:
        declaration = spec.label.removeprefix("the ")
        example = "class Row(NamedTuple)" if declaration == "Row" else f"{declaration} = float"
        scope["encode0"] = never(f"the program declares no {declaration}. Add one to the class, such as `{example}`")
    functions: dict[str, Any] = {}
    exec(_compiled_source(shape, "own" if spec.has_users_combiner else spec.combiner), scope, functions)
    for function in filter(inspect.isfunction, functions.values()):
        function.__qualname__ = f"{name}_{function.__name__}"
        scope[function.__name__] = wrap(function)
    module = types.ModuleType(name)
    vars(module).update({key: scope[key] for key in functions}, width=len(shape.fields))
    vars(module).update(declared=spec.shape is not None, combines=combiner is not None, takes_any=combiner is Either)
    sums_integers = combiner is Sum and any(field.kind is not float for field in shape.fields)
    vars(module).update(can_fail=sums_integers or spec.has_users_combiner)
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
        "own": "encode(None, users_combiner(first, second))",
    }
    accumulated = "combine(read(words, at + 1), value) if words[at] else value"
    if combiner is Sum:  # a cell that is not in use holds zero
        is_float = not shape.record and shape.fields[0].kind is float
        accumulated = f"{'add_in_any_order' if is_float else 'combine'}(read(words, at + 1), value)"
    source = _SOURCE.format(
        check="check(value)" if shape.record else "pass",
        encoded=build(lambda field: "encode{i}(frame, value{of})" if field.varies_in_size else "encode{i}(value{of})"),
        decoded=build(lambda field: "decode{i}(frame, value{of})" if field.varies_in_size else "value{of}"),
        read=build(lambda field: reads[stored_as(field)]),
        write="; ".join(each(lambda field: writes.get(stored_as(field), "words[at + {i}] = value{of}"))),
        combined=combinations[combiner],
        accumulated=accumulated,
    )
    return compile(source, "<string>", "exec")
