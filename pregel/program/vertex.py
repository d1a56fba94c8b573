"""What `compute` sees, as types for annotations. The engine supplies the objects."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol, TypeVar

State = TypeVar("State", covariant=True)
Message = TypeVar("Message", contravariant=True)
Item = TypeVar("Item")


class Edge(Protocol[Message]):
    """An edge as one of its ends sees it, from `v.edges`. See "Edges" in docs/programs.md.

    >>> class Show(pregel.VertexProgram):
    ...     weighted = True
    ...     def compute(self, v, messages):
    ...         for edge in v.edges:
    ...             print(v.id, edge.target, edge.weight)
    ...         v.vote_to_halt()
    >>> result = pregel.run(Show, [(1, 2, 0.5)])
    1 2 0.5
    """

    @property
    def target(self) -> int:
        """The id at the other end."""

    @property
    def weight(self) -> float:
        """The edge's weight, which is 1.0 unless the program is `weighted`."""

    @property
    def state(self) -> Any:
        """This end's `EdgeState`."""

    @property
    def data(self) -> Any:
        """The columns of the input that `EdgeData` names. They cannot be assigned."""

    @property
    def outgoing(self) -> bool:
        """Whether the input has this edge from here to the target. Only an `undirected` program sees others."""

    @property
    def incoming(self) -> bool:
        """Whether the input has this edge from the target to here. It is meant for `undirected` programs."""

    @property
    def ascends(self) -> bool:
        """Whether the target comes later in order of degree, then id. It is true at one end of each edge."""

    @property
    def removed(self) -> bool:
        """Whether this end has called `remove` in this superstep."""

    def send(self, message: Message) -> None:
        """Send a message to the target."""

    def notify(self, message: Any) -> None:
        """Send an `edge_message` to the edge itself. Both ends get it, combined, in the next superstep."""

    def remove(self) -> None:
        """Remove the edge when this superstep ends; an undirected edge goes at both ends."""

    def intersect(self) -> None:
        """Have the target find the neighbours that both ends share, and call the program's `on_intersection`."""


class InEdge(Protocol[Message]):
    """An edge that points at this vertex."""

    @property
    def source(self) -> int:
        """The id at the other end."""

    @property
    def weight(self) -> float:
        """The edge's weight, which is 1.0 unless the program is `weighted`."""

    @property
    def data(self) -> Any:
        """The columns of the input that `EdgeData` names. They cannot be assigned."""

    def send(self, message: Message) -> None:
        """Send a message back to the source."""


class Vertex(Protocol[State, Message]):
    """One vertex in one superstep: the `v` of `compute`. Its sequences are valid only during that call.

    Annotate it as `Vertex[State, Message]`. See "The vertex" in docs/programs.md, and `VertexProgram` for a whole run.

    >>> from pregel.testing import compute_vertex
    >>> class Greet(pregel.VertexProgram):
    ...     message = int
    ...     def compute(self, v: pregel.Vertex[None, int], messages):
    ...         v.send_to_neighbors(v.out_degree)
    >>> compute_vertex(Greet, edges=[6, 7]).sent
    {6: [2], 7: [2]}
    """

    @property
    def id(self) -> int:
        """The user's integer id. For text ids, an integer that orders as the text does."""

    @property
    def state(self) -> State:
        """This vertex's fields, as the program's `State` declares them. Assign to them to change them."""

    @property
    def superstep(self) -> int:
        """The number of this superstep, from 0."""

    @property
    def num_vertices(self) -> int:
        """The number of vertices in the whole graph."""

    @property
    def directed(self) -> bool:
        """Whether the input is directed."""

    @property
    def out_degree(self) -> int:
        """The number of out-edges."""

    @property
    def edges(self) -> Sequence[Edge[Message]]:
        """The out-edges, in order of target."""

    @property
    def neighbors(self) -> Sequence[int]:
        """The ids at the ends of the out-edges, ascending. `id in v.neighbors` takes logarithmic time."""

    @property
    def in_degree(self) -> int:
        """The number of in-edges."""

    @property
    def in_edges(self) -> Sequence[InEdge[Message]]:
        """The in-edges, in order of source. Each has `source`, `weight`, `data`, and a `send` to the source."""

    @property
    def edge_messages(self) -> Sequence[tuple[Edge[Message], Any]]:
        """Each edge that was notified in the last superstep, with its combined message."""

    def send(self, id: int, message: Message) -> None:
        """Send a message to any vertex. An id that does not exist ends the run with a ProgramError."""

    def send_to_neighbors(self, message: Message) -> None:
        """Broadcast a message along every out-edge. It crosses to each other rank once, so this is the fastest send."""

    def send_to_in_neighbors(self, message: Message) -> None:
        """Send a message back along every in-edge."""

    def vote_to_halt(self) -> None:
        """Sleep from the next superstep until a message comes. This does not return from `compute`."""

    def retire(self) -> None:
        """Halt for good. Messages to this vertex are dropped, which saves the work of delivering them."""

    def random(self) -> float:
        """The next number in [0, 1) of a stream that depends only on the seed, the id and the superstep."""

    def choice(self, items: Sequence[Item], weights: Iterable[float] | None = None) -> Item:
        """One of the items, picked by the next `random()`: each alike, or in proportion to its weight."""

    def emit(self, row: Any) -> None:
        """Add a `Row`, or a tuple of its fields, to the result."""

    def add_vertex(self, id: int) -> None:
        """Add a vertex with the default state when this superstep ends, unless it exists."""

    def remove_vertex(self, id: int) -> None:
        """Remove a vertex and its edges when this superstep ends."""

    def add_edge(self, source: int, target: int, weight: float = 1.0) -> None:
        """Add an edge, and any end that is missing, when this superstep ends."""

    def remove_edge(self, source: int, target: int) -> None:
        """Remove an edge between any two vertices, if there is one, when this superstep ends."""
