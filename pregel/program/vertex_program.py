"""The class that users subclass."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pregel.program.parameters import Parameterised

if TYPE_CHECKING:
    from pregel.program.run import Run
    from pregel.program.share import Share


class VertexProgram(Parameterised):
    """The base class of programs. A subclass says in `compute` what one vertex does in one superstep.

    Annotated class attributes are parameters, which the constructor takes as keywords. A subclass may also declare
    aggregators; `class State` and `class EdgeState`, with annotated fields; `class EdgeData`, whose fields name columns
    of the input; and `class Row`, a NamedTuple, for a result that is not one row for each vertex. See docs/programs.md.

    Attributes:
        message, edge_message: The types of the messages to vertices and to edges.
        combiner, edge_combiner: Associative and commutative functions that merge two such messages, such as `Sum`.
        undirected: See every edge both ways, even in a directed input.
        ignore_loops: See no edge from a vertex to itself.
        merge_repeats: See a repeated edge once, even if the job keeps repeats.
        weighted: Read the input's weights. Otherwise every weight is 1.
        repeated_weights: The weight of an edge that the input repeats: "min", "max" or "sum".

    Raises:
        InputError: A parameter is unknown, missing, of the wrong type, or refused by `check_parameters`.

    >>> class InDegree(pregel.VertexProgram):
    ...     class State:
    ...         count: int = 0
    ...     message = int
    ...     combiner = pregel.Sum
    ...     def compute(self, v, messages):
    ...         if v.superstep == 0:
    ...             v.send_to_neighbors(1)
    ...         v.state.count = sum(messages)
    ...         v.vote_to_halt()
    >>> pregel.run(InDegree(), [(1, 2), (1, 3), (2, 3)])["count"].tolist()
    [0, 1, 2]
    """

    # Annotations here would make these parameters, so their types are in comments.
    message = None  # type: Any
    combiner = None  # type: Any
    edge_message = None  # type: Any
    edge_combiner = None  # type: Any
    undirected = False
    ignore_loops = False
    merge_repeats = False
    weighted = False
    repeated_weights = "min"

    def compute(self, v: Any, messages: Any) -> None:
        """Called in each superstep for each `Vertex` that is awake or has messages. Their order is unspecified."""

    def on_intersection(self, v: Any, edge: Any, shared: Any) -> None:
        """Called later in the same superstep, at the far end of each edge on which `intersect` was called.

        `edge` leads back to the end that asked. `shared` has a pair of edges, ours and theirs, per common neighbour.
        """

    def master(self, run: "Run") -> None:
        """Plain Python, called after each superstep on every rank. It must decide the same on each."""

    def before_supersteps(self, share: "Share") -> None:
        """Plain Python, called on every rank before the first superstep, with that rank's `Share`."""

    def after_supersteps(self, share: "Share") -> dict[str, Any] | None:
        """Like `before_supersteps`, after the last superstep. What it returns goes into the run's summary."""
        return None

    def chained_programs(self) -> Sequence["VertexProgram"]:
        """The programs to run in this one's place. Each finds the columns that those before it left."""
        return [self]
