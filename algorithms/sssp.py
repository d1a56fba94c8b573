"""Each vertex's distance from `source`, by delta-stepping (Meyer and Sanders, 2003). Negative weights raise InputError.

Sending every improved distance at once would revisit a road graph many times over. So a vertex waits to send until its
distance is within a horizon, and the horizon advances when no messages are left inside it.

>>> pregel.run("sssp", [("a", "b", 2.0), ("b", "c", 3.0), ("a", "c", 9.0)], source="a")["distance"].tolist()
[0.0, 2.0, 5.0]
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pregel import Aggregator, InputError, Min, Run, Share, Vertex, VertexId, VertexProgram

_STEP_IN_EDGES = 16  # divided by the mean degree: how many typical edges the horizon moves at a time
_PART = 1 << 15  # weights that are looked at together, so that no copy of them all is made


class ShortestPaths(VertexProgram):
    """The least total weight of a path from the source. Columns: id, distance, empty where there is no path."""

    source: VertexId  # where the paths start

    class State:
        distance: float | None = None
        _has_news: bool = False

    message = float
    combiner = Min
    weighted = True
    nearest_waiting = Aggregator(float, Min)
    horizon = 0.0
    _step = 0.0
    _work = 0  # messages since the horizon last moved

    def compute(self, v: Vertex[State, float], messages: Sequence[float]) -> None:
        best = 0.0 if v.id == self.source else math.inf
        for offer in messages:
            best = min(best, offer)
        known = v.state.distance
        if best < (math.inf if known is None else known):
            v.state.distance = best
            v.state._has_news = True
        elif known is not None:
            best = known
        if v.state._has_news and best > self.horizon:
            self.nearest_waiting.add(best)
            return
        if v.state._has_news:
            v.state._has_news = False
            for edge in v.edges:
                edge.send(best + edge.weight)
        v.vote_to_halt()

    def master(self, run: Run) -> None:
        self._work += run.messages
        if run.messages == 0 and run.awake > 0:
            # Waiting vertices run in every superstep. Double the step if they outnumber the messages that it caused.
            self._step = min(2 * self._step, 1e300) if self._work < run.awake else max(self._step / 2, self._least_step)
            self.horizon, self._work = self.nearest_waiting.value + self._step, 0

    def before_supersteps(self, share: Share) -> None:
        weights = share.weights
        if (least := min(share.allgather(weights.min(initial=0.0)))) < 0:
            raise InputError(
                f"sssp needs weights of 0 or more, and this graph has one of {least:g}. "
                "Choose another column with input.weight, or use bfs to count edges."
            )
        share.state["distance"][:] = np.ma.masked
        # A geometric mean resists a few huge weights. Summing integer exponents gives the same on any number of ranks.
        parts = np.array_split(weights, 1 + len(weights) // _PART)
        sums = sum(np.frexp(part)[1].sum() for part in parts), sum(np.count_nonzero(part > 0) for part in parts)
        exponent_sum, positive, edges = np.sum(share.allgather([*sums, len(weights)]), axis=0)
        typical = 2.0 ** min(float(exponent_sum / max(positive, 1)), 900)
        self._step = self._least_step = typical * _STEP_IN_EDGES / max(float(edges / share.num_vertices), 1)

    def after_supersteps(self, share: Share) -> dict[str, Any]:
        distances = np.ma.compressed(share.state["distance"])
        reached, farthest = zip(*share.allgather([len(distances), distances.max(initial=0.0)]), strict=True)
        return {"reached": sum(reached), "greatest_distance": max(farthest)}
