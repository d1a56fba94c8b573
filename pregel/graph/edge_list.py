"""A graph as it was read: each rank holds some of the edges, in no particular place."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from pregel.graph.edge_data import EdgeData
from pregel.program.edge_data import DataField

if TYPE_CHECKING:
    from pregel.graph.ids.names import NameTable


@dataclass
class EdgeBlock:
    """Edges as parallel arrays. Ids are uint32 or int64; weights, float64."""

    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray | None = None  # None: every weight is 1
    data: EdgeData = field(default_factory=dict)


@dataclass
class EdgeList:
    """One rank's part of the input, with loops and repeats still in it."""

    blocks: list[EdgeBlock]
    directed: bool
    # Declared vertices, int64. They may repeat, and may occur in edges too.
    vertices: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    # Where ids are text, the arrays hold each name's position in code point order, and this turns it back.
    names: "NameTable | None" = None
    # How the input was read, for the summary and the report: plain data, the same on every rank.
    description: dict[str, Any] = field(default_factory=dict)
    # Things the user should hear about, a sentence each, the same on every rank.
    warnings: list[str] = field(default_factory=list)
    data_fields: tuple[DataField, ...] = ()  # what each block's `data` holds
    columns: list[str] = field(default_factory=list)  # the names of all the input's columns, the same on every rank
