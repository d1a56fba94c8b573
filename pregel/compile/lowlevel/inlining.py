"""Helpers that exist only inside their callers.

Numba optimises every function it meets and makes machine code for it. Skipping both for helpers that are always
inlined leaves the caller's code as it was and saves most of the time spent compiling a program.
"""

from collections.abc import Callable, Mapping
from typing import Any

from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import register_pass
from numba.core.registry import CPUDispatcher
from numba.core.typed_passes import NativeLowering

HELPER_OPTIONS = {"nopython": True, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class Helper(CPUDispatcher):
    """A function that only compiled code can call."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Otherwise f(1) and f(2) would each be compiled.
        plain = {name: types.unliteral(kind) for name, kind in dict(kws).items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), plain)


def inlined(function: Callable[..., Any], always: bool = True) -> Helper:
    """The compiled form of one of the engine's helpers. It may not print, or raise with values in the message.

    A long one with many callers should not `always` be inlined, so that it is optimised only once.
    """
    options = {**HELPER_OPTIONS, "error_model": "numpy", "forceinline": always}
    return Helper(function, targetoptions=options, pipeline_class=_InliningCompiler)


def unchecked(function: Callable[..., Any]) -> Any:
    """A loop over arrays whose shapes its caller has checked. It may add floats in any order, to be vectorised."""
    helper = inlined(function)
    helper.targetoptions.update(boundscheck=False, fastmath={"reassoc"})
    return helper


def pipeline_with(state: Any, ours: Mapping[type, type]) -> list[Any]:
    """Numba's usual passes, with our own in place of some."""
    manager = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
    manager.passes = [(ours.get(step, step), text) for step, text in manager.passes]
    manager.finalize()
    return [manager]


class _InliningCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        return pipeline_with(self.state, {NativeLowering: _LowerForLinking})


class _UnoptimisedLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@register_pass(mutates_CFG=True, analysis_only=False)
class _LowerForLinking(NativeLowering):
    _name = "pregel_lower_for_linking"

    def run_pass(self, state: Any) -> bool:
        state.library = _UnoptimisedLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        flags, state["flags"] = state.flags, state.flags.copy()
        state.flags.no_compile = True
        super().run_pass(state)
        state["flags"] = flags
        # Numba files code under its entry point. Ours is only a key, but has to be a distinct built-in function.
        entry_point = object().__dir__
        state.targetctx.insert_user_function(entry_point, state.cr.fndesc, [state.library])
        state["cr"] = state.cr._replace(cfunc=entry_point)
        return True
