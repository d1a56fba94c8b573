"""What `before_supersteps` and `after_supersteps` see, as a type for annotations. The engine supplies the object."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    import numpy as np


class Share(Protocol):
    """One rank's vertices and their edges as NumPy arrays, given to `before_supersteps` and `after_supersteps`.

    A vertex's place is its index in these arrays. Places from `len(ids)` on stand for ghosts: other ranks' vertices
    at the ends of this rank's edges. A collective method must be called by every rank, in the same order. `fetch` and
    `combine` raise ProgramError for an id that is not a vertex.

    Attributes:
        num_vertices, num_places: The number of vertices on all ranks, and of places on this one, ghosts included.
        ids: The id of each of this rank's own vertices.
        offsets, targets: The edges of place `p` lead to the places `targets[offsets[p]:offsets[p + 1]]`.
        state, edge_state: A writable column for each field of State and EdgeState. `X | None` gives a masked array.

    >>> class Count(pregel.VertexProgram):
    ...     def before_supersteps(self, share):
    ...         print(sum(share.allgather(len(share.targets))), "edges")
    >>> result = pregel.run(Count, [(1, 2), (2, 3)])
    2 edges
    """

    num_vertices: int
    num_places: int
    ids: np.ndarray
    state: Mapping[str, np.ndarray]
    offsets: np.ndarray
    targets: np.ndarray
    edge_state: Mapping[str, np.ndarray]

    @property
    def weights(self) -> np.ndarray:
        """The weight of each edge, which is 1.0 unless the program is `weighted`."""

    @property
    def edge_data(self) -> Mapping[str, np.ndarray]:
        """A copy of each column of EdgeData, with a value for each edge. `X | None` gives a masked array."""

    @property
    def rows(self) -> Mapping[str, np.ndarray]:
        """The columns of the rows that were emitted on this rank."""

    def emit(self, *columns: Any) -> None:
        """Add many rows to the result: an array or a single value for each field of Row."""

    def with_ghosts(self, values: np.ndarray) -> np.ndarray:
        """Collective: a value for each of this rank's vertices, extended by each ghost's value on its own rank."""

    def fetch(self, values: np.ndarray, ids: np.ndarray) -> np.ndarray:
        """Collective: what `values` holds for these ids, on whichever ranks own them."""

    def combine(self, into: np.ndarray, ids: np.ndarray, values: Any, combiner: Any) -> None:
        """Collective: combine each value into `into` at that id's place on its rank, with Sum, Min or Max."""

    def allgather(self, item: Any) -> list[Any]:
        """Collective: each rank's small value, made of numbers, text, lists and dicts."""

    def names(self, ids: Sequence[int] | np.ndarray) -> list[Any]:
        """Collective: these ids as the user wrote them."""

    def warn(self, text: str) -> None:
        """Give the user a warning. It is shown once, however many ranks give it."""
