"""Lowers lookups and comparisons of containers and tuples, where Numba would first convert the numbers to one type."""

import functools
import operator
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numba.core import cgutils, imputils, ir, types
from numba.core.typing import signature
from numba.cpython.listobj import ListInstance

from pregel.compile.scalars.arrays import is_list
from pregel.compile.scalars.flow import function_called, variables_holding
from pregel.compile.scalars.lowering import ScalarLower
from pregel.compile.scalars.rules import COMPARISONS
from pregel.compile.scalars.signatures import LookupSignature, OptionalTextSignature
from pregel.compile.types.number_classes import fitted, item_type, joined, likeliest_class, number_type, present_type
from pregel.compile.types.structs import is_sequence


class _Value(NamedTuple):
    value: Any
    kind: types.Type
    classes: Any


class ContainerLower(ScalarLower):
    def lower_inst(self, inst: Any) -> None:
        if isinstance(inst, ir.DelItem):  # Numba types this without a literal's first items, and then insists on them
            calltypes, container = self.fndesc.calltypes, self.typeof(inst.target.name)
            dict.__setitem__(calltypes, inst, calltypes[inst].replace(args=(container, calltypes[inst].args[1])))
        super().lower_inst(inst)

    @functools.cached_property
    def _made_lists(self) -> Collection[str]:
        """The variables that are given a sequence such as `messages` in one place, and a list in another."""
        return variables_holding(
            self.func_ir, lambda value: isinstance(value, ir.Var) and is_sequence(self.typeof(value.name))
        )

    def lower_assign(self, ty: Any, inst: Any) -> Any:
        source = inst.value
        if isinstance(source, ir.Var) and isinstance(ty, types.List) and inst.target.name in self._made_lists:
            return self._rebuilt(self._value(source), ty)
        return super().lower_assign(ty, inst)

    def _rebuilt(self, given: _Value, kind: Any) -> Any:
        """A new reference to the same value in another type, copied as far as that needs."""
        context, builder = self.context, self.builder
        if isinstance(kind, types.List) and not (isinstance(given.kind, types.List) and given.kind.dtype == kind.dtype):
            return self._listed(given, kind)
        if isinstance(kind, types.Array) and isinstance(given.kind, types.List):
            listed, made = types.List(kind.dtype), types.Array(kind.dtype, 1, "C")
            items = self._rebuilt(given, listed)
            array = self._call(lambda items: np.array(items), made, [listed], [items])
            self.decref(listed, items)
            return context.cast(builder, array, made, kind)
        if _is_tuple(kind):
            return context.make_tuple(builder, kind, [*map(self._rebuilt, self._parts(given), kind)])
        self._fail_unless_kept(self._is_value_kept(*given, kind), kind)
        value = context.cast(builder, given.value, given.kind, kind)
        self.incref(kind, value)
        return value

    def _listed(self, given: _Value, kind: Any) -> Any:
        context, builder, item = self.context, self.builder, given.kind.iterator_type.yield_type
        classes = joined(*given.classes) if _is_tuple(given.kind) else given.classes
        classes = fitted(item, classes, likeliest_class, likeliest_class)
        items = ListInstance.allocate(context, builder, kind, 0).value
        append = context.get_function("list.append", signature(types.none, kind, kind.dtype))
        with imputils.for_iter(context, builder, given.kind, given.value) as loop:
            value = self._rebuilt(_Value(loop.value, item, classes), kind.dtype)
            append(builder, [items, value])
            self.decref(kind.dtype, value)
            self.decref(item, loop.value)
        return items

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        sig = self.fndesc.calltypes.get(expr)
        if isinstance(sig, LookupSignature):
            return self._lower_lookup(resty, expr, sig)
        if (
            expr.op == "static_getitem"
            and sig is None
            and isinstance(kind := self.typeof(expr.value.name), types.Optional)
        ):
            whole = self._stand_in(expr.value, kind.type, self._cast_var(expr.value, kind.type))
            expr = ir.Expr.static_getitem(whole, expr.index, expr.index_var, expr.loc)  # `best[0]`, if it may be None
        if expr.op == "binop" and expr.fn is operator.contains:
            return self._lower_contains(resty, expr)
        if expr.op == "binop" and expr.fn in COMPARISONS and self._numba_miscompares(expr):
            outcome = self._compare(expr.fn, self._value(expr.lhs), self._value(expr.rhs))
            return self.context.cast(self.builder, outcome, types.boolean, resty)
        function = function_called(expr, self.typeof)
        if function in (min, max) and self._are_unlike_tuples(expr.args):
            first, second = map(self._value, expr.args)
            is_second = self._compare(operator.lt if function is min else operator.gt, second, first)
            return self._chosen(is_second, second, first, resty)
        return super().lower_expr(resty, expr)

    def _lower_contains(self, resty: Any, expr: Any) -> Any:
        """Numba would look for 1 when asked for 1.5."""
        container = present_type(self.typeof(expr.lhs.name))
        if isinstance(container, types.Set | types.DictType):  # these hold no None, and Numba raises if asked for it
            outcome = cgutils.alloca_once(self.builder, cgutils.bool_t)
            self.builder.store(cgutils.false_bit, outcome)
            with self.builder.if_then(self._present(*self._value(expr.rhs)[:2])[1]):
                self.builder.store(super().lower_expr(resty, expr), outcome)
            found = self.builder.load(outcome)
        else:
            found = super().lower_expr(resty, expr)
        is_exact = isinstance(container, types.List | types.Set | types.DictType | types.UniTuple)
        if not (is_exact or is_list(container, self._classes(expr.lhs.name))):
            return found
        held_as = container.key_type if isinstance(container, types.DictType) else item_type(container)
        return self.builder.and_(found, self._is_kept(expr.rhs, held_as))

    def _lower_lookup(self, resty: Any, expr: Any, sig: LookupSignature) -> Any:
        (key, default), method, or_none = expr.args, self.typeof(expr.func.name), sig.or_none
        arguments = [self.loadvar(expr.func.name), self._cast_var(key, or_none.args[0]), self.context.get_dummy_value()]
        optional = self.context.get_function(method, or_none)(self.builder, arguments)
        value, is_found = self._present(optional, or_none.return_type)
        kind, contained = present_type(or_none.return_type), self.metadata["inferred"].in_containers
        found = _Value(value, kind, fitted(kind, None, contained, contained))
        if (storage := number_type(resty)) is not None:
            number = self._arithmetic.chosen(is_found, self._unwrapped(*found)[0], self._number(default), storage)
            return self._assigned(number, resty, self._classes(default.name))
        result = self._chosen(is_found, found, self._value(default), resty)
        self.decref(or_none.return_type, optional)
        return result

    def _value(self, variable: Any) -> _Value:
        return _Value(self.loadvar(variable.name), self.typeof(variable.name), self._classes(variable.name))

    def _numba_miscompares(self, expr: Any) -> bool:
        is_ours = isinstance(self.fndesc.calltypes.get(expr), OptionalTextSignature)
        return is_ours or self._are_unlike_tuples([expr.lhs, expr.rhs])

    def _are_unlike_tuples(self, variables: list[Any]) -> bool:
        kinds = [self.typeof(variable.name) for variable in variables]
        return len(kinds) == 2 and all(map(_is_tuple, kinds)) and kinds[0] != kinds[1]

    def _parts(self, whole: _Value) -> list[_Value]:
        values = cgutils.unpack_tuple(self.builder, whole.value, len(whole.kind))
        return [_Value(*part) for part in zip(values, whole.kind, whole.classes, strict=True)]

    def _compare(self, function: Any, left: _Value, right: _Value) -> Any:
        if _is_tuple(left.kind) and _is_tuple(right.kind):
            return self._compare_in_order(function, self._parts(left), self._parts(right))
        if all(number_type(each.kind) and not isinstance(each.kind, types.Optional) for each in (left, right)):
            return self._arithmetic.compare(function, self._unwrapped(*left)[0], self._unwrapped(*right)[0])
        if function is operator.ne:
            return self.builder.not_(self._compare(operator.eq, left, right))
        kinds = [types.unliteral(each.kind) for each in (left, right)]
        values = [
            self.context.cast(self.builder, value, kind, types.unliteral(kind)) for value, kind, _ in (left, right)
        ]
        return self.context.generic_compare(self.builder, function, kinds, values)

    def _compare_in_order(self, function: Any, left: list[_Value], right: list[_Value]) -> Any:
        """The first parts that differ decide."""
        if not (left and right):
            return cgutils.bool_t(function(len(left), len(right)))
        builder, outcome = self.builder, cgutils.alloca_once(self.builder, cgutils.bool_t)
        with builder.if_else(self._compare(operator.eq, left[0], right[0])) as (equal, different):
            with equal:
                builder.store(self._compare_in_order(function, left[1:], right[1:]), outcome)
            with different:
                builder.store(self._compare(function, left[0], right[0]), outcome)
        return builder.load(outcome)

    def _chosen(self, is_first: Any, first: _Value, second: _Value, kind: types.Type) -> Any:
        """A new reference to one of two tuples, as `kind`."""
        builder, result = self.builder, cgutils.alloca_once(self.builder, self.context.get_value_type(kind))
        with builder.if_else(is_first) as branches:
            for branch, each in zip(branches, (first, second), strict=True):
                with branch:
                    self._fail_unless_kept(self._is_value_kept(*each, kind), kind)
                    self.incref(each.kind, each.value)
                    builder.store(self.context.cast(builder, each.value, each.kind, kind), result)
        return builder.load(result)


def _is_tuple(kind: types.Type) -> bool:
    return isinstance(kind, types.BaseTuple) and not isinstance(kind, types.LiteralStrKeyDict | types.LiteralList)
