"""What a run gives back, and how it can be watched."""

from dataclasses import dataclass, field
from typing import Any

from pregel.graph.table import Table


@dataclass
class Outcome:
    """The same on every rank, except `table` and `seconds`."""

    table: Table
    summary: dict[str, Any]  # plain data
    vertices: int  # of the input, as are the next three
    edges: int
    loops: int
    repeats: int
    supersteps: int  # over all the programs, as are the messages
    messages: int
    # The first supersteps, each with the keys program, superstep, active, messages, bytes, aggregates (a dict), and
    # three lists over the ranks: delivery (the mode's name), and computing and waiting (seconds).
    steps: list[dict[str, Any]]
    seconds: dict[str, float]  # this rank's: "load" for building views of the graph, "compile" and "compute"
    warnings: list[str] = field(default_factory=list)
    resumed_from: int | None = None  # the superstep, counted over all the programs
    modes: list[str] = field(default_factory=list)  # how each program ran: "compiled" or "python"


class Observer:
    """Told how a run is going, on every rank. Its methods must be quick, and must not communicate."""

    def phase(self, name: str) -> None:
        """The engine has begun "building", "compiling" or "computing"."""

    def superstep(self, program: str, superstep: int, active: int, messages: int) -> None:
        """Called at most some ten times a second."""

    def note(self, text: str) -> None:
        """Something to tell the user now, such as where a run resumes. Every rank gets the same notes."""

    def warning(self, text: str) -> None:
        """One of the outcome's warnings, if it is worth giving before the run is over."""

    def trace(self, text: str) -> None:
        """A line about a traced vertex. Every rank gets the same lines."""
