"""How values of one shape are checked, stored as 8-byte words, and combined.

`CodecFunctions` lists the functions, and codec_source.py writes them.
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
from pregel.compile.lowlevel.conversions import add_exactly, add_in_any_order, never, tuple_check
from pregel.compile.lowlevel.pointers import read_float, write_float
from pregel.compile.types.structs import Constant
from pregel.compile.values.compiled_arrays import merger_of
from pregel.compile.values.compiled_types import why_not_compiled
from pregel.compile.values.fitting import wanted
from pregel.compile.values.forms import COMPILED, INTERPRETED, Form
from pregel.engine.frame.kernels import Kernels
from pregel.engine.messages.codec_source import OWN, Part, compiled_source, lay_out
from pregel.engine.messages.fields import CodecFunctions, MessageFrame
from pregel.engine.messages.payloads import payload_prefetcher, payload_reader, payload_writer
from pregel.program.combiners import Either, Max, Min, Sum
from pregel.program.declaration import Declaration, ValueSpec
from pregel.program.shapes import Field, Shape

IDENTITIES: dict[Any, dict[type, Any]] = {
    Sum: {int: 0, float: -0.0},  # -0.0 + -0.0 is -0.0, but 0.0 + -0.0 is not
    Min: {int: 2**63 - 1, float: math.inf, bool: True},
    Max: {int: -(2**63), float: -math.inf, bool: False},
}
_compiled_forms: dict[str, types.ModuleType] = {}


class Codec:
    def __init__(
        self, spec: ValueSpec, is_interpreted: bool = False, is_message: bool = False, combines_late: bool = False
    ) -> None:
        """Messages that are combined late are all delivered, and merged only as their receiver reads them."""
        self.spec, self._is_interpreted = spec, is_interpreted
        self.shape = spec.shape or Shape((Field("", int),))
        fits_no_cell = self.shape.varies_in_size or why_not_compiled(self.shape.whole) is not None
        self._combines_late = is_message and spec.combiner is not None and (combines_late or fits_no_cell)
        combines = spec.combiner is not None and not self._combines_late
        self.layout = lay_out(self.shape.whole, spec.label, shares_arrays=is_message and not combines)
        self.width = self.layout.width
        self.payload_columns = [part.at for part in self.layout.walk() if part.is_payload]
        self.combines_in_place = combines and self.shape.whole.holds_arrays
        self.interpreted: CodecFunctions = self._module("codec", spec.combiner, INTERPRETED)

    @functools.cached_property
    def identity_word(self) -> int | None:
        """A stored value that changes nothing when it is combined, if there is one of a single word."""
        identity = IDENTITIES.get(self.spec.combiner, {}).get(self.shape.whole.kind)
        if identity is None or not self.interpreted.combines:
            return None
        return int(np.float64(identity).view(np.int64) if isinstance(identity, float) else identity)

    @property
    def word_types(self) -> list[type]:
        floats = {part.at for part in self.layout.walk() if part.is_number and part.field.kind is float}
        return [float if at in floats else int for at in range(self.width)]

    def kernels(self, frame: MessageFrame, constant: str) -> Kernels:
        """The kernels that combine these values, and know this codec as `f.<constant>`."""
        # An interpreted program's own combiner is interpreted too, and so are its classes.
        if self._is_interpreted and (self.spec.has_users_combiner or self._holds_enums):
            return _InterpretedKernels(frame)
        # A scalar's codec is made anew without what only error messages need, so that programs can share its code.
        is_scalar = self.layout.is_number and not self.spec.has_users_combiner
        module = (_scalar_codec(self.shape.whole.kind, self.spec.combiner) if is_scalar else self).compiled
        return Kernels(module.__name__, {constant: Constant(module)})

    @property
    def _holds_enums(self) -> bool:
        return any(part.is_enum for part in self.shape.whole.parts())

    @property
    def compiled(self) -> Any:
        """A module, which is how Numba takes a bundle of constants. Its name is a digest."""
        with compiling():  # Python 3.11's cached_property has a lock too, and all threads must take them in one order
            return self._compiled

    @functools.cached_property
    def _compiled(self) -> Any:
        spec, cloner, classes = self.spec, Cloner(), self.shape.whole.classes()
        combiner = cloner.function(spec.combiner) if spec.has_users_combiner else spec.combiner
        layout = repr((spec.shape and self.layout, self._combines_late))
        name = "codec_" + cloner.finish(combiner, layout, spec.label, classes)
        key = f"{name}/{list(map(id, classes))}"  # a reloaded file has new classes, which Numba tells from the old ones
        if key not in _compiled_forms:
            _compiled_forms[key] = self._module(name, combiner, COMPILED)
        return _compiled_forms[key]

    def _module(self, name: str, combiner: Any, form: Form) -> Any:
        spec, whole = self.spec, self.shape.whole
        scope: dict[str, Any] = {"__name__": __name__, "np": np, "combiner": combiner}
        scope |= {each.__name__: each for each in (read_float, write_float, add_exactly, add_in_any_order)}
        for part in self.layout.walk():
            scope |= {f"{role}{part.number}": each for role, each in _functions_for(part, spec.combiner, form).items()}
        if whole.varies_in_size:
            scope["append_packed"] = form.appender_of(whole)
        if spec.shape is None:
            declaration = spec.label.removeprefix("the ")
            example = "class Row(NamedTuple)" if declaration == "Row" else f"{declaration} = float"
            scope["fit0"] = never(f"the program declares no {declaration}. Add one to the class, such as `{example}`")
        functions: dict[str, Any] = {}
        named = OWN if spec.has_users_combiner else spec.combiner
        source = compiled_source(self.layout, named, self._combines_late, prefetches=form is COMPILED)
        exec(source, scope, functions)
        for function in filter(inspect.isfunction, functions.values()):
            function.__qualname__ = f"{name}_{function.__name__}"
            scope[function.__name__] = form.wrap(function)
        module, combines = types.ModuleType(name), combiner is not None and not self._combines_late
        vars(module).update({key: scope[key] for key in functions}, width=self.width, declared=spec.shape is not None)
        vars(module).update(
            combines=combines, combines_late=self._combines_late, takes_any=combines and combiner is Either
        )
        sums_integers = combiner is Sum and any(part.kind is int for part in whole.parts())
        vars(module).update(can_fail=sums_integers or spec.has_users_combiner)
        return module


def _functions_for(part: Part, combiner: Any, form: Form) -> dict[str, Any]:
    """What the source calls for one part, by the names that it has there."""
    field, label = part.field, part.label
    if part.members:
        return {"Record": field.record, "check": tuple_check(len(part.members), f"{label} takes {wanted(field)}")}
    functions = {"fit": form.fitter_of(field, label)}
    if part.is_payload:
        functions |= {"encode": payload_writer(field, label, form), "decode": payload_reader(field, form)}
        return functions | {"prefetch": payload_prefetcher(field)}
    if part.is_array:
        return functions | {
            "view": form.viewer_of(field),
            "write": form.writer_of(field),
            "merge": merger_of(field, combiner),
        }
    return functions if part.is_number else functions | {"read": form.reader_of(field), "write": form.writer_of(field)}


class Codecs(NamedTuple):
    message: Codec
    edge_message: Codec
    row: Codec

    def by_constant(self) -> dict[str, Codec]:
        """Under the names that the frame has for them."""
        return {"codec": self.message, "edge_codec": self.edge_message, "row_codec": self.row}


def codecs_of(declaration: Declaration, is_interpreted: bool, combines: bool = True, late: bool = False) -> Codecs:
    """pregel.testing can turn the combining of messages off, or make it `late`."""
    message = declaration.message if combines else dataclasses.replace(declaration.message, combiner=None)
    others = (Codec(spec, is_interpreted) for spec in (declaration.edge_message, declaration.row))
    return Codecs(Codec(message, is_interpreted, is_message=True, combines_late=late), *others)


class _InterpretedKernels(Kernels):
    def __init__(self, frame: MessageFrame) -> None:
        self._frame = frame

    def __missing__(self, kernel: FrameKernel) -> Callable[[int, int], int]:
        return lambda _, argument: kernel.interpreted(self._frame, argument)


@functools.cache
def _scalar_codec(kind: type, combiner: Any) -> Codec:
    return Codec(ValueSpec("the message", Shape((Field("", kind),)), combiner))
