"""In compiled code, converts a value to its declared type, as fitting.py does in the interpreter."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.core import cgutils, types

from pregel.compile.lowlevel.conversions import emit_fit, fitter, is_number, raise_if, type_in_words
from pregel.compile.lowlevel.inlining import inlined
from pregel.compile.lowlevel.native import native, refusal
from pregel.compile.types.structs import emit_call, result_of
from pregel.compile.values.compiled_arrays import array_converter
from pregel.compile.values.compiled_types import compiled_type, maker_of
from pregel.compile.values.fitting import part_labels, wanted
from pregel.program.shapes import Field

_as_array = inlined(lambda numbers: np.array(numbers))
_as_list = inlined(lambda items: [item for item in items])  # Numba's `list` takes fewer types


@functools.cache
def fitter_of(field: Field, label: str, is_item: bool = False) -> Callable[[Any], Any]:
    """An item of the wrong type is an error only at run time, because the type of an empty container is a guess."""
    if field.is_number and not (field.optional or is_item):
        return fitter(field.kind, label)

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return Fitting(context, builder, is_item).emit(field, label, args[0], sig.args[0])

    return native(lambda _: compiled_type(field), emit)(lambda value: None)


@dataclass
class Fitting:
    context: Any
    builder: Any
    is_item: bool = False

    def emit(self, field: Field, label: str, value: Any, source: types.Type) -> Any:
        """A new reference to `value`, of the Numba type `source`, as the field's type."""
        context, builder, target = self.context, self.builder, compiled_type(field)
        if field.optional:
            return self._optional(field, label, value, source)
        if field.is_number and (is_number(source) or not self.is_item):
            return emit_fit(context, builder, value, source, field.kind, label)
        if isinstance(source, types.Optional):
            raise_if(
                context, builder, builder.not_(self._is_present(value, source)), TypeError, f"None does not fit {label}"
            )
            value, source = context.make_helper(builder, source, value).data, source.type
        if isinstance(source, types.StringLiteral):
            value, source = context.cast(builder, value, source, types.unicode_type), types.unicode_type
        if types.unliteral(source) == target and not field.holds_arrays:
            context.nrt.incref(builder, target, value)
            return value
        if field.has_members and isinstance(source, types.BaseTuple) and len(source) == len(field.items):
            members = zip(
                field.items, part_labels(field, label), cgutils.unpack_tuple(builder, value), source, strict=True
            )
            return context.make_tuple(builder, target, [self.emit(*member) for member in members])
        if field.kind is np.ndarray and (array := self._array(field, label, value, source)) is not None:
            return array
        if field.kind in (list, set) and isinstance(source, types.BaseTuple):
            return self._from_members(field, label, value, source)
        if copy := _copier(field, label, types.unliteral(source)):
            return self._call(copy, value, source)
        return self._misfit(f"{label} takes {wanted(field)}, not {type_in_words(source)}", target)

    def _misfit(self, reason: str, target: types.Type) -> Any:
        if not self.is_item:
            raise refusal(reason)
        raise_if(self.context, self.builder, cgutils.true_bit, ValueError, reason)
        return self.context.get_constant_null(target)

    def _call(self, helper: Any, value: Any, source: types.Type) -> Any:
        return emit_call(self.context, self.builder, helper, [types.unliteral(source)], [value])

    def _is_present(self, value: Any, source: types.Type) -> Any:
        if isinstance(source, types.Optional):
            return cgutils.as_bool_bit(self.builder, self.context.make_helper(self.builder, source, value).valid)
        return cgutils.true_bit

    def _optional(self, field: Field, label: str, value: Any, source: types.Type) -> Any:
        context, builder, required = self.context, self.builder, dataclasses.replace(field, optional=False)
        result = cgutils.alloca_once(builder, context.get_value_type(compiled_type(field)))
        builder.store(context.make_optional_none(builder, compiled_type(required)), result)
        if source != types.none:
            with builder.if_then(self._is_present(value, source)):
                fitted = self.emit(required, label, value, source)
                builder.store(context.make_optional_value(builder, compiled_type(required), fitted), result)
        return builder.load(result)

    def _array(self, field: Field, label: str, value: Any, source: types.Type) -> Any:
        """None if it is no array of numbers with the right number of dimensions."""
        if isinstance(source, types.Array):
            fits = source.ndim == len(field.shape) and is_number(source.dtype)
            return self._call(array_converter(field, label, source), value, source) if fits else None
        if not _is_collection(source):
            return None
        step = _as_array if isinstance(source, types.List | types.BaseTuple) else _as_list
        kind = result_of(self.context.typing_context, step, [types.unliteral(source)])
        converted = self._call(step, value, source)
        array = self._array(field, label, converted, kind)
        self.context.nrt.decref(self.builder, kind, converted)
        return array

    def _from_members(self, field: Field, label: str, value: Any, source: types.BaseTuple) -> Any:
        """A tuple's members may differ in type, so no loop can read them."""
        item, (item_label,) = field.items[0], part_labels(field, label)
        if not len(source):
            return self._call(inlined(_empty(maker_of(field))), value, source)
        same = Field("", tuple, items=(item,) * len(source))
        members = zip(cgutils.unpack_tuple(self.builder, value), source, strict=True)
        kind = compiled_type(same)
        fitted = self.context.make_tuple(self.builder, kind, [self.emit(item, item_label, *each) for each in members])
        container = self._call(_copier(field, label, kind), fitted, kind)
        self.context.nrt.decref(self.builder, kind, fitted)
        return container


def _empty(make: Any) -> Callable[[Any], Any]:
    return lambda _: make(0)


def _is_collection(source: types.Type) -> bool:
    is_iterable = isinstance(source, types.IterableType | types.BaseTuple)
    return is_iterable and not isinstance(source, types.UnicodeType | types.DictType)


@functools.cache
def _copier(field: Field, label: str, source: types.Type) -> Any:
    """A compiled function that fills a new container from a value of this type, if one can."""
    if field.kind not in (list, set, dict):
        return None
    make, labels = maker_of(field), part_labels(field, label)
    fit_first, fit_last = (fitter_of(field.items[at], labels[at], is_item=True) for at in (0, -1))
    not_empty = f"{label} takes {wanted(field)}, not a dict"

    def as_list(items: Any) -> Any:
        result = make(0)
        for item in items:
            result.append(fit_first(item))
        return result

    def as_set(items: Any) -> Any:
        result = make(0)
        for item in items:
            result.add(fit_first(item))
        return result

    def as_dict(items: Any) -> Any:
        result = make(len(items))
        for key, value in items.items():
            result[fit_first(key)] = fit_last(value)
        return result

    def from_empty_dict(items: Any) -> Any:
        if len(items):
            raise ValueError(not_empty)
        return make(0)

    if isinstance(source, types.DictType):
        return inlined(as_dict if field.kind is dict else from_empty_dict)
    return (
        inlined(as_list if field.kind is list else as_set)
        if field.kind is not dict and _is_collection(source)
        else None
    )
