"""Numba's type inference, extended to find the classes of every number and to type operations by them."""

from typing import Any

from numba.core import errors, ir, types
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NopythonTypeInference
from numba.core.typeinfer import BuildSetConstraint, TypeInferer

from pregel.compile.inference.item_types import ItemTypes
from pregel.compile.inference.substitution import name_functions, substitute
from pregel.compile.inference.unification import with_our_unification
from pregel.compile.lowlevel.native import Refusals
from pregel.compile.scalars.flow import names_read
from pregel.compile.scalars.number import needs_tag
from pregel.compile.scalars.propagation import CALLS, Inferred, Propagation
from pregel.compile.scalars.signatures import ScalarSignature, signature_of
from pregel.compile.scalars.wide import final_negations, fold_constants, is_wide_constant, reduced_products
from pregel.compile.types.number_classes import Tagged, flattened, keeping_integers, number_type, untagged
from pregel.compile.types.structs import StructType
from pregel.errors import PregelError

_MOST_ATTEMPTS = 12  # inference starts again whenever a container turns out to need another type


def compiler_pass(cls: Any) -> Any:
    """Register a pass with Numba, which needs a name for each."""
    cls._name = f"pregel_{cls.__name__}"
    return register_pass(mutates_CFG=True, analysis_only=False)(cls)


@compiler_pass
class ClassInference(NopythonTypeInference):
    """Infers types and classes. The classes go into the function's metadata, for lowering and for its callers."""

    def run_pass(self, state: Any) -> bool:
        fold_constants(state.func_ir, state.args)
        name_functions(state.func_ir)
        item_types = ItemTypes(state.func_ir)
        for attempts_left in reversed(range(_MOST_ATTEMPTS)):
            warnings, inferred = errors.WarningsFixer(errors.NumbaWarning), Inferred()
            inferer = _Inferer(state.typingctx, state.func_ir, warnings, inferred, item_types)
            with (
                state.typingctx.callstack.register(state.targetctx.target, inferer, state.func_id, state.args),
                warnings,
            ):
                for index, (name, kind) in enumerate(zip(state.func_ir.arg_names, state.args, strict=True)):
                    inferer.seed_argument(name, index, kind)
                if inferer.solve(self._raise_errors) or not attempts_left:
                    state.typemap, returned, state.calltypes = inferer.finish(self._raise_errors)
                    break
        if not self._raise_errors:
            return True
        # Only a caller that gives tags can take one, and a recursive call has been typed without.
        takes_tags = any(kind != untagged(kind) for kind in state.args) and not inferer.is_recursive
        if takes_tags and needs_tag(number_type(returned), flattened(inferred.returned)):
            returned = Tagged(returned, inferred.returned)
        state.return_type, state.typing_errors, state.metadata["inferred"] = returned, None, inferred
        return True


@compiler_pass
class PartialClassInference(ClassInference):
    """Types what it can, in a function whose dead branches are still there."""

    _raise_errors = False


def _is_phi(statement: Any) -> bool:
    return isinstance(statement, ir.Assign) and getattr(statement.value, "op", None) == "phi"


class _BuildSet(BuildSetConstraint):
    """Numba fails on `{"text"}`, whose one item has the type of a literal."""

    container_type = staticmethod(lambda item: types.Set(types.unliteral(item)))


class _Inferer(TypeInferer):
    def __init__(self, context: Any, function: Any, warnings: Any, inferred: Inferred, item_types: ItemTypes) -> None:
        super().__init__(context, function, warnings)
        self.typevars.set_context(with_our_unification(context))
        self.inferred, self.is_recursive, self._item_types = inferred, False, item_types
        self.propagation = Propagation(function.func_id.func, inferred, self._type_of)
        self._expression: Any = None  # of the current statement
        self._signature: Any = None  # of its call
        self._numbas: dict[int, list[Any]] = {}  # Numba's constraints, by the statement's id
        self._failures: dict[int, tuple[Exception, Any]] = {}  # the error and the statement, likewise
        self._is_copy, self._reduced_products = False, reduced_products(function)
        self._final_negations = final_negations(function)

    def _type_of(self, name: str) -> types.Type | None:
        return self.typevars[name].type if name in self.typevars else None

    def solve(self, raise_errors: bool) -> bool:
        """Type all that can be typed. False if it must start again, with the types now chosen for containers."""
        self.build_constraint()
        chosen = dict(self._item_types.chosen)
        for _ in range(len(self._numbas)):
            for name, kind in chosen.items():
                self.typevars[name].add_type(kind, None)
            self.propagate(raise_errors)
            while self.propagation.assume_unknown_classes():
                self.propagate(raise_errors)
            chosen = self._item_types.choose(self._type_of, self.typevars.context)
            if not chosen or any(self.typevars[name].type.is_precise() for name in chosen):
                break
        return not chosen

    def finish(self, raise_errors: bool) -> Any:
        """An error that only follows from another is left out: its statement has an operand with no type."""
        failures = list(self._failures.values())
        causes = [each for each in failures if self._has_typed_operands(each[1])] or failures[:1]
        if causes and raise_errors:
            raise Refusals([(error, self._place_of(statement)) for error, statement in causes])
        return self.unify(raise_errors)

    def _has_typed_operands(self, statement: Any) -> bool:
        kinds = [*map(self._type_of, names_read(statement))]
        return _is_phi(statement) or all(kind is not None and kind.is_precise() for kind in kinds)

    def _place_of(self, statement: Any) -> Any:
        """Where two values of a variable meet, the later assignment is at fault."""
        incoming = statement.value.incoming_values if _is_phi(statement) else ()
        places = [self.typevars[each.name].define_loc for each in incoming if each is not ir.UNDEFINED]
        return max(filter(None, places), key=lambda place: place.line, default=statement.loc)

    def constrain_statement(self, statement: Any) -> None:
        """Wrap Numba's constraints for a statement in one, which waits for the operands' classes and follows them."""
        constraints = self.constraints.constraints
        known, is_new = len(constraints), id(statement) not in self._numbas
        self._failures.pop(id(statement), None)
        try:
            super().constrain_statement(statement)
        except errors.NumbaError as error:
            self._failures[id(statement)] = error, statement
        self._numbas[id(statement)], constraints[known:] = constraints[known:], []

        def visit(inferer: "_Inferer") -> None:
            inferer._visit(statement)

        vars(visit)["loc"] = statement.loc
        if is_new and id(statement) not in self._failures:
            constraints.append(visit)

    def _visit(self, statement: Any) -> None:
        failure = self._failures.pop(id(statement), None)
        if failure and not isinstance(failure[0], errors.TypingError):  # Numba would compile it again, to no avail
            self._failures[id(statement)] = failure
            return
        try:
            if not self._is_copy:
                self._substitute(statement)
            if isinstance(statement, ir.SetAttr) and isinstance(
                owner := self._type_of(statement.target.name), StructType
            ):
                owner.member(statement.attr).check_assignable(owner, statement.attr)
            if self.propagation.is_ready(statement) and not self._uses_untyped_dict(statement):
                self._expression, self._signature = getattr(statement, "value", None), None
                for constraint in self._numbas[id(statement)]:
                    constraint(self)
                self.propagation.follow(statement, self._signature)
        except (PregelError, MemoryError, errors.ForceLiteralArg):
            raise
        except Exception as error:
            self._failures[id(statement)] = error, statement

    def _uses_untyped_dict(self, statement: Any) -> bool:
        """Numba would compile the assignment or the method for each guess. `ItemTypes` is about to choose."""
        kind = self._type_of(statement.target.name) if isinstance(statement, ir.SetItem | ir.StaticSetItem) else None
        if isinstance(statement, ir.Assign) and getattr(statement.value, "op", None) == "call":
            kind = getattr(self._type_of(statement.value.func.name), "this", None)
        return isinstance(kind, types.DictType) and not kind.is_precise()

    def _substitute(self, statement: Any) -> None:
        replaced = getattr(statement, "value", None)
        if changed := substitute(self.func_ir, statement, self._type_of):
            self.calls[:] = [call for call in self.calls if call[0] is not replaced]
            for each in changed:
                if each is not statement:
                    self.typevars.pop(each.target.name, None)
                    self.refine_map.pop(each.target.name, None)
                self.constrain_statement(each)
            for each in changed[:-1]:
                self._visit(each)

    def typeof_expr(self, inst: Any, target: Any, expr: Any) -> None:
        if expr.op == "build_set":
            self.constraints.append(_BuildSet(target.name, expr.items, inst.loc))
        elif not (expr.op == "build_map" and target.name in self._item_types.chosen):
            super().typeof_expr(inst, target, expr)

    def resolve_call(self, fnty: Any, pos_args: Any, kw_args: Any) -> Any:
        expression = self._expression
        if not (isinstance(expression, ir.Expr) and expression.op in CALLS):
            return super().resolve_call(fnty, pos_args, kw_args)
        is_starred = expression.op == "call" and expression.vararg is not None
        operands, keywords = self.propagation.operands(expression)
        if id(expression) in self._reduced_products and all(
            classes == {int} and number_type(kind) for kind, classes in operands
        ):
            operands[0] = types.uint64, operands[0][1]  # so that the result is wide
        self._signature = signature_of(fnty, operands, keywords, is_starred, super().resolve_call)
        found = self._signature
        if id(expression) in self._final_negations and isinstance(found, ScalarSignature) and found.classes == {int}:
            self._signature = ScalarSignature(found.function, operands, types.int64, found.classes)
        return self._signature

    def typeof_assign(self, inst: Any) -> None:
        if isinstance(inst.value, ir.Const | ir.Global | ir.FreeVar) and is_wide_constant(inst.value.value):
            self.add_type(inst.target.name, types.uint64, inst.loc)
        else:
            super().typeof_assign(inst)

    def add_type(self, var: str, tp: types.Type, loc: Any, unless_locked: bool = False) -> None:
        super().add_type(var, untagged(tp), loc, unless_locked)

    def get_state_token(self) -> Any:
        inferred = self.inferred
        return super().get_state_token(), dict(inferred.variables), dict(inferred.contained), inferred.returned

    def copy(self, skip_recursion: bool = False) -> "_Inferer":
        """Numba asks for one to find what a recursive call returns."""
        self.is_recursive, plain = True, super().copy(skip_recursion)
        clone = _Inferer(self.context, self.func_ir, self.warnings, self.inferred, self._item_types)
        clone.arg_names, clone._skip_recursion, clone._is_copy = plain.arg_names, skip_recursion, True
        for name, variable in plain.typevars.items():
            clone.typevars[name].add_type(variable.type, variable.define_loc)
        return clone

    def _unify_return_types(self, rettypes: set[types.Type]) -> types.Type:
        return keeping_integers(super()._unify_return_types(rettypes), rettypes)
