"""Lowers the statements of a user's function that compute, copy, pass or store numbers."""

import functools
import operator
from collections.abc import Callable
from typing import Any

from numba.core import cgutils, imputils, ir, lowering, types
from numba.core.typing import signature
from numba.np.numpy_support import as_dtype

from pregel.compile.lowlevel.conversions import raise_if
from pregel.compile.lowlevel.error_trail import Limit
from pregel.compile.lowlevel.native import refusal
from pregel.compile.lowlevel.pointers import WORD
from pregel.compile.scalars.arithmetic import Arithmetic
from pregel.compile.scalars.arrays import is_list
from pregel.compile.scalars.containers import items_of
from pregel.compile.scalars.flow import (
    callee,
    indexed_by,
    is_no_value,
    masked_variables,
    names_read,
    positional_operands,
)
from pregel.compile.scalars.inspection import has_class, is_same_boolean, text_of_number, text_of_value
from pregel.compile.scalars.number import BITS, WIDE, Number, Tag, needs_tag
from pregel.compile.scalars.rules import TRUTH_TESTS, WHOLE
from pregel.compile.scalars.signatures import ArraySignature, InspectionSignature, ScalarSignature, users_helper
from pregel.compile.scalars.wide import NEEDS_ITS_TAG, is_wide_constant
from pregel.compile.types.number_classes import (
    Tagged,
    fitted,
    flattened,
    is_array,
    is_dict,
    item_type,
    joined,
    likeliest_class,
    number_type,
    operand_type,
    present_type,
    untagged,
)
from pregel.compile.types.structs import BoundMethod


def _is_reiterable(kind: types.Type) -> bool:
    return isinstance(kind, types.List | types.Set | types.UniTuple | types.Array | types.RangeType)


class ScalarLower(lowering.Lower):
    _tag: Tag | None = None  # of the value that the current assignment has computed

    @functools.cached_property
    def _substitutes(self) -> dict[str, Any]:
        """The values to take for some variables, in the current statement."""
        return {}

    @functools.cached_property
    def _masked(self) -> set[str]:
        def is_integer(name: str) -> bool:
            kind = self.typeof(name)
            return kind == types.int64 or (kind == types.uint64 and self._classes(name) == {int})

        return masked_variables(self.func_ir, is_integer)

    @functools.cached_property
    def _tag_cells(self) -> dict[str, Tag]:
        """Stack cells for the variables' tags. A generator has none, since it would lose them at a `yield`."""
        names = [] if self.generator_info else sorted(self.metadata["inferred"].variables)
        return {
            name: Tag(*(cgutils.alloca_once(self.builder, part, zfill=True) for part in (BITS, WIDE)))
            for name in names
            if name in self.fndesc.typemap and needs_tag(number_type(self.typeof(name)), self._classes(name))
        }

    def lower_inst(self, inst: Any) -> None:
        self._substitutes.clear()
        self._check_wide_operands(inst)
        for variable, held_as, _ in items_of(inst, self.fndesc.typemap.get):
            self._check_kept(variable, held_as)
        restype = self.fndesc.restype
        if isinstance(inst, ir.Return) and isinstance(restype, Tagged):
            result = self.context.get_return_value(self.builder, restype, self._cast_var(inst.value, restype))
            return self.call_conv.return_value(self.builder, result)
        if isinstance(inst, ir.Return) and not self.generator_info:
            self._check_kept(inst.value, restype)
        super().lower_inst(inst)

    def lower_assign(self, ty: Any, inst: Any) -> Any:
        name, source = inst.target.name, inst.value
        self._tag, self._arithmetic = None, Arithmetic(self.context, self.builder, may_wrap=name in self._masked)
        if isinstance(source, ir.Const | ir.Global | ir.FreeVar) and is_wide_constant(source.value):
            constant = Number(self.builder, WIDE(source.value), WHOLE, frozenset([int]))
            source = ir.Const(source.value % 2**64, inst.loc, use_literal_type=False)
            self._assigned(self._arithmetic.stored_as(constant, number_type(ty)), ty, constant.classes)
            inst = ir.Assign(source, inst.target, inst.loc)
        copied = source.value if isinstance(source, ir.Expr) and source.op == "cast" else source
        if isinstance(copied, ir.Var):
            self._follow_copy(copied, name, ty)
        elif isinstance(source, ir.Arg) and isinstance(passed := self.typeof(f"arg.{source.name}"), Tagged):
            self._tag = self._unpacked(self.fnargs[source.index], passed)
        elif isinstance(source, ir.Expr) and source.op == "build_tuple":
            for item, held_as in zip(source.items, present_type(ty), strict=True):
                self._check_kept(item, held_as)
        value = super().lower_assign(ty, inst)
        if name in self._tag_cells and not is_no_value(source):
            tag = self._tag or self._unwrapped(value, ty, self._classes(name))[0].tag()
            for part, cell in zip(tag, self._tag_cells[name], strict=True):
                self.builder.store(part, cell)
        return value

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        sig = self.fndesc.calltypes.get(expr)
        if isinstance(sig, InspectionSignature):
            result = self._lower_inspection(positional_operands(expr), sig)
            return self.context.cast(self.builder, result, sig.return_type, resty)
        if isinstance(sig, ScalarSignature):
            return self._lower_scalar(resty, positional_operands(expr), sig)
        if isinstance(sig, ArraySignature):
            return self._lower_converting(resty, expr, sig)
        return super().lower_expr(resty, expr)

    def lower_setitem(self, target: Any, index: Any, value: Any, sig: Any) -> Any:
        container, given = present_type(self.typeof(target.name)), number_type(self.typeof(value.name))
        held = container.value_type if isinstance(container, types.DictType) else None
        held = container.dtype if isinstance(container, types.List) else held
        if isinstance(held, types.Integer) and isinstance(given, types.Float):
            raise refusal("a float is stored among integers, and would be cut short. Write the first value as 0.0")
        element = number_type(container.dtype) if is_array(container) else None
        if given is None or element is None or (element == given and value.name not in self._tag_cells):
            return super().lower_setitem(target, index, value, sig)
        # NumPy stores a number as it converts one.
        stored = Arithmetic(self.context, self.builder).apply(as_dtype(element).type, [self._number(value)], element)
        substitute = self._stand_in(value, element, stored.value)
        return super().lower_setitem(target, index, substitute, signature(sig.return_type, *sig.args[:2], element))

    def _is_wide(self, variable: Any) -> bool:
        """Whether it is a variable whose value may be in its tag alone."""
        name = getattr(variable, "name", None)
        return name in self._tag_cells and number_type(self.typeof(name)) == types.uint64

    def _check_wide_operands(self, inst: Any) -> None:
        """A wide integer that is used without its tag must be what its 64 bits say."""
        wide = [each for each in inst.list_vars() if self._is_wide(each) and each.name in names_read(inst)]
        for variable in wide:
            if self._keeps_tag(inst, variable):
                continue
            number, is_present = self._load(variable)
            with self.builder.if_then(is_present):
                self._fail_if(self.builder.not_(number.fits(types.uint64)), OverflowError, NEEDS_ITS_TAG)
                if (indexed := indexed_by(inst, variable)) and not is_dict(self.typeof(indexed.name)):
                    self._fail_if(self.builder.not_(number.fits(types.int64)), IndexError, "index out of range")

    def _keeps_tag(self, inst: Any, variable: Any) -> bool:
        if isinstance(inst, ir.Return):
            return isinstance(self.fndesc.restype, Tagged)
        source = inst.value if isinstance(inst, ir.Assign) else None
        if not isinstance(source, ir.Expr) or source.op == "cast":
            return source is not None and not isinstance(source, ir.Yield)
        sig = self.fndesc.calltypes.get(source)
        if isinstance(sig, ScalarSignature):
            return sig.function not in (str, format, *TRUTH_TESTS)
        if source.op != "call" or source.vararg or sig is None:
            return False
        called = self.typeof(source.func.name)
        is_narrowed = (callee(called) is range or isinstance(called, BoundMethod)) and not source.kws
        return bool(users_helper(called)) or (is_narrowed and self.typeof(variable.name) == types.uint64)

    def _stand_in(self, variable: Any, kind: types.Type, value: Any) -> Any:
        """Another variable, which has this value in the current statement."""
        substitute = ir.Var(variable.scope, f"$stored.{kind}", variable.loc)
        self.fndesc.typemap.setdefault(substitute.name, kind)
        self._substitutes[substitute.name] = value
        return substitute

    def loadvar(self, name: str) -> Any:
        return self._substitutes[name] if name in self._substitutes else super().loadvar(name)

    def _cast_var(self, var: Any, ty: Any) -> Any:
        if ty == types.int64 and self._is_wide(var):
            return Arithmetic(self.context, self.builder).stored_as(self._number(var), ty).value
        if not isinstance(ty, Tagged):
            return super()._cast_var(var, ty)
        builder, value = self.builder, super()._cast_var(var, ty.base)
        tag = Tag(BITS(0), WIDE(0))
        if needs_tag(number_type(ty.base), ty.classes):
            number = self._load(var)[0] if isinstance(var, ir.Var) else self._unwrapped(value, ty.base, ty.classes)[0]
            tag = number.tag()
        halves = [builder.trunc(builder.ashr(tag.whole, WIDE(shift)), WORD) for shift in (0, 64)]
        return cgutils.make_anonymous_struct(builder, [value, tag.bits, *halves], self.context.get_value_type(ty))

    def _lower_call_normal(self, fnty: Any, expr: Any, sig: Any) -> Any:
        result = super()._lower_call_normal(fnty, expr, sig)
        self._tag = self._unpacked(result, sig.return_type) if isinstance(sig.return_type, Tagged) else None
        return result

    def _unpacked(self, tagged: Any, kind: Tagged) -> Tag | None:
        if not needs_tag(number_type(kind.base), kind.classes):
            return None
        builder = self.builder
        bits, low, high = (builder.extract_value(tagged, index) for index in (1, 2, 3))
        return Tag(bits, builder.or_(builder.shl(builder.sext(high, WIDE), WIDE(64)), builder.zext(low, WIDE)))

    def _classes(self, name: str) -> Any:
        kind = untagged(self.typeof(name))
        return self.metadata["inferred"].classes(name, kind) or fitted(kind, None, likeliest_class, likeliest_class)

    def _present(self, value: Any, kind: types.Type) -> tuple[Any, Any]:
        """A value that may be None, and whether it is there."""
        if not isinstance(kind, types.Optional):
            return value, cgutils.true_bit
        optional = self.context.make_helper(self.builder, kind, value)
        return optional.data, cgutils.as_bool_bit(self.builder, optional.valid)

    def _unwrapped(self, value: Any, kind: types.Type, classes: Any, tag: Tag | None = None) -> tuple[Number, Any]:
        value, is_present = self._present(value, kind)
        return Number(self.builder, value, operand_type(kind), flattened(classes) or frozenset([int]), tag), is_present

    def _load(self, variable: Any) -> tuple[Number, Any]:
        name, cells = variable.name, self._tag_cells.get(variable.name)
        tag = Tag(*map(self.builder.load, cells)) if cells else None
        return self._unwrapped(self.loadvar(name), self.typeof(name), self._classes(name), tag)

    def _number(self, variable: Any) -> Number:
        number, is_present = self._load(variable)
        if is_present is not cgutils.true_bit:
            self._fail_if(self.builder.not_(is_present), TypeError, "None is used as a number")
        return number

    def _follow_copy(self, source: Any, name: str, kind: types.Type) -> None:
        """Numba makes the copy. We carry the tag along, and see that nothing else is lost."""
        storage = number_type(kind)
        if storage is None or number_type(self.typeof(source.name)) is None:
            return self._check_kept(source, kind)
        if name in self._tag_cells or storage != number_type(self.typeof(source.name)):
            number, is_present = self._load(source)
            if name in self._tag_cells:
                self._tag = number.tag()
            if not isinstance(storage, types.Float) and storage != types.uint64:
                with self.builder.if_then(is_present):
                    self._arithmetic.stored_as(number, storage)
            elif name not in self._tag_cells:
                self._check_kept(source, kind)

    def _lower_scalar(self, resty: Any, variables: list[Any], sig: ScalarSignature) -> Any:
        builder, function = self.builder, sig.function
        if function in TRUTH_TESTS:
            truth = self._truth(*variables)
            return self.context.cast(builder, truth if function is bool else builder.not_(truth), types.boolean, resty)
        if function in (operator.eq, operator.ne) and any(isinstance(kind, types.Optional) for kind in sig.args):
            is_equal = self._match(variables, functools.partial(self._arithmetic.compare, operator.eq))
            outcome = is_equal if function is operator.eq else builder.not_(is_equal)
            result = Number(builder, outcome, types.boolean, sig.classes)
        else:
            result = self._arithmetic.apply(function, [*map(self._number, variables)], number_type(resty))
        return self._assigned(result, resty, sig.classes)

    def _assigned(self, result: Number, resty: Any, expected: Any) -> Any:
        """The value to assign. Its tag is kept too, unless the `expected` classes make that unnecessary."""
        self._tag = result.tag() if needs_tag(result.storage, result.classes) or result.classes != expected else None
        if self.generator_info and result.known_tag:
            self._fail_unless_kept(result.is_kept_by(result.storage), result.storage)
        return self.context.cast(self.builder, result.value, result.storage, resty)

    def _lower_inspection(self, variables: list[Any], sig: InspectionSignature) -> Any:
        context, builder, kind = self.context, self.builder, self.typeof(variables[0].name)
        if sig.function is format:
            specification = self._cast_var(variables[1], types.unicode_type)
            if number_type(kind) is None:
                text = self._cast_var(variables[0], types.unicode_type)
                return text_of_value(context, builder, text, types.unicode_type, specification)
            return text_of_number(context, self._number(variables[0]), specification)
        if sig.function is str and number_type(kind) is None:
            return text_of_value(context, builder, self.loadvar(variables[0].name), kind)
        if sig.function in (operator.is_, operator.is_not):
            is_same = self._match(variables, functools.partial(is_same_boolean, context))
            return is_same if sig.function is operator.is_ else builder.not_(is_same)
        number, is_present = self._load(variables[0])
        if sig.function is isinstance:
            return self._if_present(is_present, lambda: has_class(context, number, sig.accepted), cgutils.false_bit)
        none = context.get_constant_generic(builder, types.unicode_type, "None")
        return self._if_present(is_present, lambda: text_of_number(context, number), none)

    def _match(self, variables: list[Any], test: Callable[[Number, Number], Any]) -> Any:
        """Whether two numbers pass a test, or are both None."""
        (left, has_left), (right, has_right) = map(self._load, variables)
        are_none = self.builder.not_(self.builder.or_(has_left, has_right))
        return self._if_present(self.builder.and_(has_left, has_right), lambda: test(left, right), are_none)

    def _if_present(self, is_present: Any, emit: Callable[[], Any], otherwise: Any) -> Any:
        result = cgutils.alloca_once_value(self.builder, otherwise)
        with self.builder.if_then(is_present):
            self.builder.store(emit(), result)
        return self.builder.load(result)

    def _truth(self, variable: Any) -> Any:
        """The truth of a value that may be None, or of a list that is stored as an array."""
        builder, kind = self.builder, self.typeof(variable.name)
        value, is_present = self._present(self.loadvar(variable.name), kind)
        kind, truth = present_type(kind), cgutils.alloca_once_value(builder, cgutils.false_bit)
        with builder.if_then(is_present):
            if is_list(kind, self._classes(variable.name)):
                shape = self.context.make_array(kind)(self.context, builder, value).shape
                builder.store(cgutils.is_not_null(builder, builder.extract_value(shape, 0)), truth)
            else:
                builder.store(self.context.is_true(builder, kind, value), truth)
        return builder.load(truth)

    def _lower_converting(self, resty: Any, expr: Any, sig: ArraySignature) -> Any:
        by_numba = sig.by_numba
        if sig.ufunc is None:
            dict.__setitem__(self.fndesc.calltypes, expr, by_numba)
            result = super().lower_expr(by_numba.return_type, expr)
        else:
            values = [self._converted(*pair) for pair in zip(positional_operands(expr), by_numba.args, strict=True)]
            result = self.context.get_function(sig.ufunc, by_numba)(self.builder, values)
            for kind, value in zip(by_numba.args, values, strict=True):
                self.decref(kind, value)
        if is_array(sig.return_type) and sig.return_type != by_numba.return_type:
            result, original = self._as_type(result, by_numba.return_type, sig.return_type), result
            self.decref(by_numba.return_type, original)
        else:
            result = self.context.cast(self.builder, result, by_numba.return_type, sig.return_type)
        return self.context.cast(self.builder, result, sig.return_type, resty)

    def _converted(self, variable: Any, wanted: types.Type) -> Any:
        """A new reference to an operand of a ufunc, in the dtype that NumPy would compute in."""
        given, element = present_type(self.typeof(variable.name)), number_type(wanted)
        if element is not None:
            return self._arithmetic.apply(as_dtype(element).type, [self._number(variable)], element).value
        if given.dtype != wanted.dtype:
            return self._as_type(self._cast_var(variable, given), given, wanted)
        value = self._cast_var(variable, wanted)
        self.incref(wanted, value)
        return value

    def _as_type(self, array: Any, given: types.Type, wanted: types.Type) -> Any:
        dtype = as_dtype(wanted.dtype).type
        return self._call(lambda array: array.copy().astype(dtype), wanted, [given], [array])

    def _check_kept(self, variable: Any, held_as: types.Type) -> None:
        self._fail_unless_kept(self._is_kept(variable, held_as), held_as)

    def _fail_unless_kept(self, is_kept: Any, held_as: types.Type) -> None:
        if is_kept is not cgutils.true_bit:
            message = Limit(
                f"a number would be changed by being kept with others of the type {held_as}, as a large integer is "
                "among floats. Give the items of a container or tuple one type"
            )
            self._fail_if(self.builder.not_(is_kept), ValueError, message)

    def _is_kept(self, variable: Any, held_as: types.Type) -> Any:
        """Whether a number, or each in a tuple or container, has the same value as an item of this type."""
        kind = self.typeof(variable.name)
        if variable.name in self._tag_cells and number_type(held_as) is not None:
            number, is_present = self._load(variable)
            return self.builder.or_(self.builder.not_(is_present), number.is_kept_by(number_type(held_as)))
        if kind == held_as:
            return cgutils.true_bit
        return self._is_value_kept(self.loadvar(variable.name), kind, self._classes(variable.name), held_as)

    def _is_value_kept(self, value: Any, kind: types.Type, classes: Any, held_as: types.Type) -> Any:
        builder, storage, held_as = self.builder, number_type(held_as), present_type(held_as)
        if storage is not None and number_type(kind) not in (None, storage):
            number, is_present = self._unwrapped(value, kind, classes)
            return builder.or_(builder.not_(is_present), number.is_kept_by(storage))
        if isinstance(held_as, types.List | types.Set) and _is_reiterable(kind) and item_type(kind) != held_as.dtype:
            return self._are_items_kept(value, kind, classes, held_as.dtype)
        if isinstance(kind, types.DictType) and isinstance(held_as, types.DictType):
            return self._are_entries_kept(value, kind, classes, held_as)
        is_kept = cgutils.true_bit
        if isinstance(kind, types.BaseTuple) and isinstance(held_as, types.BaseTuple) and len(kind) == len(held_as):
            for index, parts in enumerate(zip(kind, classes, held_as, strict=True)):
                part_is_kept = self._is_value_kept(builder.extract_value(value, index), *parts)
                is_kept = is_kept if part_is_kept is cgutils.true_bit else builder.and_(is_kept, part_is_kept)
        return is_kept

    def _are_items_kept(self, items: Any, kind: types.Type, classes: Any, held_as: types.Type) -> Any:
        builder, item = self.builder, kind.iterator_type.yield_type
        classes = joined(*classes) if isinstance(kind, types.BaseTuple) else classes
        classes = fitted(item, classes, likeliest_class, likeliest_class)
        are_kept = cgutils.alloca_once_value(builder, cgutils.true_bit)
        with imputils.for_iter(self.context, builder, kind, items) as loop:
            is_kept = self._is_value_kept(loop.value, item, classes, held_as)
            builder.store(builder.and_(builder.load(are_kept), is_kept), are_kept)
            self.decref(item, loop.value)
        return builder.load(are_kept)

    def _are_entries_kept(self, mapping: Any, kind: Any, classes: Any, held_as: Any) -> Any:
        if kind.keyvalue_type == held_as.keyvalue_type:
            return cgutils.true_bit
        listed = types.List(kind.keyvalue_type)
        entries = self._call(lambda mapping: list(mapping.items()), listed, [kind], [mapping])
        are_kept = self._are_items_kept(entries, listed, classes, held_as.keyvalue_type)
        self.decref(listed, entries)
        return are_kept

    def _call(self, function: Any, result: types.Type, kinds: list[types.Type], values: list[Any]) -> Any:
        """Compile a plain function with Numba alone, and emit a call of it."""
        return self.context.compile_internal(self.builder, function, signature(result, *kinds), values)

    def _fail_if(self, condition: Any, error: type[Exception], message: str) -> None:
        raise_if(self.context, self.builder, condition, error, message)
