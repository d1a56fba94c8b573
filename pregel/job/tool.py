"""The base class of the graph tools, which a job names like programs but which are no vertex programs."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from pregel.comm import Communicator
from pregel.io.spec import InputSpec
from pregel.program.parameters import Parameterised


@dataclass
class ToolOutcome:
    """The same on every rank."""

    summary: dict[str, Any] = field(default_factory=dict)  # plain data, shown like a program's summary
    warnings: list[str] = field(default_factory=list)
    vertices: int = 0
    edges: int = 0
    description: dict[str, Any] = field(default_factory=dict)  # how the input was read, as in EdgeList


class Tool(Parameterised):
    """Named as a job's `program`, with its annotated class attributes under `params`."""

    # A job is refused unless it has an input exactly when the tool takes one, and an output if the tool needs one.
    takes_input: ClassVar[bool] = True
    needs_output: ClassVar[bool] = True

    def run(self, comm: Communicator, input: InputSpec | None, output: Path | None) -> ToolOutcome:
        """Collective. Prints nothing: the caller shows the outcome."""
        raise NotImplementedError
