"""The compiler pipeline for users' functions: Numba's own, with some of its passes replaced."""

from typing import Any

from numba.core import compiler, inline_closurecall, ir, types
from numba.core.compiler_machinery import PassManager
from numba.core.errors import ForceLiteralArg
from numba.core.typed_passes import NativeLowering, NopythonRewrites, NopythonTypeInference
from numba.core.untyped_passes import (
    DeadBranchPrune,
    InlineClosureLikes,
    LiteralPropagationSubPipelinePass,
    MakeFunctionToJitFunction,
    PropagateLiterals,
    RewriteSemanticConstants,
)

from pregel.compile.code_walk import names_used
from pregel.compile.frontend import diagnosis
from pregel.compile.frontend.checks import CheckedLower
from pregel.compile.frontend.try_blocks import check_handlers
from pregel.compile.inference.inferer import ClassInference, PartialClassInference, compiler_pass
from pregel.compile.lowlevel.inlining import HELPER_OPTIONS, pipeline_with
from pregel.compile.scalars.array_checks import array_check
from pregel.compile.scalars.arrays import element_type
from pregel.compile.scalars.flow import statements
from pregel.compile.scalars.signatures import ArraySignature, UsersHelper
from pregel.compile.types.dicts import allowing_lists_in_dicts
from pregel.errors import PregelError

CHECKS = {"boundscheck": True, "error_model": "python"}  # or they would be inherited from the engine's loop


class UsersCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        ours = {
            InlineClosureLikes: _InlineClosures,
            MakeFunctionToJitFunction: _CheckInnerFunctions,
            LiteralPropagationSubPipelinePass: _PruneByClass,
            NopythonTypeInference: ClassInference,
            NopythonRewrites: _FuseWideArrays,
            NativeLowering: _CheckedLowering,
        }
        return pipeline_with(self.state, ours)

    def compile_extra(self, function: Any) -> Any:
        try:
            check_handlers(function)
            with allowing_lists_in_dicts():
                return super().compile_extra(function)
        except (PregelError, MemoryError, ForceLiteralArg):
            raise
        except Exception as error:
            raise diagnosis.with_marked_lines(function, error) from error


@compiler_pass
class _InlineClosures(InlineClosureLikes):
    """Turns off Numba's shortcut for `np.array([... for ...])`, which works only on Numba's own iterators."""

    def run_pass(self, state: Any) -> bool:
        was_enabled, inline_closurecall.enable_inline_arraycall = inline_closurecall.enable_inline_arraycall, False
        try:
            return super().run_pass(state)
        finally:
            inline_closurecall.enable_inline_arraycall = was_enabled


@compiler_pass
class _CheckInnerFunctions(MakeFunctionToJitFunction):
    """A lambda that is passed to another function is compiled apart, and Numba would leave our checks out of it."""

    def run_pass(self, state: Any) -> bool:
        assignments = [each for each in statements(state.func_ir) if isinstance(each, ir.Assign)]
        makers = [each for each in assignments if getattr(each.value, "op", None) == "make_function"]
        has_changed = super().run_pass(state)
        for index, assignment in enumerate(makers):
            if isinstance(assignment.value, ir.Global):
                inner = assignment.value.value.py_func
                inner.__qualname__ = f"{state.func_id.func_qualname}_{index}"
                inner.code_key, inner.compiled_form = diagnosis.register(inner), state.func_id.func.compiled_form
                options = {**HELPER_OPTIONS, **CHECKS}
                assignment.value.value = UsersHelper(inner, targetoptions=options, pipeline_class=UsersCompiler)
        return has_changed


@compiler_pass
class _PruneByClass(LiteralPropagationSubPipelinePass):
    """Drops the branches that `isinstance` or `hasattr` rules out. Numba would go by how a number is stored."""

    def run_pass(self, state: Any) -> bool:
        if {"isinstance", "hasattr"}.isdisjoint(names_used(state.func_id.code)):
            return False
        manager = PassManager(self._name)
        for step in (PartialClassInference, PropagateLiterals, RewriteSemanticConstants, DeadBranchPrune):
            manager.add_pass(step)
        manager.finalize()
        manager.run(state)
        return True


@compiler_pass
class _FuseWideArrays(NopythonRewrites):
    """Lets Numba fuse array operations only where that is safe: a fused loop computes in 64 bits, unchecked."""

    def run_pass(self, state: Any) -> bool:
        arrays = [kind for kind in state.typemap.values() if isinstance(kind, types.Array)]
        is_wide = all(element_type(kind) in (types.int64, types.float64) for kind in arrays)
        converts = any(isinstance(each, ArraySignature) for each in state.calltypes.values())
        is_checked = any(array_check(statement, state.typemap.get) for statement in statements(state.func_ir))
        return is_wide and not (converts or is_checked) and super().run_pass(state)


@compiler_pass
class _CheckedLowering(NativeLowering):
    lowering_class = CheckedLower
