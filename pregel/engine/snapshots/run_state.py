"""How far a chain of programs has come: all that a checkpoint needs, besides the running program's engine."""

from dataclasses import dataclass, field
from typing import Any

from pregel.engine.snapshots.snapshot import Tables
from pregel.graph.partition import GraphPartition


@dataclass
class Interrupted:
    """A program as a checkpoint found it."""

    tables: Tables  # its snapshot, with each row on the rank that now owns it
    attributes: dict[str, Any]  # the program's own, as `before_supersteps` and `master` left them
    aggregates: dict[str, Any]
    changed_graph: GraphPartition | None  # None if it has not added or removed anything


@dataclass
class RunState:
    stage: int = 0
    superstep: int = 0  # the stage's next one
    supersteps: int = 0  # over all stages, as are the messages
    messages: int = 0
    summary: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    steps: list[dict[str, Any]] = field(default_factory=list)  # as in Outcome
    handed_on: Tables = field(default_factory=dict)  # see pregel.engine.snapshots.handoff
    interrupted: Interrupted | None = None
