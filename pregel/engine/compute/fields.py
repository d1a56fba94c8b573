"""The frame's last group of fields, for the running program. With them the frame is whole."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pregel.compile.frames import ArrayField, BufferField, IntField
from pregel.engine.edges.fields import EdgeFrame
from pregel.engine.messages.fields import CodecFunctions


class RankFrame(EdgeFrame):
    # Constants of the compiled code, and plain attributes when it is interpreted. executors.py sets them.
    program: Any
    row_codec: CodecFunctions
    state_at: Callable[["RankFrame", int], Any]  # `v.state`, for a slot
    edge_state_at: Callable[["RankFrame", int], Any]  # `edge.state`, for a half-edge
    edge_data_at: Callable[["RankFrame", int], Any]  # `edge.data`, for a half-edge
    in_edge_data_at: Callable[["RankFrame", int], Any]
    intersects: bool

    superstep = IntField()
    seed = IntField()
    column_addresses = ArrayField(np.int64)  # two for each field of State and EdgeState: see state_type
    data_addresses = ArrayField(np.int64)  # of the columns of EdgeData
    attributes = ArrayField(np.int64)  # what compiled code reads from `self`

    vote = IntField(per_thread=True)  # the running vertex's next status
    random_draws = IntField(per_thread=True)  # the running vertex's
    in_intersection = IntField(per_thread=True)  # `on_intersection` is running, and not `compute`
    open_fields = ArrayField(np.int64, per_thread=True)  # the running vertex's arrays and containers
    rows = BufferField(per_thread=True)  # of the result
    edits = BufferField(per_thread=True)  # requests to change the graph: see edits.py
