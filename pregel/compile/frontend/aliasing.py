"""Lowers statements that read a container while it is being changed, as Python and NumPy treat them."""

import functools
from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.cpython.setobj import SetIterInstance
from numba.np import arrayobj

from pregel.compile.lowlevel.pointers import WORD
from pregel.compile.scalars.container_lowering import ContainerLower
from pregel.compile.scalars.flow import function_called, positional_operands, variables_holding


def _inner_iterators(kind: Any) -> dict[str, Any]:
    """The types of the iterators inside an `enumerate` or a `zip`, by the names of their fields."""
    if isinstance(kind, types.ZipType):
        return {f"iter{index}": inner for index, inner in enumerate(kind.source_types)}
    return {"iter": kind.source_type} if isinstance(kind, types.EnumerateType) else {}


def _reads_dict_or_set(kind: Any) -> bool:
    is_direct = isinstance(kind, types.DictIteratorType | types.SetIter)
    return is_direct or any(map(_reads_dict_or_set, _inner_iterators(kind).values()))


def _makes_iterator(value: Any) -> bool:
    return getattr(value, "op", None) == "getiter"


class AliasingLower(ContainerLower):
    @functools.cached_property
    def _first_sizes(self) -> dict[str, Any]:
        """For each loop's iterator, a cell for its container's size. A generator would lose them at a `yield`."""
        origins = {} if self.generator_info else variables_holding(self.func_ir, _makes_iterator)
        cells = {name: cgutils.alloca_once(self.builder, WORD) for name in sorted({*origins.values()})}
        return {name: cells[origin] for name, origin in origins.items()}

    def lower_assign(self, ty: Any, inst: Any) -> Any:
        operation, name = getattr(inst.value, "op", None), inst.target.name
        if operation == "iternext" and _reads_dict_or_set(self.typeof(inst.value.value.name)):
            self._check_size(inst.value.value.name)
        copies = self._copy_overlapping(inst.value) if operation in ("inplace_binop", "call") else []
        value = super().lower_assign(ty, inst)
        for kind, copy in copies:
            self.decref(kind, copy)
        if operation == "getiter" and _reads_dict_or_set(ty) and name in self._first_sizes:
            self.builder.store(self._size_of_iterated(ty, value), self._first_sizes[name])
        return value

    def lower_setitem(self, target: Any, index: Any, value: Any, sig: Any) -> Any:
        """A list that is assigned to a slice may be the very list that is changed, so it is read from a copy."""
        kind = self.typeof(value.name)
        if not (isinstance(kind, types.List) and kind == self.typeof(target.name)):
            return super().lower_setitem(target, index, value, sig)
        copy = self._call(lambda items: items.copy(), kind, [kind], [self.loadvar(value.name)])
        result = super().lower_setitem(target, index, self._stand_in(value, kind, copy), sig)
        self.decref(kind, copy)
        return result

    def _check_size(self, iterator: str) -> None:
        """Raise if a dict or set has changed size. Numba would end the loop early, or skip some items."""
        if iterator in self._first_sizes:
            size = self._size_of_iterated(self.typeof(iterator), self.loadvar(iterator))
            has_changed = self.builder.icmp_signed("!=", size, self.builder.load(self._first_sizes[iterator]))
            self._fail_if(has_changed, RuntimeError, "a dict or set changed size during iteration")

    def _size_of_iterated(self, kind: Any, iterator: Any) -> Any:
        if isinstance(kind, types.SetIter):
            return SetIterInstance(self.context, self.builder, kind, iterator)._payload.used
        fields = self.context.make_helper(self.builder, kind, iterator)
        if isinstance(kind, types.DictIteratorType):
            return self._call(lambda items: len(items), types.intp, [kind.parent], [fields.parent])
        inner = [(each, name) for name, each in _inner_iterators(kind).items() if _reads_dict_or_set(each)]
        sizes = [self._size_of_iterated(each, getattr(fields, name)) for each, name in inner]
        return functools.reduce(self.builder.add, sizes)

    def _copy_overlapping(self, expr: Any) -> list[tuple[types.Type, Any]]:
        """As NumPy does, read from a copy of each operand that the result may overwrite. Returns new references."""
        operands = positional_operands(expr)
        if expr.op == "call":
            function = function_called(expr, self.typeof)
            if not (isinstance(function, np.ufunc) and len(operands) == function.nin + 1):
                return []
            operands = operands[::-1]
        arrays = {each.name: kind for each in operands if isinstance(kind := self.typeof(each.name), types.Array)}
        if (written := operands[0].name) not in arrays:
            return []
        read = {name: kind for name, kind in arrays.items() if name != written and kind.mutable}
        for name, kind in read.items():
            extents = [*self._extent(written), *self._extent(name)]
            overlaps = arrayobj.extents_may_overlap(self.context, self.builder, *extents)
            cell = cgutils.alloca_once_value(self.builder, value := self.loadvar(name))
            with self.builder.if_else(overlaps, likely=False) as (shared, apart):
                with shared:
                    self.builder.store(self._copy(value, kind), cell)
                with apart:
                    self.incref(kind, value)
            self._substitutes[name] = self.builder.load(cell)
        return [(kind, self._substitutes[name]) for name, kind in read.items()]

    def _copy(self, value: Any, kind: Any) -> Any:
        copy = (lambda array: array.T.copy().T) if kind.layout == "F" else lambda array: array.copy()
        return self._call(copy, kind, [kind], [value])

    def _extent(self, name: str) -> Any:
        kind = self.typeof(name)
        array = self.context.make_array(kind)(self.context, self.builder, self.loadvar(name))
        shape, strides = (cgutils.unpack_tuple(self.builder, part, kind.ndim) for part in (array.shape, array.strides))
        return arrayobj.get_array_memory_extents(self.context, self.builder, kind, array, shape, strides, array.data)
