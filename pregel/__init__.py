"""Pregel: plain Python vertex programs, compiled and run on any number of MPI ranks.

Subclass `VertexProgram` and pass it to `run`. The examples in the docstrings assume `import pregel`.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pregel.errors import InputError, PregelError, ProgramError
from pregel.program.aggregator import Aggregator
from pregel.program.combiners import Either, Max, Min, Sum
from pregel.program.ids import VertexId
from pregel.program.run import Run
from pregel.program.share import Share
from pregel.program.vector import vector
from pregel.program.vertex import Edge, Vertex
from pregel.program.vertex_program import VertexProgram
from pregel.stack import with_stack_room as _with_stack_room

if TYPE_CHECKING:
    from pregel.compile.frontend.user_code import compiled
    from pregel.graph.ids.partitioners import Partitioner
    from pregel.job.api.functions import Graph, Result, load, run

__version__ = "0.1.0"
__all__ = [
    "Aggregator",
    "Edge",
    "Either",
    "Graph",
    "InputError",
    "Max",
    "Min",
    "Partitioner",
    "PregelError",
    "ProgramError",
    "Result",
    "Run",
    "Share",
    "Sum",
    "Vertex",
    "VertexId",
    "VertexProgram",
    "compiled",
    "load",
    "run",
    "vector",
]

# Imported on first use, so that declaring a program costs no import of NumPy, Numba or MPI.
_LAZY_NAMES = {
    "compiled": "pregel.compile.frontend.user_code",
    "Partitioner": "pregel.graph.ids.partitioners",
    **dict.fromkeys(["Graph", "Result", "load", "run"], "pregel.job.api.functions"),
}


def _on_first_use(name: str) -> Any:
    if name not in _LAZY_NAMES:
        raise AttributeError(f"module 'pregel' has no attribute '{name}'")
    return getattr(_with_stack_room(importlib.import_module, _LAZY_NAMES[name]), name)


if not TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name
    __getattr__ = _on_first_use
