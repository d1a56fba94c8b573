"""Gives a plain Python function a second, compiled form, so that one source serves both modes."""

import re
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar

from numba.core import types
from numba.core.errors import TypingError
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate, infer_global, signature

from pregel.compile.lowlevel.inlining import inlined

Function = TypeVar("Function", bound=Callable[..., Any])
Emitter = Callable[[Any, Any, Any, Any], Any]  # (context, builder, signature, values) -> value

_REFUSAL = re.compile(r"<refused: (.*?) :refused>", re.DOTALL)
_helpers: list[Any] = []  # Numba's types hold their dispatchers weakly


def native(result: Callable[..., Any] | types.Type, emit: Emitter) -> Callable[[Function], Function]:
    """In compiled code, a call has the type `result`, or `result(*argument types)`, and `emit` writes its LLVM."""

    def attach(function: Function) -> Function:
        class Template(AbstractTemplate):
            key = staticmethod(function)

            def generic(self, args: Any, kws: Any) -> Any:
                plain = [types.unliteral(kind) for kind in args]
                kind = result if isinstance(result, types.Type) else result(*plain)
                return None if kind is None or kws else signature(kind, *plain)

            def get_impl_key(self, sig: Any) -> Any:
                return function

        infer_global(function, types.Function(Template))
        lower_builtin(function, types.VarArg(types.Any))(emit)
        if isinstance(function, FunctionType):
            vars(function)["is_compiled_already"] = True
        return function

    return attach


def inlinable(function: Function, compiled_as: Callable[..., Any] | None = None) -> Function:
    """Let compiled code call a plain function, or call `compiled_as` in its place."""
    _helpers.append(inlined(compiled_as or function))
    infer_global(function, types.Dispatcher(_helpers[-1]))
    return function


def refusal(reason: str) -> TypingError:
    """A typing error whose reason can be found again, whatever Numba wraps round it."""
    return TypingError(f"<refused: {reason} :refused>")


class Refusals(TypingError):
    """All that was found wrong in one function: each error, with its place if that is known."""

    def __init__(self, errors: list[tuple[Exception, Any]]) -> None:
        super().__init__("\n".join(str(error) for error, _ in errors))
        self.errors = errors


def reason_for_refusal(text: str) -> str | None:
    found = _REFUSAL.search(text)
    return " ".join(found[1].split()) if found else None
