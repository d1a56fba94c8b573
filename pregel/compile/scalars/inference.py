"""Numba's type inference, extended to find the classes of every number and to type operations by them."""

import copy
import functools
from typing import Any

from numba.core import errors, ir, types
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NopythonTypeInference
from numba.core.typeinfer import TypeInferer

from pregel.compile.scalars.number import needs_tag
from pregel.compile.scalars.propagation import CALLS, Inferred, Propagation
from pregel.compile.scalars.signatures import signature_of
from pregel.compile.scalars.wide import fold_constants, is_wide_constant
from pregel.compile.types.number_classes import Tagged, flattened, keeping_integers, number_type, untagged


def compiler_pass(cls: Any) -> Any:
    """Register a pass with Numba, which needs a name for each."""
    cls._name = f"pregel_{cls.__name__}"
    return register_pass(mutates_CFG=True, analysis_only=False)(cls)


@compiler_pass
class ClassInference(NopythonTypeInference):
    """Infers types and classes. The classes go into the function's metadata, for lowering and for its callers."""

    def run_pass(self, state: Any) -> bool:
        fold_constants(state.func_ir, state.args)
        warnings, inferred = errors.WarningsFixer(errors.NumbaWarning), Inferred()
        inferer = _Inferer(state.typingctx, state.func_ir, warnings, inferred)
        with state.typingctx.callstack.register(state.targetctx.target, inferer, state.func_id, state.args), warnings:
            for index, (name, kind) in enumerate(zip(state.func_ir.arg_names, state.args, strict=True)):
                inferer.seed_argument(name, index, kind)
            inferer.build_constraint()
            inferer.propagate(raise_errors=self._raise_errors)
            while inferer.propagation.assume_unknown_classes():
                inferer.propagate(raise_errors=self._raise_errors)
            state.typemap, returned, state.calltypes = inferer.unify(raise_errors=self._raise_errors)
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


class _Inferer(TypeInferer):
    def __init__(self, context: Any, function: Any, warnings: Any, inferred: Inferred) -> None:
        super().__init__(context, function, warnings)
        self.typevars.set_context(_keeping_integers(context))
        self.inferred, self.is_recursive = inferred, False
        self.propagation = Propagation(function.func_id.func, inferred, self._type_of)
        self._expression: Any = None  # of the current statement
        self._signature: Any = None  # of its call

    def _type_of(self, name: str) -> types.Type | None:
        return self.typevars[name].type if name in self.typevars else None

    def constrain_statement(self, statement: Any) -> None:
        """Wrap Numba's constraints for a statement in one, which waits for the operands' classes and follows them."""
        constraints = self.constraints.constraints
        known = len(constraints)
        super().constrain_statement(statement)
        added = constraints[known:]

        def visit(inferer: "_Inferer") -> None:
            if inferer.propagation.is_ready(statement):
                inferer._expression, inferer._signature = getattr(statement, "value", None), None
                for constraint in added:
                    constraint(inferer)
                inferer.propagation.follow(statement, inferer._signature)

        vars(visit)["loc"] = statement.loc
        constraints[known:] = [visit]

    def resolve_call(self, fnty: Any, pos_args: Any, kw_args: Any) -> Any:
        expression = self._expression
        if not (isinstance(expression, ir.Expr) and expression.op in CALLS):
            return super().resolve_call(fnty, pos_args, kw_args)
        is_starred = expression.op == "call" and expression.vararg is not None
        operands, keywords = self.propagation.operands(expression)
        self._signature = signature_of(fnty, operands, keywords, is_starred, super().resolve_call)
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
        clone = _Inferer(self.context, self.func_ir, self.warnings, self.inferred)
        clone.arg_names, clone._skip_recursion = plain.arg_names, skip_recursion
        for name, variable in plain.typevars.items():
            clone.typevars[name].add_type(variable.type, variable.define_loc)
        return clone

    def _unify_return_types(self, rettypes: set[types.Type]) -> types.Type:
        return keeping_integers(super()._unify_return_types(rettypes), rettypes)


@functools.cache
def _keeping_integers(context: Any) -> Any:
    """The typing context, with our way of finding a type for a variable that is given two."""
    ours = copy.copy(context)
    ours.unify_pairs = lambda *pair: keeping_integers(type(context).unify_pairs(ours, *pair), pair)
    return ours
