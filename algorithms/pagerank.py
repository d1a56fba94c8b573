"""Each vertex's PageRank, by power iteration (Brin and Page, 1998). docs/algorithms.md explains the parameters.

With damping d and n vertices, each superstep computes

    rank(v) = d * (the sum of rank(u) / out_degree(u) over the edges u -> v) + (1 - d) / n

The last term is `_jump`. `master` works it out, because it also carries the rank of the vertices that have no out-edge.
Loops count as out-edges. With `weighted`, a negative or infinite weight raises InputError.

>>> pregel.run("pagerank", [(1, 2), (2, 3), (3, 1), (4, 1)], damping=0.9)["rank"].round(3).tolist()
[0.333, 0.325, 0.317, 0.025]
"""

import contextlib
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from pregel import Aggregator, InputError, Run, Share, Sum, Vertex, VertexId, VertexProgram


class PageRank(VertexProgram):
    """The share of its time that a random surfer spends at each vertex. Columns: id, rank."""

    damping: float = 0.85  # the chance of following an edge rather than jumping
    tolerance: float = 1e-9  # stop when the L1 change of the ranks is at most this
    max_iterations: int = 1000  # stop here even if not converged, and say so
    iterations: int | None = None  # make exactly this many updates instead
    sinks: Literal["spread", "drop"] = "spread"  # what becomes of the rank of a vertex with no out-edge
    scale: Literal["one", "n"] = "one"  # what the ranks add up to at the start
    weighted: bool = False  # follow edges in proportion to their weights
    personalize: list[VertexId] | None = None  # jump only to these vertices; a mapping from ids gives their weights
    top: int = 5  # how many of the highest ranks the summary lists

    class State:
        rank: float = 0.0
        _is_favourite: bool = False

    message = float
    combiner = Sum
    repeated_weights = "sum"
    stranded = Aggregator(float, Sum)  # the rank of the vertices that have no out-edge to send it along
    change = Aggregator(float, Sum)  # how far the ranks moved in this superstep
    _jump = 0.0  # the rank that jumps bring to each vertex that they land on
    _jumps_anywhere = True  # false when jumps land only on the vertices in `personalize`
    _last_update = 0  # the superstep in which the run ends at the latest

    def compute(self, v: Vertex[State, float], messages: Sequence[float]) -> None:
        rank = self.damping * sum(messages) + self._jump_to(v)
        self.change.add(abs(rank - v.state.rank))
        v.state.rank = rank
        if v.superstep == self._last_update:
            return
        if self.weighted:
            self._send_by_weight(v, rank)
        elif v.out_degree > 0:
            v.send_to_neighbors(rank / v.out_degree)
        else:
            self.stranded.add(rank)

    def _jump_to(self, v: Vertex[State, float]) -> float:
        return self._jump if self._jumps_anywhere or v.state._is_favourite else 0.0

    def _send_by_weight(self, v: Vertex[State, float], rank: float) -> None:
        total = 0.0
        for edge in v.edges:
            total += edge.weight
        if total > 0:
            for edge in v.edges:
                edge.send(rank * (edge.weight / total))
        else:
            self.stranded.add(rank)

    def before_supersteps(self, share: Share) -> None:
        if self.weighted and not np.all((share.weights >= 0) & np.isfinite(share.weights)):
            raise InputError("pagerank needs finite weights of 0 or more. Mend the input, or set weighted to false.")
        vertices = max(share.num_vertices, 1)
        self._total = 1.0 if self.scale == "one" else float(vertices)  # what the vertices' ranks add up to
        self._last_update = self.max_iterations if self.iterations is None else self.iterations
        self._landing_places = len(set(self.personalize)) if self.personalize else vertices
        # Superstep 0 has no messages, so a jump of this size to every vertex is the starting point.
        self._jump, self._jumps_anywhere = self._total / vertices, True
        if self.personalize:
            share.state["_is_favourite"][:] = np.isin(share.ids, self.personalize)

    def master(self, run: Run) -> None:
        self._updates = run.superstep
        self._converged = run.superstep > 0 and self.change.value <= self.tolerance
        if run.superstep == self._last_update or (self._converged and self.iterations is None):
            run.halt()
        rescued = self.stranded.value if self.sinks == "spread" else 0.0
        self._jump = ((1 - self.damping) * self._total + self.damping * rescued) / self._landing_places
        self._jumps_anywhere = not self.personalize

    def after_supersteps(self, share: Share) -> dict[str, Any]:
        summary: dict[str, Any] = {"iterations": self._updates, "change": self.change.value}
        if self.iterations is None:
            summary["converged"] = self._converged or share.num_vertices == 0
        if summary.get("converged") is False:
            share.warn(
                f"pagerank did not converge in {self._updates} iterations: the last change was "
                f"{self.change.value:.3g}, and the tolerance is {self.tolerance:g}. "
                "Raise max_iterations or the tolerance."
            )
        return summary | {"top": _highest(share, self.top)}

    def check_parameters(self) -> None:
        if not 0 <= self.damping <= 1:
            raise ValueError(f"damping must be between 0 and 1, not {self.damping}")
        for name, least in (("tolerance", 0), ("max_iterations", 1), ("iterations", 0), ("top", 0)):
            if getattr(self, name) is not None and getattr(self, name) < least:
                raise ValueError(f"{name} must be at least {least}, not {getattr(self, name)}")

    def __init__(self, **values: Any) -> None:
        weights = _weights_by_id(values.get("personalize"))
        super().__init__(**values | ({} if weights is None else {"personalize": [id for id, _ in weights]}))
        if weights is not None:
            if type(self) is not PageRank:
                raise InputError(
                    f"{type(self).__name__} takes a list of ids as personalize. Only pagerank takes weights."
                )
            self._weighted_jumps = WeightedJumps(**vars(self), jump_weights=[weight for _, weight in weights])

    def chained_programs(self) -> list[VertexProgram]:
        return [getattr(self, "_weighted_jumps", self)]


class WeightedJumps(PageRank):
    """What runs if `personalize` has weights. They need a column of state, which plain PageRank does not pay for."""

    jump_weights: list[float]  # one for each id in `personalize`

    class State(PageRank.State):
        _jump_weight: float = 0.0  # its average over the vertices in `personalize` is 1

    def _jump_to(self, v: Any) -> float:
        return self._jump if self._jumps_anywhere else self._jump * v.state._jump_weight

    def before_supersteps(self, share: Share) -> None:
        super().before_supersteps(share)
        ids, positions = np.unique(np.array(self.personalize), return_inverse=True)
        weights = np.bincount(positions, np.divide(self.jump_weights, max(self.jump_weights)))
        own = share.state["_is_favourite"]
        share.state["_jump_weight"][own] = (weights / weights.mean())[np.searchsorted(ids, share.ids[own])]

    def check_parameters(self) -> None:
        if not (any(self.jump_weights) and all(0 <= weight < np.inf for weight in self.jump_weights)):
            raise ValueError("the weights in personalize must be finite and at least 0, and one must be more than 0")


def _weights_by_id(given: Any) -> list[tuple[Any, float]] | None:
    """From a dict, a pandas Series of numbers, or the text `{a: 2, b: 1}`. None for a list or a column of ids."""
    if isinstance(given, str) and re.fullmatch(r"\{.*: .*\}", given := given.replace('":', '": '), re.DOTALL):
        import yaml

        with contextlib.suppress(yaml.YAMLError):
            given = yaml.load(given, yaml.BaseLoader)  # which leaves every id as text
    if not isinstance(given, Mapping):
        if not hasattr(given, "items") or getattr(given, "ndim", 0) != 1 or given.name == "id":
            return None
        if given.dtype.kind not in "iufb" and all(isinstance(value, str) for value in given):
            return None
        if given.dtype.kind in "iu" and given.name and given.index.dtype.kind in "iu" and not given.index.name:
            warnings.warn(
                f"The Series {given.name!r} was taken for weights, with the ids in its index. Pass it to personalize "
                "with .to_dict() if that is right, and with .tolist() if its values are the ids.",
                stacklevel=3,
            )
    try:
        return [(id, float(weight)) for id, weight in given.items()]
    except (TypeError, ValueError, OverflowError):
        raise InputError("personalize must be a list of ids, or map each id to a number.") from None


def _highest(share: Share, count: int) -> list[dict[str, Any]]:
    scores, places = share.state["rank"], np.arange(0)
    if count and len(scores):
        sample = np.sort(scores[: 64 * count])  # hubs are stored first, so few other vertices beat the best of these
        places = np.flatnonzero(scores >= sample[-min(count, len(sample))])
        places = places[np.lexsort([share.ids[places], -scores[places]])[:count]]
    candidates = share.allgather(list(zip((-scores[places]).tolist(), share.ids[places].tolist(), strict=True)))
    best = sorted(pair for part in candidates for pair in part)[:count]
    names = share.names([id for _, id in best])
    return [{"id": name, "rank": -negated} for name, (negated, _) in zip(names, best, strict=True)]
