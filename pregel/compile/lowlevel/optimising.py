"""How the engine's loops are optimised: as Numba would, but with no loop unrolled.

Most loops over a vertex's edges or messages run a few times. Unrolled, they spend longer choosing a path than
running it, and take longer to compile.
"""

import copy
from typing import Any

from llvmlite import binding
from numba.core import compiler, config
from numba.core.codegen import JITCodeLibrary

from pregel.compile.lowlevel.dict_tables import link_dict_tables
from pregel.compile.lowlevel.pools import hide_counting, link_pools


class RolledLoopCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _RolledLoopLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _RolledLoopLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        shared: Any = vars(self)["_codegen"]

        def pass_builder(opt: int = config.OPT, loop_vectorize: bool = True, **_: Any) -> Any:
            tuning = binding.create_pipeline_tuning_options(speed_level=int(opt))
            tuning.loop_vectorization, tuning.slp_vectorization = bool(loop_vectorize), False
            tuning.loop_unrolling = tuning.loop_interleaving = False
            return binding.create_pass_builder(shared._tm, tuning)

        link_dict_tables(self._final_module)
        allocates = link_pools(self._final_module)
        self._codegen = copy.copy(shared)
        self._codegen._pass_builder = pass_builder
        try:
            super()._optimize_final_module()
        finally:
            self._codegen = shared
        if allocates:
            hide_counting(self._final_module)
